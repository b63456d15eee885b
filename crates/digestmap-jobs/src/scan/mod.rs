//! The scan job: files are hashed, and their digests looked up.
//!
//! - `options` is what the caller asks for, and `report` what the caller is told at the end.
//! - `select` looks the digests up, and passes on the files or keys that were asked for.

mod options;
mod report;
mod select;

use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;

use digestmap::Algorithm;
use digestmap_scan::Input;
pub use options::ScanOptions;
pub use report::ScanReport;

use crate::files::{OnEvent, ScanEvent, owned};
use crate::indexes::{IndexOptions, Indexes};
use crate::{Error, ErrorKind};

/// Hashes the files in and under `paths` and looks them up in `indexes`, as `digestmap scan` does. To scan
/// more than once, open the [`Indexes`] yourself.
///
/// A file is found if any index has one of its digests. A file that cannot be read does not end the scan:
/// check [`FileTotals::unreadable`](crate::FileTotals::unreadable) before you call a folder clean.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use digestmap_jobs::{ScanEvent, ScanOptions, Select, scan};
///
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// # std::fs::write("known.txt", "5d41402abc4b2a76b9719d911017c592\n")?;
/// # digestmap_jobs::build(&["known.txt"], "known.dmap", &Default::default(), |_| Continue(()))?;
/// # std::fs::create_dir("evidence")?;
/// # std::fs::write("evidence/known", "hello")?;
/// # std::fs::write("evidence/new", "goodbye")?;
/// let mut options = ScanOptions::default();
/// options.select = Select::Absent;
/// let mut unknown = Vec::new();
/// scan(&["known.dmap"], &["evidence"], &options, |event| {
///     if let ScanEvent::File(file) = event {
///         unknown.push(file.path().to_owned());
///     }
///     Continue(())
/// })?;
/// assert_eq!(unknown, [std::path::Path::new("evidence/new")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn scan(
    indexes: &[impl AsRef<Path>],
    paths: &[impl AsRef<Path>],
    options: &ScanOptions,
    mut on_event: impl FnMut(ScanEvent<'_>) -> ControlFlow<()>,
) -> Result<ScanReport, Error> {
    let ScanOptions { unless, token, timeout, .. } = options.clone();
    let indexes = Indexes::open(indexes, &IndexOptions { unless, token, timeout })?;
    indexes.settle(select::select(&indexes, Input::Paths(&owned(paths)), options, &mut on_event))
}

impl Indexes {
    /// As [`scan`], with these indexes. Those that allow were chosen when they were opened, so
    /// `options.unless` must be empty.
    pub fn scan(
        &self,
        paths: &[impl AsRef<Path>],
        options: &ScanOptions,
        mut on_event: impl FnMut(ScanEvent<'_>) -> ControlFlow<()>,
    ) -> Result<ScanReport, Error> {
        self.scan_input(Input::Paths(&owned(paths)), options, &mut on_event)
    }

    /// As [`scan`](Self::scan), for the one file that `reader` has. Events call it `name`. It is read on
    /// the caller's thread, and if a read fails, the file is unreadable.
    pub fn scan_reader(
        &self,
        name: impl AsRef<Path>,
        mut reader: impl Read,
        options: &ScanOptions,
        mut on_event: impl FnMut(ScanEvent<'_>) -> ControlFlow<()>,
    ) -> Result<ScanReport, Error> {
        self.scan_input(Input::Reader(name.as_ref(), &mut reader), options, &mut on_event)
    }

    /// The digests that a scan with these `options` computes for each file, shortest first. It fails as
    /// the scan would if they cannot answer.
    pub fn scan_algorithms(&self, options: &ScanOptions) -> Result<Vec<Algorithm>, Error> {
        select::algorithms(self, options).map(|[_, computed]| computed).map_err(Error::new)
    }

    fn scan_input(
        &self,
        input: Input<'_>,
        options: &ScanOptions,
        on_event: OnEvent<'_>,
    ) -> Result<ScanReport, Error> {
        if !options.unless.is_empty() {
            let text = "these indexes are open already; give [unless] when they are opened";
            return Err(Error::new(ErrorKind::Options.advising(text)));
        }
        self.settle(self.check().and_then(|()| select::select(self, input, options, on_event)))
    }
}
