//! Everything that the command writes.
//!
//! - `writer` writes results to standard output, as they come or once they are sorted.
//! - `records` says how each kind of result reads as a `line`, and which `fields` it has in JSON or `csv`.
//! - `messages` is standard error: errors, warnings and progress. `summaries` and `walk` (the
//!   progress through folders) go there too.
//! - `color` decides whether either is coloured.

pub mod color;
pub mod messages;
pub mod records;
pub mod summaries;
pub mod walk;
pub mod writer;

mod csv;
mod fields;
mod line;
