//! What a caller is told of one file.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use digestmap::{Algorithm, Value};
use digestmap_scan::Name;
use digestmap_support::attributes::Attributes;

use crate::indexes::{Match, Verdict};

/// A file, or a member of an archive, that was read to its end.
///
/// Its times, mode and owner are those that its file system or its archive records. A stream has none.
#[derive(Clone, Debug)]
pub struct HashedFile {
    pub(super) name: Name,
    pub(super) size: u64,
    pub(super) attributes: Attributes,
    pub(super) algorithms: Arc<[Algorithm]>,
    pub(super) digests: Vec<Vec<u8>>,
}

impl HashedFile {
    /// The path, which starts with the one that was named. That of an archive's member is like
    /// `app.war!/lib/a.jar!/X.class`.
    pub fn path(&self) -> &Path {
        &self.name.path
    }

    /// For an archive's member, the pieces of its path, such as `app.war`, `lib/a.jar` and `X.class`.
    /// Splitting the path would not do, because a name may have `!/` in it. For a file, this is empty.
    pub fn chain(&self) -> Vec<OsString> {
        self.name.chain().map(|piece| piece.into_owned()).collect()
    }

    /// The length in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// When its contents last changed.
    pub fn modified(&self) -> Option<SystemTime> {
        self.attributes.modified
    }

    /// When its inode last changed, which Unix calls its ctime.
    pub fn changed(&self) -> Option<SystemTime> {
        self.attributes.changed
    }

    /// When it was created.
    pub fn created(&self) -> Option<SystemTime> {
        self.attributes.created
    }

    /// Its Unix permission bits, such as `0o644` or `0o4755`.
    pub fn mode(&self) -> Option<u32> {
        self.attributes.mode.map(|mode| mode & 0o7777)
    }

    /// The Unix user ID of its owner.
    pub fn owner(&self) -> Option<u32> {
        self.attributes.owner
    }

    /// Each digest that was computed, with its algorithm.
    pub fn digests(&self) -> impl Iterator<Item = (Algorithm, &[u8])> {
        self.algorithms.iter().copied().zip(self.digests.iter().map(Vec::as_slice))
    }

    /// The digest of this `algorithm`, if it was computed.
    pub fn digest(&self, algorithm: Algorithm) -> Option<&[u8]> {
        self.digests().find(|(own, _)| *own == algorithm).map(|(_, digest)| digest)
    }
}

/// A file that a scan selected.
#[derive(Clone, Debug)]
pub struct ScannedFile {
    pub(crate) file: HashedFile,
    pub(crate) verdict: Verdict,
    pub(crate) is_listed: bool,
    pub(crate) algorithm: Algorithm,
    pub(crate) matches: Vec<Match>,
}

impl ScannedFile {
    /// All that is known of the file itself.
    pub fn file(&self) -> &HashedFile {
        &self.file
    }

    /// As [`HashedFile::path`].
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// As [`HashedFile::chain`].
    pub fn chain(&self) -> Vec<OsString> {
        self.file.chain()
    }

    /// The length in bytes.
    pub fn size(&self) -> u64 {
        self.file.size
    }

    /// Whether it is found, absent or allowed.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether an index that selects has it. That may be so of an allowed file too.
    pub fn is_listed(&self) -> bool {
        self.is_listed
    }

    /// The algorithm of [`digest`](Self::digest).
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The file's longest digest that an index has. If no index has any, the longest that was looked up.
    pub fn digest(&self) -> &[u8] {
        self.file.digest(self.algorithm).unwrap_or_default()
    }

    /// The value of [`digest`](Self::digest) in the first index that has it.
    pub fn value(&self) -> Option<Value<'_>> {
        self.matches.iter().find(|one| one.algorithm() == self.algorithm)?.value()
    }

    /// Each of the file's digests in each index that has it, in the order of the indexes.
    pub fn matches(&self) -> &[Match] {
        &self.matches
    }
}
