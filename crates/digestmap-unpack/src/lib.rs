//! Streams the contents of compressed files and archives. The other digestmap crates depend on an
//! exact version of this one, and it has no stable API of its own.
//!
//! A *member* is a file within an archive. Members are only ever read: nothing is written under a
//! member's name. Every fault is an [`std::io::Error`]: damage has the kind `InvalidData` or
//! `UnexpectedEof`, and what is encrypted or packed by an unknown method has `Unsupported`.
//!
//! - `format` recognises an archive by its first bytes.
//! - `compression`, `zip`, `tar`, `seven_zip`, `ar`, `cpio` and `rpm` each read one level.
//! - `nested` opens archives within archives, and `limits` keeps a hostile one from running away.
//! - `spool` copies a stream that must be read out of order.

pub mod compression;
pub mod format;
pub mod nested;
pub mod seven_zip;
pub mod spool;
pub mod tar;
pub mod zip;

mod ar;
mod cpio;
mod entry;
mod errors;
mod limits;
mod readers;
mod rpm;
mod sparse;

pub use entry::{Entry, Visit, VisitEntry, files_only};
use errors::{damaged, unsupported};
use readers::number;
pub use readers::{Counted, drain};
