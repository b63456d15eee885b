//! What a scan is asked for.

use std::path::PathBuf;
use std::time::Duration;

use digestmap::Algorithm;

use crate::files::FileOptions;
use crate::indexes::{IndexOptions, Select};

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
    /// Computes these algorithms too, in the same read, and does not look them up.
    pub digests: Vec<Algorithm>,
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
            digests: Vec::new(),
            read_values: true,
            files: FileOptions::default(),
            token: None,
            timeout: IndexOptions::default().timeout,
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
            .field("digests", &self.digests)
            .field("files", &self.files)
            .finish_non_exhaustive()
    }
}
