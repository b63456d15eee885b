//! Everything that the command writes.
//!
//! - `output` is standard output, and `records` the lines of results that go there.
//! - `messages` is standard error: errors, warnings and progress. `summaries` and `walk` (the
//!   progress through folders) go there too.
//! - `color` decides whether either is coloured.

pub mod color;
pub mod messages;
pub mod output;
pub mod records;
pub mod summaries;
pub mod walk;
