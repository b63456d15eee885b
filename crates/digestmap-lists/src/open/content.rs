//! What opening a path yields: contents, each with its origin.

use std::io::Read;
use std::path::{Path, PathBuf};

use digestmap_unpack::spool;
use tempfile::TempPath;

use crate::error::Halt;

/// The kind of a file that a downloader keeps beside what it fetches.
pub(crate) const LEFTOVER: &str = "downloader's own file";

/// Where a stream comes from.
#[derive(Clone, Copy, Default)]
pub(crate) struct Origin<'a> {
    /// The file's own name, without its folder.
    pub name: &'a [u8],
    /// The file that the stream is the whole of, if it is a regular one.
    pub path: Option<&'a Path>,
    /// Whether it is one of a folder's or an archive's files.
    pub is_member: bool,
    /// Whether its writer may wait for an answer before it writes more.
    pub is_live: bool,
    /// Whether it is the running text of an office document.
    pub is_document: bool,
    /// Whether it is part of a ClamAV database.
    pub in_clamav: bool,
    /// Whether the folder or archive may have ClamAV signatures too.
    pub beside_signatures: bool,
    /// How many archives and compressors it is within.
    pub depth: usize,
}

impl Origin<'_> {
    /// The origin of what is unpacked from this stream.
    pub fn inner(self) -> Self {
        Self { path: None, is_live: false, depth: self.depth + 1, ..self }
    }
}

pub(crate) enum Content<'a> {
    /// Bytes in which ASCII is ASCII, and a note on their encoding for the summary.
    Text(&'a mut dyn Read, &'static str),
    /// What the user has said is packed digests.
    Raw(&'a mut dyn Read),
    EnCase(&'a mut dyn Read),
    Index(IndexSource<'a>),
    Database(DatabaseFile),
    /// A document of this kind, whose text cannot be read.
    Document(&'static str),
}

pub(crate) struct DatabaseFile {
    pub path: PathBuf,
    /// If it is a copy: itself and any log, whose names go when these are dropped.
    pub copies: Vec<TempPath>,
    /// Whether its header says that it keeps a write-ahead log.
    pub has_log: bool,
}

pub(crate) enum IndexSource<'a> {
    /// A large index is read where it is, as a copy would double the disk that an update needs.
    File(&'a Path),
    /// A small index, or one that came through a pipe or out of an archive.
    Copy(spool::Private),
}

pub(crate) trait Visitor {
    /// Names the file that contents and errors belong to from here on.
    fn enter(&mut self, _name: &[u8]) -> Result<(), Halt> {
        Ok(())
    }

    /// Whether a file is to be opened at all.
    fn wants(&self, _: Origin<'_>) -> bool {
        true
    }

    /// Warns of something in that file, at `line`.
    fn warn(&mut self, _line: u64, _text: &'static str) {}

    fn visit(&mut self, origin: Origin<'_>, content: Content<'_>) -> Result<(), Halt>;
}
