//! What a scan tells its caller: events while it runs, and a report at the end.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;

use digestmap::{Algorithm, Value};
use digestmap_scan::{Name, Skip, Unopened};

use crate::indexes::Match;

/// Something that has happened in a scan. The callback can cancel the scan at any event.
#[derive(Debug)]
#[non_exhaustive]
pub enum ScanEvent<'a> {
    /// A file was selected. Files in folders come in no fixed order.
    File(&'a ScannedFile),
    /// No file matched this key. These come last, and only with [`Select::Unseen`](crate::Select).
    Unseen(&'a Match),
    /// A file or folder could not be read.
    #[non_exhaustive]
    Unreadable {
        /// The file or folder.
        path: &'a Path,
        /// The system's message.
        cause: &'a str,
    },
    /// A file, or a folder with all that is in it, was left out.
    #[non_exhaustive]
    Skipped {
        /// The file or folder.
        path: &'a Path,
        /// Why it was left out.
        reason: Skip,
    },
    /// Opening or reading this path has taken several seconds so far, as on a dead mount.
    Stalled(&'a Path),
    /// The totals so far. This follows each batch of other events, and comes several times a second
    /// even while one large file is being read.
    Progress(&'a FileTotals),
}

/// A file that a scan selected.
#[derive(Clone, Debug)]
pub struct ScannedFile {
    pub(super) name: Name,
    pub(super) size: u64,
    pub(super) algorithm: Algorithm,
    pub(super) digest: Vec<u8>,
    pub(super) matches: Vec<Match>,
}

impl ScannedFile {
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

    /// The algorithm of [`digest`](Self::digest).
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The file's longest digest that an index has. If no index has any, its longest digest.
    pub fn digest(&self) -> &[u8] {
        &self.digest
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

/// How many files were read, and how many were not.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FileTotals {
    /// The files, and members of archives, that were hashed.
    pub hashed: u64,
    /// The bytes in those files.
    pub bytes: u64,
    /// The bytes hashed so far, those of unfinished files included. This is for showing progress.
    pub bytes_read: u64,
    /// The hashed files that are archives and were not opened, because `archives` is not set or because
    /// they are among the next.
    pub unopened_archives: u64,
    /// The archives of kinds that are never opened, by the kind's name, such as "RAR" or "ISO".
    pub unsupported_archives: BTreeMap<&'static str, u64>,
    /// The files and folders that were left out, by reason.
    pub skipped: BTreeMap<Skip, u64>,
    /// The files and folders that could not be read. Any of them might have been a match.
    pub unreadable: u64,
}

impl FileTotals {
    pub(super) fn count_unopened(&mut self, why: Unopened) {
        self.unopened_archives += 1;
        if let Unopened::Unsupported(kind) = why {
            *self.unsupported_archives.entry(kind).or_default() += 1;
        }
    }
}

/// What a scan did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ScanReport {
    /// The digests that were computed for each file.
    pub algorithms: Vec<Algorithm>,
    /// How many files were read, and how many were not.
    pub files: FileTotals,
    /// The files that an index has, and that are not allowed.
    pub found: u64,
    /// The files that no index has.
    pub absent: u64,
    /// The files that an index in `unless` has.
    pub allowed: u64,
    /// The keys that no file matched. They are counted only with [`Select::Unseen`](crate::Select).
    pub unseen: Option<u64>,
    /// Ways in which the scan may differ from what the user expects, such as a path that held no file.
    pub warnings: Vec<String>,
}
