//! Streams the contents of compressed files and archives. The other digestmap crates depend on an
//! exact version of this one, and it has no stable API of its own.
//!
//! A *member* is a file within an archive. Members are only ever read: nothing is written under a
//! member's name. Every fault is an [`io::Error`]: damage has the kind `InvalidData` or
//! `UnexpectedEof`, and what is encrypted or packed by an unknown method has `Unsupported`.

use std::io::{self, Read};

pub mod compression;
pub mod spool;
pub mod tar;
pub mod zip;

mod readers;
mod sparse;

pub use readers::Counted;

/// Takes a member: its path in the archive, and its bytes. If the member cannot be read, reading
/// those fails. An error that this returns ends the whole archive.
pub type Visit<'a, E> = &'a mut dyn FnMut(&[u8], &mut dyn Read) -> Result<(), E>;

/// Reads `input` to its end, which is where a checksum is compared.
pub fn drain(input: &mut dyn Read) -> io::Result<()> {
    io::copy(input, &mut io::sink()).map(drop)
}

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}
