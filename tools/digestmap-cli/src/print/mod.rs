//! Everything that the command writes.
//!
//! - `output` is standard output, and `records` the lines of results that go there.
//! - `results` writes the lines of `scan` and `hash` as they come, or has `sort` put them in order.
//! - `messages` is standard error: errors, warnings and progress. `summaries` and `walk` (the
//!   progress through folders) go there too.
//! - `color` decides whether either is coloured.

pub mod color;
pub mod messages;
pub mod output;
pub mod records;
pub mod results;
pub mod sort;
pub mod summaries;
pub mod walk;
