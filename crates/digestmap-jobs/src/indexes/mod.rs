//! Looking digests up in several indexes at once, for `scan` and `query`.
//!
//! A *row* is one thing to look up, with any number of digests: a file, or a line of a list. An index
//! either *selects* (a row is found if it has one of the row's digests) or *allows* (`--unless`: a
//! row that it has is never selected).
//!
//! - `set` is the indexes of one job, and `member` is one of them, on this machine or on a server.
//! - `local` is an index on this machine. It checks for damage, and `countdown` tells it when
//!   reading the whole file has become cheaper than reading single pages.
//! - `algorithms` chooses which digests to compute or to read.
//! - `answers` looks up a batch of rows, and `found` is the copy of an answer that callers get.
//! - `matched_keys` remembers which keys some row has matched, for `--unseen`.

mod algorithms;
mod answers;
mod countdown;
mod found;
mod local;
mod matched_keys;
mod member;
mod set;

pub use algorithms::narrow;
pub use answers::{Asked, Row, Verdict};
pub use found::Match;
pub use local::{LocalIndex, algorithms};
pub(crate) use matched_keys::MatchedKeys;
pub use member::{Connection, is_url};
pub use set::IndexSet;
