//! What an audit tells its caller at the end.

use std::path::{Path, PathBuf};

use digestmap::Algorithm;

use crate::files::FileTotals;

/// How a path differs from the baseline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Change {
    /// The baseline has the path with other content, or a link or device is now there.
    Changed,
    /// The baseline does not have the path.
    New,
    /// The baseline has this content at another path, which is now gone.
    Moved,
    /// The baseline has the path, and it is gone.
    Missing,
}

/// One path that is not as the baseline has it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Difference {
    /// The file's path, or for a missing one, the path as the baseline has it.
    pub path: PathBuf,
    /// How it differs.
    pub change: Change,
    /// For a file that has moved, the path that the baseline has.
    pub old_path: Option<PathBuf>,
}

impl Difference {
    pub(super) fn new(path: impl AsRef<Path>, change: Change) -> Self {
        Self { path: path.as_ref().to_owned(), change, old_path: None }
    }
}

/// What an audit found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AuditReport {
    /// The algorithm that the files were hashed with.
    pub algorithm: Algorithm,
    /// How many files were read, and how many were not.
    pub files: FileTotals,
    /// How many files are as the baseline has them.
    pub unchanged: u64,
    /// The differences, in the order of their paths.
    pub differences: Vec<Difference>,
    /// How many of the baseline's paths were left out, unreadable, or outside the named paths.
    pub unchecked: u64,
    /// Ways in which the audit may differ from what the user expects.
    pub warnings: Vec<String>,
}
