//! The class that `digestmap.Index` extends.

use std::path::PathBuf;
use std::sync::Arc;

use digestmap::{Algorithm, ValueKind};
use digestmap_support::json;
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;

use crate::batch::{self, Answers};
use crate::column::Column;
use crate::errors;
use crate::key::{self, Keys};
use crate::open::{Open, to_python};
use crate::scan::{Choices, Scan};
use crate::slot::Slot;

/// Records that an iterator takes at a time.
const PAGE: usize = 4096;

#[pyclass(frozen, subclass, module = "digestmap._native")]
pub struct Reader {
    /// A long call holds a copy, so closing does not pull the file from under it.
    open: Slot<Arc<Open>>,
    /// Its absolute path.
    #[pyo3(get)]
    path: PathBuf,
}

impl Reader {
    #[inline(always)]
    fn with<T>(&self, py: Python<'_>, job: impl FnOnce(&Arc<Open>) -> PyResult<T>) -> PyResult<T> {
        job(&*self.open.get(py).ok_or_else(errors::closed)?)
    }

    fn share(&self, py: Python<'_>) -> PyResult<Arc<Open>> {
        self.with(py, |open| Ok(open.clone()))
    }

    fn value(&self, key: &Bound<'_, PyAny>) -> PyResult<Option<Py<PyAny>>> {
        let value = key::with(key, |given| {
            self.with(key.py(), |open| {
                open.require_values()?;
                open.one(given, |table, slot| {
                    slot.map_or(Ok(None), |slot| open.local.value(table, slot))
                })
            })
        })?;
        value.map(|value| to_python(key.py(), Some(&value))).transpose()
    }
}

#[pymethods]
impl Reader {
    /// With `shared`, it is another handle to that open file, which is closed on its own.
    #[new]
    #[pyo3(signature = (path, shared=None))]
    fn new(py: Python<'_>, path: PathBuf, shared: Option<&Self>) -> PyResult<Self> {
        let open = match shared {
            Some(shared) => shared.share(py)?,
            None => Open::new(py, &path)?.into(),
        };
        Ok(Self { open: Slot::new(open), path: std::path::absolute(path)? })
    }

    /// The checksum of the whole file.
    fn _checksum(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |open| open.settle(Ok(json::checksum(open.local.index()))))
    }

    fn __contains__(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        key::with(key, |given| {
            self.with(key.py(), |open| open.one(given, |_, slot| Ok(slot.is_some())))
        })
    }

    fn __getitem__(&self, key: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.value(key)?.ok_or_else(|| PyKeyError::new_err(key.clone().unbind()))
    }

    /// The count or label of `key`, or `default` if it is not in the index.
    #[pyo3(signature = (key, default=None))]
    fn get(
        &self,
        key: &Bound<'_, PyAny>,
        default: Option<Py<PyAny>>,
    ) -> PyResult<Option<Py<PyAny>>> {
        Ok(self.value(key)?.or(default))
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        self.with(py, |open| Ok(open.local.index().len()))
    }

    /// Lets go of the file. A batch or a scan that another thread has begun holds it until it ends.
    fn close(&self, py: Python<'_>) {
        let open = self.open.take(py);
        py.detach(|| drop(open));
    }

    /// Whether `close` has been called.
    #[getter]
    fn closed(&self, py: Python<'_>) -> bool {
        self.open.get(py).is_none()
    }

    /// Checks every byte of the file, and raises `DamagedIndexError` if one is wrong.
    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        self.share(py)?.verify_afresh(py)
    }

    /// The notes that were stored when it was built.
    #[getter]
    fn metadata(&self, py: Python<'_>) -> PyResult<std::collections::BTreeMap<String, String>> {
        self.with(py, |open| {
            Ok(open
                .local
                .index()
                .metadata()
                .map(|(key, value)| (key.into(), value.into()))
                .collect())
        })
    }

    /// "count" or "label"; None for a plain set.
    #[getter]
    fn value_kind(&self, py: Python<'_>) -> PyResult<Option<&'static str>> {
        let name = |kind| if kind == ValueKind::Count { "count" } else { "label" };
        self.with(py, |open| Ok(open.local.index().value_kind().map(name)))
    }

    /// Each table's algorithm and number of keys, and whether its records are the keys themselves.
    fn _tables(&self, py: Python<'_>) -> PyResult<Vec<(String, usize, bool)>> {
        self.with(py, |open| {
            let tables = open.local.index().tables();
            Ok(tables
                .map(|table| {
                    (
                        table.algorithm().to_string(),
                        table.len(),
                        !table.is_truncated() && !open.are_text(),
                    )
                })
                .collect())
        })
    }

    /// Some records of one table, from slot `start` on, in hex, with their values.
    fn _page(
        &self,
        py: Python<'_>,
        table: usize,
        start: usize,
    ) -> PyResult<Vec<(String, Py<PyAny>)>> {
        let open = self.share(py)?;
        open.verify(py)?;
        let Some(table) = open.local.index().tables().nth(table) else { return Ok(Vec::new()) };
        let records = (start..).zip(table.records().skip(start).take(PAGE));
        let page = records.map(|(slot, record)| {
            Ok((faster_hex::hex_string(record), open.local.value(&table, slot)?))
        });
        let page: Vec<_> = open.settle(page.collect())?;
        page.into_iter().map(|(hex, value)| Ok((hex, to_python(py, value.as_ref())?))).collect()
    }

    /// `key` as iteration would give it.
    fn _normal(&self, key: &Bound<'_, PyAny>) -> PyResult<String> {
        let open = self.share(key.py())?;
        key::with(key, |given| Ok(faster_hex::hex_string(given.digest(&*open, &mut [0; _])?)))
    }

    fn _many(
        &self,
        keys: &Bound<'_, PyAny>,
        algorithm: Option<&str>,
        wants_values: bool,
    ) -> PyResult<Answers> {
        let open = self.share(keys.py())?;
        let only = algorithm.map(|name| table_named(&open, name)).transpose()?;
        let lens: Vec<_> = match only {
            Some(only) => vec![only.digest_len()],
            None => {
                open.local.index().tables().map(|table| table.algorithm().digest_len()).collect()
            }
        };
        batch::answer(keys.py(), &open, Column::new(keys, &*open, &lens)?, only, wants_values)
    }

    fn _scan(&self, py: Python<'_>, paths: Vec<PathBuf>, choices: Choices) -> PyResult<Scan> {
        let open = self.share(py)?;
        let algorithms = choices.algo.iter().map(|name| table_named(&open, name));
        Scan::start(
            open.for_scans(py)?,
            paths,
            &algorithms.collect::<PyResult<Vec<_>>>()?,
            &choices,
        )
    }
}

/// The algorithm called `name`, which the index must have a table for.
fn table_named(open: &Open, name: &str) -> PyResult<Algorithm> {
    let index = open.local.index();
    let declared = index.tables().map(|table| table.algorithm()).find(|held| held.name() == name);
    let algorithm = declared
        .map_or_else(|| name.parse(), Ok)
        .map_err(|error| PyValueError::new_err(format!("{name:?}: {error}")))?;
    index.table(algorithm).map(|_| algorithm).map_err(|error| open.failure(error))
}
