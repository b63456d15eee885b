//! Deltas: what changed between two indexes, as text from which the new one can be built again.
//!
//! - `content` names what an index holds, whatever its bytes, and goes through its entries.
//! - `text` writes and reads the lines of a delta, and `compressed` unpacks them.
//! - `diff` finds the changes, and `patch` gives a builder the old index's keys with the changes made.

mod compressed;
mod content;
mod diff;
mod patch;
mod text;

pub use diff::{DiffOptions, DiffReport, diff};
pub(crate) use patch::Patch;
pub(crate) use text::Header;
