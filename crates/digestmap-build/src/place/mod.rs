//! The third stage of a build: each key gets its slot. This is the minimal perfect hash function.
//!
//! A table is cut by hash into *parts* of at most about 32,000 keys, and a part into *buckets* of about
//! three. The builder searches for a *pilot* for each bucket: a byte that sends all its keys to free
//! *slots*. A bucket that gets no pilot is *bumped* to the part's *overflow table*.
//!
//! - `shape` chooses the numbers of parts, buckets and filter words.
//! - `census` chooses the parts of an ordered table, from how its keys are spread.
//! - `part` builds one part, with the help of `pilots` and `overflow`.

pub(crate) mod census;
mod overflow;
pub(crate) mod part;
mod pilots;
pub(crate) mod shape;
