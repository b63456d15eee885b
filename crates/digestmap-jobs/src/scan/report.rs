//! What a scan tells its caller at the end.

use digestmap::Algorithm;

use crate::files::FileTotals;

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
