//! An open index. Every lookup is checked against damage and against overwriting.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use digestmap::{Algorithm, CheckedTable, Error, Table};
use digestmap_jobs::Indexes;
use digestmap_support::local::LocalIndex;
use digestmap_support::watched::OwnedValue;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors::{self, DamagedIndexError};
use crate::interrupt::Background;
use crate::key::{Given, Keys};

/// By the length of their digests. Making a table's view takes as long as a lookup in the cache.
type Views<'a> = Vec<(usize, Table<'a>, CheckedTable<'a>)>;

self_cell::self_cell!(
    struct Tables {
        owner: Arc<LocalIndex>,
        #[covariant]
        dependent: Views,
    }
);

pub struct Open {
    pub local: Arc<LocalIndex>,
    tables: Tables,
    has_text_keys: bool,
    /// The same file as the jobs have it, from the first scan on.
    for_scans: OnceLock<Arc<Indexes>>,
}

impl Open {
    pub fn new(py: Python<'_>, path: &Path) -> PyResult<Self> {
        let local =
            py.detach(|| LocalIndex::open(path)).map_err(|error| match error.downcast_ref() {
                Some(Error::Io(cause)) if cause.raw_os_error().is_some() => {
                    errors::of_system(cause, cause.to_string(), Some(path))
                }
                Some(Error::Io(cause)) if !path.is_file() => {
                    errors::of_system(cause, format!("{error:#}"), None)
                }
                _ => errors::of::<DamagedIndexError>(error),
            })?;
        let local = Arc::new(local);
        let tables = Tables::new(local.clone(), |local| {
            local
                .index()
                .tables()
                .map(|table| (table.algorithm().digest_len(), table, table.checked()))
                .collect()
        });
        let has_text_keys = local.index().table(Algorithm::TEXT).is_ok();
        Ok(Self { local, tables, has_text_keys, for_scans: OnceLock::new() })
    }

    /// This index, for a scan. Its path may lead to another file by now, so the open one is used.
    pub fn for_scans(&self, py: Python<'_>) -> PyResult<Arc<Indexes>> {
        if let Some(indexes) = self.for_scans.get() {
            return Ok(indexes.clone());
        }
        let file = self.local.file().try_clone()?;
        let indexes = py.detach(|| Indexes::from_file(file, self.local.name()));
        self.settle(Ok(()))?;
        let indexes = indexes.map_err(errors::of_job::<DamagedIndexError>)?;
        Ok(self.for_scans.get_or_init(|| Arc::new(indexes)).clone())
    }

    /// Checks every byte, once.
    pub fn verify(&self, py: Python<'_>) -> PyResult<()> {
        if self.local.is_verified() {
            return self.settle(Ok(()));
        }
        self.verify_afresh(py)
    }

    pub fn verify_afresh(&self, py: Python<'_>) -> PyResult<()> {
        let local = self.local.clone();
        Background::start(move || local.verify_for_lookups())?
            .wait(py)?
            .map_err(errors::of::<DamagedIndexError>)
    }

    /// `result`, unless the file has been overwritten.
    pub fn settle<T>(&self, result: anyhow::Result<T>) -> PyResult<T> {
        self.local.check().and(result).map_err(errors::of::<DamagedIndexError>)
    }

    #[inline(always)]
    pub fn table(&self, digest_len: usize) -> PyResult<(&Table<'_>, &CheckedTable<'_>)> {
        match self.tables.borrow_dependent().iter().find(|(len, ..)| *len == digest_len) {
            Some((_, table, checked)) => Ok((table, checked)),
            None => Err(self.no_table(digest_len)),
        }
    }

    #[cold]
    fn no_table(&self, digest_len: usize) -> PyErr {
        let error = self.local.index().table_of_len(digest_len).err();
        self.failure(error.unwrap_or(Error::BadHex))
    }

    #[cold]
    pub fn failure(&self, error: Error) -> PyErr {
        errors::of::<DamagedIndexError>(self.local.named(error))
    }

    /// Looks up one key, and passes its slot to `answer`.
    #[inline(always)]
    pub fn one<T>(
        &self,
        key: Given<'_>,
        answer: impl FnOnce(&Table<'_>, Option<usize>) -> anyhow::Result<T>,
    ) -> PyResult<T> {
        let mut room = [0; _];
        let digest = key.digest(self, &mut room)?;
        let (table, checked) = self.table(digest.len())?;
        let answered = self.local.slot(checked, digest).and_then(|slot| answer(table, slot));
        self.local.check_cheaply().and(answered).map_err(errors::of::<DamagedIndexError>)
    }

    pub fn require_values(&self) -> PyResult<()> {
        self.local.index().value_kind().map(drop).ok_or_else(errors::no_values)
    }
}

impl Keys for Open {
    #[inline(always)]
    fn are_text(&self) -> bool {
        self.has_text_keys
    }

    fn expects(&self, len: usize) -> bool {
        self.local.index().table_of_len(len).is_ok()
    }

    fn is_padded(&self, digest: &[u8]) -> bool {
        // Damage is an error of the lookup that follows.
        let table = self.local.index().table_of_len(digest.len());
        table.is_ok_and(|table| table.checked().contains(digest).unwrap_or(true))
    }
}

pub fn to_python(py: Python<'_>, value: Option<&OwnedValue>) -> PyResult<Py<PyAny>> {
    match value {
        Some(OwnedValue::Count(count)) => count.into_py_any(py),
        Some(OwnedValue::Label(label)) => label.into_py_any(py),
        None => Ok(py.None()),
    }
}
