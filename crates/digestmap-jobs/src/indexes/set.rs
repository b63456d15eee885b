//! Indexes that stay open from one job to the next.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;

use anyhow::{Result, ensure};
use digestmap_support::inputs::is_url;
use digestmap_support::local::LocalIndex;

use super::open_index::{IndexOptions, OpenIndex};
use crate::{Error, ErrorKind};

/// Indexes that are open, for any number of [scans](Self::scan) and [queries](crate::query()) on any
/// number of threads.
///
/// Every answer is checked before a callback gets it. If an index is damaged, or is overwritten in
/// place, each job fails from then on, and the indexes must be opened again. An index that is replaced by
/// renaming goes on answering as it was.
///
/// On Unix, opening the first index installs a handler for SIGBUS, so that an index that is cut short
/// while in use is an error and not a crash. Any other SIGBUS goes to the handler that was there before.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use digestmap_jobs::{IndexOptions, Indexes, ScanOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let (list, malware) = (folder.path().join("list"), folder.path().join("malware.dmap"));
/// # std::fs::write(&list, "5d41402abc4b2a76b9719d911017c592\n")?;
/// # digestmap_jobs::build(&[list], &malware, &Default::default(), |_| Continue(()))?;
/// let indexes = Indexes::open(&[malware], &IndexOptions::default())?;
/// for (upload, is_malware) in [("hello", true), ("goodbye", false)] {
///     let options = ScanOptions::default();
///     let report = indexes.scan_reader("upload", upload.as_bytes(), &options, |_| Continue(()))?;
///     assert_eq!((report.found > 0, report.files.unreadable), (is_malware, 0));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Indexes {
    /// Those that select, and then those that allow.
    pub(crate) all: Vec<OpenIndex>,
}

impl Indexes {
    /// Opens `indexes`, and those of `options.unless`. With the crate's `remote` feature, any may be the
    /// URL of a server.
    pub fn open(indexes: &[impl AsRef<Path>], options: &IndexOptions) -> Result<Self, Error> {
        Self::open_all(&Vec::from_iter(indexes.iter().map(AsRef::as_ref)), options)
            .map_err(Error::new)
    }

    fn open_all(selecting: &[&Path], options: &IndexOptions) -> Result<Self> {
        ensure!(!selecting.is_empty(), ErrorKind::Options.error("no index was given"));
        let allowing = options.unless.iter().map(|location| (location.as_path(), true));
        let all = selecting.iter().map(|&location| (location, false)).chain(allowing);
        let urls = all.clone().map(|(location, _)| location).filter(|location| is_url(location));
        let servers: BTreeSet<Vec<_>> =
            urls.map(|url| url.components().take(2).collect()).collect();
        ensure!(
            options.token.is_none() || servers.len() <= 1,
            ErrorKind::Options.error(
                "the token would be sent to several servers; ask them one at a time, or give each its \
                 user and password in its URL"
            )
        );
        let all = all.map(|(location, allows)| OpenIndex::open(location, allows, options));
        Ok(Self { all: all.collect::<Result<_>>()? })
    }

    /// One index whose file is open already. Matches and errors call it `name`.
    pub fn from_file(file: File, name: impl AsRef<Path>) -> Result<Self, Error> {
        let local = LocalIndex::from_file(file, name.as_ref()).map_err(Error::new)?;
        Ok(Self { all: vec![OpenIndex::of(local, name.as_ref(), false)] })
    }

    pub(crate) fn selecting(&self) -> impl Iterator<Item = &OpenIndex> {
        self.all.iter().filter(|index| !index.allows)
    }

    /// Whether there is a single index, on this machine, so that asking twice does no harm.
    pub(crate) fn is_one_file(&self) -> bool {
        matches!(&self.all[..], [only] if only.local().is_some())
    }

    /// Whether an index is too large for memory. The more rows are asked about at once, the more of
    /// its reads are then in order.
    pub(crate) fn has_oversized(&self) -> bool {
        self.all.iter().filter_map(OpenIndex::local).any(LocalIndex::is_oversized)
    }

    /// Fails if an index has been overwritten. No answer may be reported before this has passed.
    pub(crate) fn check(&self) -> Result<()> {
        self.all.iter().filter_map(OpenIndex::local).try_for_each(LocalIndex::check)
    }

    /// The `result` of a job. If an index was overwritten, that is the cause of any other error too.
    pub(crate) fn settle<T>(&self, result: Result<T>) -> Result<T, Error> {
        self.check().and(result).map_err(Error::new)
    }
}

impl std::fmt::Debug for Indexes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.all.iter().map(|index| &index.name)).finish()
    }
}
