//! The scan job: files are hashed, and their digests looked up. The `digestmap-scan` crate does the
//! walking and the hashing.
//!
//! - `options` is what the caller asks for, and `report` what the caller is told.
//! - `files` has the files hashed, and accounts for those that were not.
//! - `select` looks the digests up, and passes on the files or keys that were asked for.

mod files;
mod options;
mod report;
mod select;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub use files::{Progress, hash_files};
pub use options::{FileOptions, ScanOptions, Select};
pub use report::{FileTotals, ScanEvent, ScanReport, ScannedFile};
pub use select::scan_open;

use crate::Error;
use crate::indexes::{Connection, IndexSet};

/// Hashes the files in and under `paths` and looks them up in `indexes`, as `digestmap scan` does.
///
/// A file is found if any index has one of its digests. With the crate's `remote` feature, an index
/// may be the URL of a server. A file that cannot be read does not end the scan: check
/// [`FileTotals::unreadable`] before you call a folder clean.
///
/// On Unix the first scan installs a handler for SIGBUS, so that an index that is cut short while in
/// use is an error and not a crash. Any other SIGBUS goes to the handler that was there before.
pub fn scan(
    indexes: &[impl AsRef<Path>],
    paths: &[impl AsRef<Path>],
    options: &ScanOptions,
    mut on_event: impl FnMut(ScanEvent<'_>) -> ControlFlow<()>,
) -> Result<ScanReport, Error> {
    let connection = Connection { token: options.token.clone(), timeout: options.timeout };
    let scanned = IndexSet::open(&owned(indexes), &options.unless, &connection)
        .and_then(|indexes| scan_open(indexes, &owned(paths), options, &mut on_event));
    scanned.map_err(Error::new)
}

fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}
