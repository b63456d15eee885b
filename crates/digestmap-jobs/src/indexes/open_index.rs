//! One index that is open: a file on this machine, or the one that a server has.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_support::inputs::is_url;
use digestmap_support::local::LocalIndex;

use crate::ErrorKind;

/// The settings of [`Indexes::open`](crate::Indexes::open).
#[derive(Clone)]
#[non_exhaustive]
pub struct IndexOptions {
    /// Indexes of what is allowed. A file or row that one of them has is never found or absent.
    pub unless: Vec<PathBuf>,
    /// The bearer token to send to a server.
    pub token: Option<String>,
    /// How long to wait for each answer from a server. By default, 10 seconds.
    pub timeout: Duration,
}

impl Default for IndexOptions {
    fn default() -> Self {
        Self { unless: Vec::new(), token: None, timeout: Duration::from_secs(10) }
    }
}

/// The token is a secret, so it is not shown.
impl std::fmt::Debug for IndexOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("IndexOptions").field("unless", &self.unless).finish_non_exhaustive()
    }
}

pub(crate) enum Source {
    Local(Box<LocalIndex>),
    #[cfg(feature = "remote")]
    Remote(digestmap_serve::Client),
}

pub(crate) struct OpenIndex {
    /// The path or URL as the user gave it, less any password.
    pub name: Arc<Path>,
    /// Each algorithm that the index answers for, and whether a scan should compute it by default.
    /// It should not for an empty table.
    pub tables: Vec<(Algorithm, bool)>,
    /// Whether the index is one of [`IndexOptions::unless`].
    pub allows: bool,
    pub source: Source,
}

impl OpenIndex {
    pub fn open(location: &Path, allows: bool, options: &IndexOptions) -> Result<Self> {
        if is_url(location) {
            return Self::connect(&location.to_string_lossy(), allows, options);
        }
        Ok(Self::of(LocalIndex::open(location)?, location, allows))
    }

    pub fn of(local: LocalIndex, name: &Path, allows: bool) -> Self {
        let tables =
            local.index().tables().map(|table| (table.algorithm(), !table.is_empty())).collect();
        Self { name: name.into(), tables, allows, source: Source::Local(Box::new(local)) }
    }

    #[cfg(feature = "remote")]
    fn connect(url: &str, allows: bool, options: &IndexOptions) -> Result<Self> {
        let client = digestmap_serve::Client::connect(url, options.token.clone(), options.timeout)
            .map_err(|error| ErrorKind::Server.error(error.to_string()))?;
        Ok(Self {
            name: Path::new(&client.name()).into(),
            tables: client.algorithms(),
            allows,
            source: Source::Remote(client),
        })
    }

    #[cfg(not(feature = "remote"))]
    fn connect(_: &str, _: bool, _: &IndexOptions) -> Result<Self> {
        Err(ErrorKind::Options.error(
            "this build takes no URL: the command needs its `serve` feature, and the library `remote`",
        ))
    }

    pub fn local(&self) -> Option<&LocalIndex> {
        match &self.source {
            Source::Local(local) => Some(local),
            #[cfg(feature = "remote")]
            Source::Remote(_) => None,
        }
    }

    pub fn algorithms(&self) -> Vec<Algorithm> {
        self.tables.iter().map(|(algorithm, _)| *algorithm).collect()
    }

    pub fn printable(&self) -> String {
        digestmap_support::escape::path(&self.name)
    }
}
