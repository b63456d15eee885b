//! The hash job: files are hashed, and nothing is looked up.

use std::ops::ControlFlow;
use std::path::Path;

use digestmap::Algorithm;
use digestmap_scan::Input;

use crate::error::check_cancelled;
use crate::files::{
    FileOptions, FileTotals, Progress, ScanEvent, check_computable, hash_files, owned,
};
use crate::{Error, ErrorKind};

/// The settings of a [`hash`]. The defaults are those of `digestmap hash`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HashOptions {
    /// The digests to compute, from MD5, SHA-1, SHA-2 and BLAKE3. By default, SHA-256.
    pub algorithms: Vec<Algorithm>,
    /// Which files to read.
    pub files: FileOptions,
    /// The most threads that walk and hash. By default, one per core.
    pub threads: Option<usize>,
}

impl Default for HashOptions {
    fn default() -> Self {
        Self { algorithms: vec![Algorithm::SHA256], files: FileOptions::default(), threads: None }
    }
}

/// What a [`hash`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HashReport {
    /// How many files were read, and how many were not.
    pub files: FileTotals,
    /// Ways in which the result may differ from what the user expects, such as a path that held no file.
    pub warnings: Vec<String>,
}

/// Hashes the files in and under `paths`, as `digestmap hash` does. Each comes to the callback as
/// [`ScanEvent::Hashed`]. A file that cannot be read does not end the job, and is counted in the report.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use digestmap_jobs::{Algorithm, HashOptions, ScanEvent, hash};
///
/// # let folder = tempfile::tempdir()?;
/// # std::fs::write(folder.path().join("greeting"), "hello")?;
/// let mut options = HashOptions::default();
/// options.algorithms = vec![Algorithm::MD5, Algorithm::SHA256];
/// let report = hash(&[folder.path()], &options, |event| {
///     if let ScanEvent::Hashed(file) = event {
///         assert_eq!(file.digest(Algorithm::MD5).unwrap()[..2], [0x5d, 0x41]);
///     }
///     Continue(())
/// })?;
/// assert_eq!((report.files.hashed, report.files.unreadable), (1, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn hash(
    paths: &[impl AsRef<Path>],
    options: &HashOptions,
    mut on_event: impl FnMut(ScanEvent<'_>) -> ControlFlow<()>,
) -> Result<HashReport, Error> {
    let HashOptions { algorithms, files, threads } = options;
    if algorithms.is_empty() {
        return Err(Error::new(ErrorKind::Options.advising("[algorithms] is empty")));
    }
    check_computable(algorithms, "algorithms").map_err(Error::new)?;
    let mut tell = |event: ScanEvent<'_>| check_cancelled(on_event(event));
    let hashed = hash_files(
        Input::Paths(&owned(paths)),
        algorithms,
        files,
        *threads,
        &mut |told| match told {
            Progress::Event(event) => tell(event),
            Progress::Hashed(files) => {
                files.iter().try_for_each(|file| tell(ScanEvent::Hashed(file)))
            }
        },
    );
    hashed.map(|(files, warnings)| HashReport { files, warnings }).map_err(Error::new)
}
