//! Streams the contents of compressed files and archives. The other digestmap crates depend on an
//! exact version of this one, and it has no stable API of its own.
//!
//! A *member* is a file within an archive. Members are only ever read: nothing is written under a
//! member's name. Every fault is an [`std::io::Error`]: damage has the kind `InvalidData` or
//! `UnexpectedEof`, what is encrypted or packed by an unknown method has `Unsupported`, and
//! [`is_limit`] tells a limit that was passed.
//!
//! - `walk` is the entry point. It gives a [`Visitor`] the members of one file.
//! - `recognise` tells a format by its first bytes, and `search` finds an archive behind other bytes.
//! - `archives` and `compression` have the formats.
//! - `limits` keeps a hostile archive from taking all the time or memory there is.
//! - `bytes` has the inputs that all of them read from.

mod archives;
mod bytes;
mod compression;
mod errors;
mod limits;
mod member;
mod packed;
mod recognise;
mod search;
mod walk;

pub use archives::tar::unclosed;
pub use archives::zip::Zip;
pub use bytes::readers::{Counted, Observed, drain};
pub use bytes::spool;
pub use bytes::stored::Stored;
pub use digestmap_support::attributes::Attributes;
pub use errors::{is_limit, reworded};
pub use limits::{LargeTurn, Level, Limits, Memory};
pub use member::{Entry, Input};
pub use packed::Packed;
pub use recognise::format::{Format, HEAD};
pub use recognise::glance::Glance;
pub use search::may_have_prefix;
pub use walk::{Remark, Visitor, Walker};
