//! Chooses the digests to compute for a set of lists, and says which lists have which.
//!
//! This is the engine of `digestmap query` and `digestmap scan`, which depend on an exact version of
//! it. It has no stable API of its own. Its errors are messages for that command's user.

#![forbid(unsafe_code)]

mod answers;
mod choose;
mod list;
mod lists;
mod local;
mod password;
mod patience;
mod seen;

pub use answers::{Answers, Asked, Match, Row, Verdict};
pub use choose::{names, narrow};
pub use list::{Connection, is_url};
pub use lists::Lists;
pub use local::{Local, algorithms};
pub use password::digest_of_line;
pub use seen::Seen;
