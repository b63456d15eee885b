//! A scan, which runs on threads of its own, a little ahead of whoever iterates.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use crossbeam_channel::{Receiver, bounded};
use digestmap::Algorithm;
use digestmap_jobs::{Error, Indexes, ScanEvent, ScanOptions, ScannedFile, Select, Skip};
use digestmap_support::watched::OwnedValue;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::{self, DamagedIndexError, NoTableError};
use crate::interrupt::{Background, receive};
use crate::open::to_python;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Choices {
    pub algo: Vec<String>,
    invert: bool,
    follow: bool,
    archives: bool,
    archive_limits: u32,
    exclude: Vec<String>,
    one_file_system: bool,
    max_size: Option<u64>,
    threads: Option<usize>,
}

/// What became of some files. `F` is a selected file.
#[derive(IntoPyObject)]
struct Update<F> {
    selected: Vec<F>,
    /// The path and the cause, for each.
    unreadable: Vec<(PathBuf, String)>,
    /// The reason, for each.
    skipped: Vec<&'static str>,
    /// The files hashed since the scan began.
    files: u64,
    /// The archives that were not opened, since the scan began.
    unopened_archives: u64,
    /// Only the last batch has any, apart from those about a read that stalls.
    warnings: Vec<String>,
}

impl<F> Update<F> {
    fn new() -> Self {
        let (selected, unreadable, skipped, files, unopened_archives, warnings) =
            Default::default();
        Self { selected, unreadable, skipped, files, unopened_archives, warnings }
    }
}

/// The path, size, algorithm, digest, value and chain of a selected file.
type Selected = (PathBuf, u64, String, String, Py<PyAny>, Vec<OsString>);

#[pyclass(frozen, module = "digestmap._native")]
pub struct Scan {
    /// The scan stops when this is dropped.
    batches: Receiver<Update<ScannedFile>>,
    outcome: Background<Result<(), Error>>,
}

impl Scan {
    pub fn start(
        indexes: Arc<Indexes>,
        paths: Vec<PathBuf>,
        wanted: &[Algorithm],
        choices: &Choices,
    ) -> PyResult<Self> {
        // A bad pattern or a missing table is raised by the call, and not by the first step of the iteration.
        for text in &choices.exclude {
            text.parse::<digestmap_scan::Glob>()
                .map_err(|error| PyValueError::new_err(format!("exclude: {text:?}: {error}")))?;
        }
        let mut options = ScanOptions::default();
        options.select = if choices.invert { Select::Absent } else { Select::Found };
        options.algorithms = wanted.to_vec();
        options.files.archives = choices.archives;
        options.files.archive_limits = choices.archive_limits;
        options.files.follow_links = choices.follow;
        options.files.exclude.clone_from(&choices.exclude);
        options.files.one_file_system = choices.one_file_system;
        options.files.max_size = choices.max_size;
        options.threads = choices.threads;
        indexes.scan_algorithms(&options).map_err(errors::of_job::<NoTableError>)?;

        let (sender, batches) = bounded(2);
        let outcome = Background::start(move || {
            let mut batch = Update::new();
            let report = indexes.scan(&paths, &options, |event| {
                match event {
                    ScanEvent::File(file) => batch.selected.push(file.clone()),
                    ScanEvent::Unreadable { path, cause, passed_limit, .. } => {
                        let remedy = if passed_limit {
                            "; raise the limits with archive_limits="
                        } else {
                            ""
                        };
                        batch.unreadable.push((path.to_owned(), format!("{cause}{remedy}")))
                    }
                    ScanEvent::Skipped { reason, .. } => batch.skipped.push(keyword(reason)),
                    ScanEvent::Stalled(path) => {
                        batch.warnings.push(format!("still waiting to read {path:?}"))
                    }
                    ScanEvent::Progress(totals) => {
                        (batch.files, batch.unopened_archives) =
                            (totals.hashed, totals.unopened_archives);
                        if sender.send(std::mem::replace(&mut batch, Update::new())).is_err() {
                            return ControlFlow::Break(());
                        }
                    }
                    _ => {}
                }
                ControlFlow::Continue(())
            })?;
            let _ = sender.send(Update {
                files: report.files.hashed,
                unopened_archives: report.files.unopened_archives,
                warnings: report.warnings,
                ..batch
            });
            Ok(())
        })?;
        Ok(Self { batches, outcome })
    }
}

/// The key in `Scan.skipped` for this reason.
fn keyword(reason: Skip) -> &'static str {
    match reason {
        Skip::Excluded => "exclude",
        Skip::OtherFileSystem => "one_file_system",
        Skip::TooLarge => "max_size",
        Skip::PseudoFileSystem => "pseudo",
        _ => "special",
    }
}

#[pymethods]
impl Scan {
    /// Returns None at the end.
    fn next_batch(&self, py: Python<'_>) -> PyResult<Option<Update<Selected>>> {
        let Some(Update { selected, unreadable, skipped, files, unopened_archives, warnings }) =
            receive(py, &self.batches)?
        else {
            return self
                .outcome
                .wait(py)?
                .map(|()| None)
                .map_err(errors::of_job::<DamagedIndexError>);
        };
        let selected = selected.into_iter().map(|file| {
            let (algorithm, digest) =
                (file.algorithm().to_string(), faster_hex::hex_string(file.digest()));
            let value = to_python(py, file.value().map(OwnedValue::new).as_ref())?;
            Ok((file.path().to_owned(), file.size(), algorithm, digest, value, file.chain()))
        });
        let selected = selected.collect::<PyResult<_>>()?;
        Ok(Some(Update { selected, unreadable, skipped, files, unopened_archives, warnings }))
    }
}
