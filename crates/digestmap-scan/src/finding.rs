//! What a scan is asked for, and what it reports.

use std::path::PathBuf;

use digestmap::Algorithm;

use crate::exclude::Glob;

/// How to scan.
#[derive(Clone, Default)]
pub struct Options {
    /// The digests to compute. [`can_compute`](crate::can_compute) must hold for each.
    pub algorithms: Vec<Algorithm>,
    /// Whether to follow links inside folders. A link that is named as a path is always followed.
    pub follow_links: bool,
    /// Files and folders to leave out.
    pub exclude: Vec<Glob>,
    /// Whether to leave out folders that are not on the file system of the path that was named.
    pub one_file_system: bool,
    /// Longer files are left out.
    pub max_size: Option<u64>,
    /// Leaves the processor's SHA instructions unused, to measure what others would do.
    pub no_sha_instructions: bool,
    /// Threads that walk and hash.
    pub threads: usize,
}

/// A file that was read.
pub struct Hashed {
    /// Its length in bytes.
    pub len: u64,
    /// A digest for each of [`Options::algorithms`].
    pub digests: Vec<Vec<u8>>,
}

/// Why a file or folder was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Skip {
    /// It is a symbolic link, FIFO, socket or device.
    Special,
    /// It matches a pattern in `exclude`.
    Excluded,
    /// It is on another file system, and `one_file_system` is set.
    OtherFileSystem,
    /// It is longer than `max_size`.
    TooLarge,
}

/// What became of a path.
pub enum Outcome {
    /// It was read to its end.
    Hashed(Hashed),
    /// It was left out, with all that is under it.
    Skipped(Skip),
    /// It could not be read, for this cause.
    Unreadable(String),
}

/// Anything but a folder that was walked.
pub struct Finding {
    /// Where it is.
    pub path: PathBuf,
    /// The number of the named path that it is, or is under.
    pub root: usize,
    /// What became of it.
    pub outcome: Outcome,
    /// For a named path that is no folder, how many of those come before it.
    pub(crate) turn: Option<usize>,
}

/// A path whose outcome is yet to be known.
pub(crate) struct Place {
    pub path: PathBuf,
    pub root: usize,
    pub turn: Option<usize>,
}

impl Place {
    pub fn found(self, outcome: std::io::Result<Outcome>) -> Finding {
        let outcome = outcome.unwrap_or_else(|error| Outcome::Unreadable(error.to_string()));
        Finding { path: self.path, root: self.root, outcome, turn: self.turn }
    }
}
