//! One index of a set: a file on this machine, or the one that a server has.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use digestmap::Algorithm;

use super::local::LocalIndex;

/// How to ask a server.
#[derive(Default)]
pub struct Connection {
    /// The bearer token to send.
    pub token: Option<String>,
    /// How long to wait for each answer.
    pub timeout: Duration,
}

/// Whether `location` is a server's, and not a file's.
pub fn is_url(location: &Path) -> bool {
    let text = location.as_os_str().as_encoded_bytes().to_ascii_lowercase();
    text.starts_with(b"http://") || text.starts_with(b"https://")
}

pub(crate) enum Source {
    Local(Arc<LocalIndex>),
    #[cfg(feature = "remote")]
    Remote(digestmap_serve::Client),
}

pub(crate) struct Member {
    /// The path or URL as the user gave it, less any password.
    pub name: Arc<Path>,
    /// Each algorithm that the index answers for, and whether a scan should compute it by default.
    /// It should not for an empty table.
    pub tables: Vec<(Algorithm, bool)>,
    /// Whether the index was given with `--unless`.
    pub allows: bool,
    pub source: Source,
}

impl Member {
    pub fn open(location: &Path, allows: bool, connection: &Connection) -> Result<Self> {
        if is_url(location) {
            return Self::connect(&location.to_string_lossy(), allows, connection);
        }

        Ok(Self::of(Arc::new(LocalIndex::open(location)?), location.into(), allows))
    }

    pub fn of(local: Arc<LocalIndex>, name: Arc<Path>, allows: bool) -> Self {
        let tables =
            local.index().tables().map(|table| (table.algorithm(), !table.is_empty())).collect();
        Self { name, tables, allows, source: Source::Local(local) }
    }

    #[cfg(feature = "remote")]
    fn connect(url: &str, allows: bool, connection: &Connection) -> Result<Self> {
        let client =
            digestmap_serve::Client::connect(url, connection.token.clone(), connection.timeout)?;
        Ok(Self {
            name: Path::new(&client.name()).into(),
            tables: client.algorithms(),
            allows,
            source: Source::Remote(client),
        })
    }

    #[cfg(not(feature = "remote"))]
    fn connect(_: &str, _: bool, _: &Connection) -> Result<Self> {
        anyhow::bail!(
            "this build takes no URL: the command needs its `serve` feature, and the library `remote`"
        )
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
