//! What digests are checked against: an index on this machine, or a server's.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use digestmap::Algorithm;

use crate::local::Local;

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
    Local(Arc<Local>),
    #[cfg(feature = "remote")]
    Remote(digestmap_serve::Client),
}

pub(crate) struct List {
    /// As the user gave it, less any password.
    pub name: Vec<u8>,
    /// Each algorithm that it answers for, and whether that is worth computing unasked.
    pub tables: Vec<(Algorithm, bool)>,
    pub is_allow_list: bool,
    pub source: Source,
}

impl List {
    pub fn open(location: &Path, is_allow_list: bool, connection: &Connection) -> Result<Self> {
        if is_url(location) {
            return Self::connect(&location.to_string_lossy(), is_allow_list, connection);
        }
        let name = location.as_os_str().as_encoded_bytes().to_vec();
        Ok(Self::of(Arc::new(Local::open(location)?), name, is_allow_list))
    }

    pub fn of(local: Arc<Local>, name: Vec<u8>, is_allow_list: bool) -> Self {
        let tables =
            local.index().tables().map(|table| (table.algorithm(), !table.is_empty())).collect();
        Self { name, tables, is_allow_list, source: Source::Local(local) }
    }

    #[cfg(feature = "remote")]
    fn connect(url: &str, is_allow_list: bool, connection: &Connection) -> Result<Self> {
        let client =
            digestmap_serve::Client::connect(url, connection.token.clone(), connection.timeout)?;
        Ok(Self {
            name: client.name().into(),
            tables: client.algorithms(),
            is_allow_list,
            source: Source::Remote(client),
        })
    }

    #[cfg(not(feature = "remote"))]
    fn connect(_: &str, _: bool, _: &Connection) -> Result<Self> {
        anyhow::bail!("this digestmap was built without the `serve` feature, so it takes no URL")
    }

    pub fn local(&self) -> Option<&Local> {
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
        digestmap_support::escape::printable(&self.name).into_owned()
    }
}
