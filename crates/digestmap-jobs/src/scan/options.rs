//! What a scan is asked for.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use digestmap::Algorithm;

/// The settings of a [`scan`](crate::scan()). The defaults are those of `digestmap scan`.
#[derive(Clone)]
#[non_exhaustive]
pub struct ScanOptions {
    /// What the callback is given.
    pub select: Select,
    /// Indexes of allowed files. A file that one of them has is never selected.
    pub unless: Vec<PathBuf>,
    /// Computes and looks up only these algorithms. By default, all that the indexes need.
    pub algorithms: Vec<Algorithm>,
    /// Whether matches come with their values. Turning it off saves reads in a large index.
    pub read_values: bool,
    /// Which files to read.
    pub files: FileOptions,
    /// The bearer token to send to a server.
    pub token: Option<String>,
    /// How long to wait for each answer from a server.
    pub timeout: Duration,
    /// The most threads that walk and hash. By default, one per core.
    pub threads: Option<usize>,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self {
            select: Select::Found,
            unless: Vec::new(),
            algorithms: Vec::new(),
            read_values: true,
            files: FileOptions::default(),
            token: None,
            timeout: Duration::from_secs(10),
            threads: None,
        }
    }
}

/// The token is a secret, so it is not shown.
impl std::fmt::Debug for ScanOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ScanOptions")
            .field("select", &self.select)
            .field("unless", &self.unless)
            .field("algorithms", &self.algorithms)
            .field("files", &self.files)
            .finish_non_exhaustive()
    }
}

/// What a scan reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Select {
    /// The files that an index has.
    Found,
    /// The files that no index has, as `--invert` does.
    Absent,
    /// The keys of the indexes that no file matched, as `--unseen` does.
    Unseen,
}

/// Which files a scan reads. By default it reads every regular file, hidden ones included.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileOptions {
    /// Follows symbolic links inside folders. A link that is named as a path is always followed.
    pub follow_links: bool,
    /// Leaves out files and folders that match these shell patterns, such as `*.log` or `var/cache`.
    /// A pattern is compared with the end of each path, or if it starts with `./`, with the whole path
    /// from the current folder.
    pub exclude: Vec<String>,
    /// Leaves out folders that are not on the file system of the path that was named.
    pub one_file_system: bool,
    /// Leaves out files of more than this many bytes.
    pub max_size: Option<u64>,
    /// Hashes the members of archives too, and of archives within those.
    pub archives: bool,
    /// Multiplies the limits on an archive's depth, expansion and memory. By default it is 1.
    pub archive_limits: u32,
}

impl Default for FileOptions {
    fn default() -> Self {
        Self {
            follow_links: false,
            exclude: Vec::new(),
            one_file_system: false,
            max_size: None,
            archives: false,
            archive_limits: 1,
        }
    }
}

impl FileOptions {
    pub(crate) fn globs(&self) -> anyhow::Result<Vec<digestmap_scan::Glob>> {
        let glob = |text: &String| text.parse().with_context(|| format!("--exclude: {text:?}"));
        self.exclude.iter().map(glob).collect()
    }
}
