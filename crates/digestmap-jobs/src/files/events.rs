//! What a job that reads files tells its caller while it runs.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use digestmap_scan::{Skip, Unopened};

use super::file::{HashedFile, ScannedFile};
use crate::indexes::Match;

pub(crate) type OnEvent<'a> = &'a mut dyn FnMut(ScanEvent<'_>) -> ControlFlow<()>;

/// Something that has happened in a scan, a hash or an audit. The callback can cancel the job at any event.
#[derive(Debug)]
#[non_exhaustive]
pub enum ScanEvent<'a> {
    /// A scan has selected a file. Files in folders come in no fixed order.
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
        /// Whether a higher [`archive_limits`](crate::FileOptions::archive_limits) would help.
        passed_limit: bool,
        /// Whether `path` is an archive that could not be unpacked to its end. Its own bytes are hashed
        /// and reported all the same.
        is_of_members: bool,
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
    /// The [`hash`](crate::hash()) job has read a file. Files that were named come in their order.
    Hashed(&'a HashedFile),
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
