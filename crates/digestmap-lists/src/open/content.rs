//! What opening a path yields: contents, each with its origin.

use std::io::Read;
use std::path::{Path, PathBuf};

use digestmap_unpack::spool;
use tempfile::NamedTempFile;

use crate::error::Halt;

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
    /// If `path` is a `copy`, dropping that takes its name away.
    Database {
        path: PathBuf,
        copy: Option<NamedTempFile>,
        has_log: bool,
    },
    /// A document of this kind, whose text cannot be read.
    Document(&'static str),
}

pub(crate) enum IndexSource<'a> {
    /// A large index is read where it is, as a copy would double the disk that an update needs.
    File(&'a Path),
    /// A small index, or one that came through a pipe or out of an archive.
    Copy(spool::Private),
}

pub(crate) trait Visitor {
    /// Names the file that contents and errors belong to from here on.
    fn enter(&mut self, name: &[u8]) -> Result<(), Halt>;

    /// Warns of something in that file, at `line`.
    fn warn(&mut self, line: u64, text: &'static str);

    fn visit(&mut self, origin: Origin<'_>, content: Content<'_>) -> Result<(), Halt>;
}
