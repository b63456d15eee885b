//! How each kind of result is written: `files` for `scan`, `hash` and `audit`, and `digests` for `query`,
//! `dump` and `explain`.

mod digests;
mod files;

pub use digests::{Answered, Explained, Key};
pub use files::{CHANGES, Hashed, Scanned, Unread};
