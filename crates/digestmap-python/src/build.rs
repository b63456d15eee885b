//! A build, which runs on a thread of its own while this one feeds it keys or waits.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_channel::{Receiver, Sender, bounded};
use digestmap::{Algorithm, Value};
use digestmap_cli::{Built, Job, Order};
use digestmap_support::machine;
use digestmap_support::watched::Owned;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::column::{Column, at_row};
use crate::errors::{self, BuildError, DigestError};
use crate::key::{self, Given, Keys};
use crate::patience::{Background, Signals};

/// Keys that are handed over at a time.
const BLOCK: usize = 1 << 15;

/// Keys that Python gives, in place of lists.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Source<'py> {
    items: Bound<'py, PyAny>,
    algo: Vec<String>,
    text: bool,
    /// "count" or "label"; "none" to drop values, or "keys" to refuse them.
    values: String,
    /// The count of a key that has none.
    default_count: Option<u64>,
    allow_empty: bool,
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
}

/// Keys of one algorithm, and their values if any.
type Group = (Algorithm, Vec<u8>, Vec<Owned>);

/// Builds as the command's `words` say, from the lists that they name or else from `source`.
#[pyfunction]
pub fn build(
    py: Python<'_>,
    words: Vec<OsString>,
    threads: Option<usize>,
    source: Option<Source<'_>>,
) -> PyResult<Summary> {
    let order = Order::read(words).map_err(PyValueError::new_err)?;
    let (stop, (sender, blocks)) = (Arc::new(AtomicBool::new(false)), bounded(2));
    let (stopped, blocks) = (stop.clone(), source.is_some().then_some(blocks));
    let worker = Background::start(move || {
        let mut warnings = Vec::new();
        let built = work(
            order.start(threads.unwrap_or_else(machine::threads), stopped, &mut |line| {
                warnings.push(line)
            })?,
            blocks,
        )?;
        anyhow::Ok(summarise(built, warnings))
    })?;
    let fed = source.map_or(Ok(()), |source| Feeder::new(&source, &sender)?.feed(&source));
    match fed.and_then(|()| worker.wait(py)) {
        Ok(built) => built.map_err(errors::of::<BuildError>),
        // The worker has stopped taking keys, and knows why.
        Err(error) if error.is_instance_of::<Refused>(py) => {
            worker.wait(py)?.map_err(errors::of::<BuildError>)
        }
        Err(error) => {
            stop.store(true, Relaxed);
            drop(sender);
            worker.linger(py);
            Err(error)
        }
    }
}

pyo3::create_exception!(digestmap._native, Refused, pyo3::exceptions::PyException);

/// An empty block is the end. Without it, nothing is published.
fn work(mut job: Job<'_>, blocks: Option<Receiver<Vec<Group>>>) -> anyhow::Result<Built> {
    let Some(blocks) = blocks else { return job.insert_lists().and_then(|()| job.finish()) };
    while let block @ [_, ..] = &blocks.recv()?[..] {
        for (algorithm, digests, values) in block {
            let values = values.iter().map(|value| match value {
                Owned::Count(count) => Value::Count(*count),
                Owned::Label(label) => Value::Label(label),
            });
            job.insert(*algorithm, digests, &values.collect::<Vec<_>>())?;
        }
    }
    job.finish()
}

fn summarise(Built { summary, reports }: Built, warnings: Vec<String>) -> Summary {
    let left_out = reports.iter().flat_map(|report| &report.left_out);
    Summary {
        tables: summary
            .tables
            .iter()
            .map(|(algorithm, keys)| (algorithm.to_string(), *keys))
            .collect(),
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

    /// Four zeros end one real SHA-1 in four billion, so they may be its own. Twelve end none.
    fn is_padded(&self, digest: &[u8], width: usize) -> bool {
        width - digest.len() >= 12 && self.expects(digest.len())
    }
}

struct Feeder<'a> {
    sender: &'a Sender<Vec<Group>>,
    allowed: Allowed,
    block: Vec<Group>,
    rows: usize,
}

impl<'a> Feeder<'a> {
    fn new(source: &Source<'_>, sender: &'a Sender<Vec<Group>>) -> PyResult<Self> {
        let names = source.algo.iter().flat_map(|names| names.split(','));
        let allowed = match (source.text, source.algo.is_empty()) {
            (true, _) => vec![Algorithm::TEXT],
            (_, true) => Algorithm::STANDARD.to_vec(),
            _ => names
                .map(str::parse)
                .collect::<Result<_, _>>()
                .map_err(|error: digestmap::Error| PyValueError::new_err(error.to_string()))?,
        };
        Ok(Self { sender, allowed: Allowed(allowed), block: Vec::new(), rows: 0 })
    }

    fn feed(mut self, source: &Source<'_>) -> PyResult<()> {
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
        if self.rows == 0 && !source.allow_empty {
            return Err(BuildError::new_err(
                "no keys were given; pass allow_empty=True if that is right",
            ));
        }
        py.detach(|| {
            if self.block.is_empty() { Ok(()) } else { self.send() }.and_then(|()| self.send())
        })
    }

    fn push_object(&mut self, item: &Bound<'_, PyAny>, source: &Source<'_>) -> PyResult<()> {
        let (key, value) = match item.is_instance_of::<PyTuple>() || item.is_instance_of::<PyList>()
        {
            true if item.len()? == 2 => (item.get_item(0)?, Some(item.get_item(1)?)),
            true => return Err(PyValueError::new_err("a pair is a key and its value")),
            false => (item.clone(), None),
        };
        let value = value_of(value.as_ref(), source)?;
        key::with(&key, |key| self.push(key, value))
    }

    fn push(&mut self, key: Given<'_>, value: Option<Owned>) -> PyResult<()> {
        let mut room = [0; _];
        let digest = key.digest(&self.allowed, &mut room)?;
        let fits = |algorithm: &Algorithm| algorithm.digest_len() == digest.len();
        let number = self
            .block
            .iter()
            .position(|(algorithm, ..)| fits(algorithm))
            .unwrap_or(self.block.len());
        if number == self.block.len() {
            let algorithm = self.allowed.0.iter().copied().find(fits).ok_or_else(|| {
                let names = digestmap_match::names(&self.allowed.0);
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

fn value_of(given: Option<&Bound<'_, PyAny>>, source: &Source<'_>) -> PyResult<Option<Owned>> {
    Ok(Some(match (source.values.as_str(), given, source.default_count) {
        ("none", ..) => return Ok(None),
        ("count", Some(count), _) => Owned::Count(count.extract()?),
        ("count", None, Some(count)) => Owned::Count(count),
        ("label", Some(label), _) => Owned::Label(label.extract()?),
        ("keys", None, _) => return Ok(None),
        ("keys", ..) => {
            return Err(PyTypeError::new_err("this is a pair, and the first item was a key alone"));
        }
        (kind, ..) => {
            return Err(PyTypeError::new_err(format!("each key needs its {kind}; pass pairs")));
        }
    }))
}
