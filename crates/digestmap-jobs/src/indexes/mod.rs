//! Looking digests up in several indexes at once, for `scan` and `query`.
//!
//! A *row* is one thing to look up, with any number of digests: a file, or a line of a list. An index
//! either *selects* (a row is found if it has one of the row's digests) or *allows* (a row that it has
//! is never selected).
//!
//! - `set` is the public handle, and `open_index` is one of its indexes, on this machine or on a server.
//! - `algorithms` chooses which digests to compute or to read.
//! - `asker` looks up a batch of rows, and checks the answers before it hands them on. `answers` holds
//!   them meanwhile, and `found` has what callers get.
//! - `matched_keys` remembers which keys some row has matched.

mod algorithms;
mod answers;
mod asker;
mod found;
mod matched_keys;
mod open_index;
mod set;

pub(crate) use answers::{Answers, Asked, Row};
pub(crate) use asker::{Asker, Counts};
pub use found::{Match, Select, Verdict};
pub(crate) use matched_keys::MatchedKeys;
pub use open_index::IndexOptions;
pub use set::Indexes;
