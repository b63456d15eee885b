//! A scan, which runs on threads of its own, a little ahead of whoever iterates.

use std::path::PathBuf;
use std::sync::Arc;

use crossbeam_channel::{Receiver, bounded};
use digestmap::Algorithm;
use digestmap_match::{Lists, Local, Verdict};
use digestmap_scan::{Finding, Options, Outcome, Skip};
use digestmap_support::machine;
use digestmap_support::watched::Owned;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::{self, DamagedIndexError, NoTableError};
use crate::open::to_python;
use crate::patience::{Background, receive};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Choices {
    pub algo: Vec<String>,
    invert: bool,
    follow: bool,
    exclude: Vec<String>,
    one_file_system: bool,
    max_size: Option<u64>,
    threads: Option<usize>,
}

/// What became of some files. `V` is a value.
#[derive(Default, IntoPyObject)]
struct Progress<V> {
    /// Path, size, algorithm, digest and value.
    selected: Vec<(PathBuf, u64, String, String, V)>,
    /// Path and cause.
    unreadable: Vec<(PathBuf, String)>,
    /// A reason for each.
    skipped: Vec<&'static str>,
    files: usize,
    /// The numbers of named paths that gave a file or an error.
    roots: Vec<usize>,
}

#[pyclass(frozen, module = "digestmap._native")]
pub struct Scan {
    /// The scan stops when this is dropped.
    batches: Receiver<Progress<Option<Owned>>>,
    outcome: Background<anyhow::Result<()>>,
}

impl Scan {
    pub fn start(
        local: Arc<Local>,
        paths: Vec<PathBuf>,
        wanted: &[Algorithm],
        choices: &Choices,
    ) -> PyResult<Self> {
        let glob = |text: &String| {
            text.parse()
                .map_err(|error| PyValueError::new_err(format!("exclude: {text:?}: {error}")))
        };
        let options = Options {
            algorithms: Lists::of(local.clone())
                .to_compute(wanted)
                .map_err(errors::of::<NoTableError>)?,
            follow_links: choices.follow,
            exclude: choices.exclude.iter().map(glob).collect::<PyResult<_>>()?,
            one_file_system: choices.one_file_system,
            max_size: choices.max_size,
            threads: choices.threads.unwrap_or_else(machine::threads),
            ..Options::default()
        };
        let wanted = if choices.invert { Verdict::Absent } else { Verdict::Found };
        let (sender, batches) = bounded(2);
        let outcome = Background::start(move || {
            let lists = Lists::of(local);
            digestmap_scan::scan(&paths, &options, |findings| {
                let progress = sort(findings, &lists, &options.algorithms, wanted);
                sender
                    .send(lists.check().and(progress)?)
                    .map_err(|_| anyhow::anyhow!("the scan was dropped"))
            })
        })?;
        Ok(Self { batches, outcome })
    }
}

fn sort(
    findings: Vec<Finding>,
    lists: &Lists,
    algorithms: &[Algorithm],
    wanted: Verdict,
) -> anyhow::Result<Progress<Option<Owned>>> {
    let (mut progress, mut files) = (Progress::default(), Vec::new());
    for Finding { path, root, outcome, .. } in findings {
        progress.roots.extend((!matches!(outcome, Outcome::Skipped(_))).then_some(root));
        match outcome {
            Outcome::Hashed(hashed) => files.push((path, hashed)),
            Outcome::Unreadable(cause) => progress.unreadable.push((path, cause)),
            Outcome::Skipped(skip) => progress.skipped.push(match skip {
                Skip::Special => "special",
                Skip::Excluded => "exclude",
                Skip::OtherFileSystem => "one_file_system",
                Skip::TooLarge => "max_size",
            }),
        }
    }
    progress.roots.dedup();
    progress.files = files.len();
    lists.ask_about(&files, algorithms, |(path, hashed), row| {
        if row.verdict() == wanted {
            let ((algorithm, digest), value) =
                (row.digest(), row.best().map_or(Ok(None), |best| best.value())?);
            progress.selected.push((
                path.clone(),
                hashed.len,
                algorithm.to_string(),
                faster_hex::hex_string(digest),
                value,
            ));
        }
        Ok(())
    })?;
    Ok(progress)
}

#[pymethods]
impl Scan {
    /// None at the end.
    fn next_batch(&self, py: Python<'_>) -> PyResult<Option<Progress<Py<PyAny>>>> {
        let Some(Progress { selected, unreadable, skipped, files, roots }) =
            receive(py, &self.batches)?
        else {
            return self.outcome.wait(py)?.map(|()| None).map_err(errors::of::<DamagedIndexError>);
        };
        let selected = selected.into_iter().map(|(path, size, algorithm, digest, value)| {
            Ok((path, size, algorithm, digest, to_python(py, value.as_ref())?))
        });
        Ok(Some(Progress {
            selected: selected.collect::<PyResult<_>>()?,
            unreadable,
            skipped,
            files,
            roots,
        }))
    }
}
