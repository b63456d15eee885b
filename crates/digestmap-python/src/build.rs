//! A build, which runs on a thread of its own while this one feeds it keys or waits.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_channel::{Receiver, Sender, bounded};
use digestmap::Algorithm;
use digestmap_jobs::{
    Build, BuildEvent, BuildOptions, BuildReport, Error, KeyKind, OnConflict, Values,
};

use digestmap_support::watched::OwnedValue;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::column::{Column, at_row};
use crate::errors::{self, BuildError, DigestError};
use crate::interrupt::{Background, Signals};
use crate::key::{self, Given, Keys};
use crate::options::Keywords;

/// Keys that are handed over at a time.
const BLOCK: usize = 1 << 15;

/// Keys that Python gives, in place of lists.
struct Source<'a, 'py> {
    items: Bound<'py, PyAny>,
    options: &'a BuildOptions,
}

#[derive(IntoPyObject)]
pub struct Summary {
    tables: Vec<(String, u64)>,
    size: u64,
    duplicates: u64,
    conflicts: u64,
    removed: u64,
    skipped: u64,
    /// Reason, count, and the file and line of the first.
    left_out: Vec<(&'static str, u64, String, u64)>,
    notes: Vec<String>,
    warnings: Vec<String>,
    warning_kinds: Vec<&'static str>,
    lists: Vec<ListedFile>,
    previous_tables: Option<Vec<(String, u64)>>,
    denied: Vec<(String, Option<String>)>,
    /// Why the index was refused, if it was.
    refusal: Option<String>,
}

/// A file's path, format and digests, and the words left out for each reason.
type ListedFile = (String, String, u64, Vec<(&'static str, u64)>);

/// Keys of one algorithm, and their values if any.
type Group = (Algorithm, Vec<u8>, Vec<OwnedValue>);

/// Builds `output` from `lists`, or from the keys in `items` if there are no lists.
#[pyfunction]
pub fn build(
    py: Python<'_>,
    lists: Vec<PathBuf>,
    items: Bound<'_, PyAny>,
    output: PathBuf,
    keywords: Keywords,
) -> PyResult<Summary> {
    let options = Arc::new(keywords.into_options()?);
    let source = lists.is_empty().then(|| Source { items, options: &options });
    let (stop, (sender, blocks)) = (Arc::new(AtomicBool::new(false)), bounded(2));
    let worker = Background::start({
        let (stop, options, blocks) =
            (stop.clone(), options.clone(), source.is_some().then_some(blocks));
        move || work(&lists, &output, &options, &stop, blocks)
    })?;
    let fed = source.map_or(Ok(()), |source| Feeder::new(&options, &sender).feed(&source));
    let settle = |built: Result<Option<BuildReport>, Error>| {
        if let Err(error) = &built
            && let Some(report) = error.report()
        {
            return Ok(Summary {
                refusal: Some(error.describe(errors::as_keyword)),
                ..summarise(report.clone())
            });
        }
        let report = built.map_err(errors::of_job::<BuildError>)?;
        report.map(summarise).ok_or_else(|| BuildError::new_err("the keys did not all arrive"))
    };
    match fed.and_then(|()| worker.wait(py)) {
        Ok(built) => settle(built),
        // The worker has stopped taking keys, and knows why.
        Err(error) if error.is_instance_of::<Refused>(py) => settle(worker.wait(py)?),
        Err(error) => {
            stop.store(true, Relaxed);
            drop(sender);
            worker.linger(py);
            Err(error)
        }
    }
}

pyo3::create_exception!(digestmap._native, Refused, pyo3::exceptions::PyException);

/// Runs the job, on the background thread. An empty block ends the keys that Python gives. If the
/// channel closes before that, nothing is published.
fn work(
    lists: &[PathBuf],
    output: &Path,
    options: &BuildOptions,
    stop: &AtomicBool,
    blocks: Option<Receiver<Vec<Group>>>,
) -> Result<Option<BuildReport>, Error> {
    let on_event = |_: BuildEvent<'_>| {
        if stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let Some(blocks) = blocks else {
        return digestmap_jobs::build(lists, output, options, on_event).map(Some);
    };
    let mut build = Build::start(&[], output, options, on_event)?;
    for block in blocks {
        if block.is_empty() {
            return build.finish().map(Some);
        }
        for (algorithm, digests, values) in &block {
            let values: Vec<_> = values.iter().map(OwnedValue::as_value).collect();
            build.insert(*algorithm, digests, &values)?;
        }
    }
    Ok(None)
}

fn summarise(report: BuildReport) -> Summary {
    let warning_kinds = report.warnings_with_kinds().map(|(kind, _)| kind.name()).collect();
    let BuildReport { summary, lists: reports, warnings, previous_tables, denied, .. } = report;
    let named = |tables: Vec<(Algorithm, u64)>| {
        tables.iter().map(|(it, keys)| (it.to_string(), *keys)).collect()
    };
    let files = reports.iter().flat_map(|report| &report.files).map(|file| {
        let left_out = file.left_out.iter().map(|(reason, count)| (reason.name(), *count));
        (file.path.clone(), file.format.clone(), file.digests, left_out.collect())
    });
    let left_out = reports.iter().flat_map(|report| &report.left_out);
    Summary {
        tables: named(summary.tables),
        previous_tables: previous_tables.map(named),
        lists: files.collect(),
        denied: denied.into_iter().map(|key| (key.digest, key.value)).collect(),
        warning_kinds,
        refusal: None,
        size: summary.bytes,
        duplicates: summary.duplicates,
        conflicts: summary.conflicts,
        removed: summary.removed,
        skipped: reports.iter().map(|report| report.skipped).sum(),
        left_out: left_out
            .map(|entry| (entry.reason.name(), entry.count, entry.file.clone(), entry.line))
            .collect(),
        notes: reports.iter().flat_map(|report| report.notes.clone()).collect(),
        warnings,
    }
}

/// The algorithms that a key can have, by its length.
struct Allowed(Vec<Algorithm>);

impl Keys for Allowed {
    fn are_text(&self) -> bool {
        self.0[0] == Algorithm::TEXT
    }

    fn expects(&self, len: usize) -> bool {
        self.0.iter().any(|algorithm| algorithm.digest_len() == len)
    }

    fn is_padded(&self, digest: &[u8]) -> bool {
        self.expects(digest.len())
    }
}

/// The lengths that the binary keys of a NumPy array have been taken to have, its width included.
///
/// NumPy pads a short key with zeros, and a key is read as the shortest digest that it could be. That
/// is a guess, because a digest may end in zeros of its own. Twelve zeros end no real digest, but four
/// end one SHA-1 in four billion. So an array may not mix lengths that differ by less than twelve.
#[derive(Default)]
struct PaddedLengths(Vec<usize>);

impl PaddedLengths {
    fn add(&mut self, len: usize) -> PyResult<()> {
        if self.0.contains(&len) {
            return Ok(());
        }
        if let Some(&other) = self.0.iter().find(|other| other.abs_diff(len) < 12) {
            return Err(DigestError::new_err(format!(
                "NumPy pads short keys with zeros, so a key of this array could be a digest of {} or of {} bytes; \
                 name the one algorithm with algo=, or pass a list or hex",
                other.min(len),
                other.max(len)
            )));
        }
        self.0.push(len);
        Ok(())
    }
}

/// Takes keys from Python, and sends them to the build a block at a time.
struct Feeder<'a> {
    sender: &'a Sender<Vec<Group>>,
    allowed: Allowed,
    padded: PaddedLengths,
    block: Vec<Group>,
    rows: usize,
}

impl<'a> Feeder<'a> {
    fn new(options: &BuildOptions, sender: &'a Sender<Vec<Group>>) -> Self {
        let allowed = match &options.reading.algorithms[..] {
            _ if options.keys == Some(KeyKind::Text) => &[Algorithm::TEXT],
            [] => Algorithm::STANDARD,
            named => named,
        };
        Self {
            sender,
            allowed: Allowed(allowed.to_vec()),
            padded: PaddedLengths::default(),
            block: Vec::new(),
            rows: 0,
        }
    }

    fn feed(mut self, source: &Source<'_, '_>) -> PyResult<()> {
        let (py, lens) = (
            source.items.py(),
            self.allowed.0.iter().map(Algorithm::digest_len).collect::<Vec<_>>(),
        );
        match Column::new(&source.items, &self.allowed, &lens)? {
            Column::Native(keys) => {
                let (value, mut signals) = (value_of(None, source)?, Signals::new());
                py.detach(|| {
                    keys.for_each(|key| {
                        let key = key.ok_or_else(|| {
                            DigestError::new_err("a null is no key; drop the nulls first")
                        });
                        key.and_then(|key| self.push(key, value.clone()))
                            .map_err(|error| at_row(self.rows, error))?;
                        if self.rows.is_multiple_of(BLOCK) {
                            self.send().and_then(|()| signals.check())
                        } else {
                            Ok(())
                        }
                    })
                })?;
            }
            Column::Objects(items) => {
                for item in items {
                    self.push_object(&item?, source).map_err(|error| at_row(self.rows, error))?;
                    if self.rows.is_multiple_of(BLOCK) {
                        py.detach(|| self.send()).and_then(|()| py.check_signals())?;
                    }
                }
            }
        }
        if self.rows == 0 && !source.options.allow_empty {
            return Err(BuildError::new_err(
                "no keys were given; pass allow_empty=True if that is right",
            ));
        }
        py.detach(|| {
            if self.block.is_empty() { Ok(()) } else { self.send() }.and_then(|()| self.send())
        })
    }

    fn push_object(&mut self, item: &Bound<'_, PyAny>, source: &Source<'_, '_>) -> PyResult<()> {
        let (key, value) = match item.is_instance_of::<PyTuple>() || item.is_instance_of::<PyList>()
        {
            true if item.len()? == 2 => (item.get_item(0)?, Some(item.get_item(1)?)),
            true => return Err(PyValueError::new_err("a pair is a key and its value")),
            false => (item.clone(), None),
        };
        let value = value_of(value.as_ref(), source)?;
        key::with(&key, |key| self.push(key, value))
    }

    fn push(&mut self, key: Given<'_>, value: Option<OwnedValue>) -> PyResult<()> {
        let mut room = [0; _];
        let digest = key.digest(&self.allowed, &mut room)?;
        // A key that was decoded from hex, or hashed, is in `room`, and its length is certain.
        if let Given::Padded(item) = key
            && std::ptr::eq(item.as_ptr(), digest.as_ptr())
        {
            self.padded.add(digest.len())?;
            if self.allowed.expects(item.len()) {
                self.padded.add(item.len())?;
            }
        }
        let fits = |algorithm: &Algorithm| algorithm.digest_len() == digest.len();
        let number = self
            .block
            .iter()
            .position(|(algorithm, ..)| fits(algorithm))
            .unwrap_or(self.block.len());
        if number == self.block.len() {
            let algorithm = self.allowed.0.iter().copied().find(fits).ok_or_else(|| {
                let names = digestmap_support::words::names(&self.allowed.0);
                DigestError::new_err(format!(
                    "a digest of {} bytes is none of {names}; name its algorithm with algo=",
                    digest.len()
                ))
            })?;
            self.block.push((algorithm, Vec::new(), Vec::new()));
        }
        self.block[number].1.extend_from_slice(digest);
        self.block[number].2.extend(value);
        self.rows += 1;
        Ok(())
    }

    fn send(&mut self) -> PyResult<()> {
        self.sender.send(std::mem::take(&mut self.block)).map_err(|_| Refused::new_err(()))
    }
}

fn value_of(
    given: Option<&Bound<'_, PyAny>>,
    source: &Source<'_, '_>,
) -> PyResult<Option<OwnedValue>> {
    let BuildOptions { values, on_conflict, .. } = source.options;
    let missing = |kind| PyTypeError::new_err(format!("each key needs its {kind}; pass pairs"));
    Ok(Some(match (values, given) {
        (Some(Values::None), _) | (None, None) => return Ok(None),
        (None, Some(_)) => {
            return Err(PyTypeError::new_err("this is a pair, and the first item was a key alone"));
        }
        (Some(Values::Count), Some(count)) => OwnedValue::Count(count.extract()?),
        (Some(Values::Count), None) if *on_conflict == OnConflict::Sum => OwnedValue::Count(1),
        (Some(Values::Count), None) => return Err(missing("count")),
        (Some(_), Some(label)) => OwnedValue::Label(label.extract()?),
        (Some(_), None) => return Err(missing("label")),
    }))
}
