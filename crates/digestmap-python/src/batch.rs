//! Looks up many keys, a block at a time, and holds the answers.

use arrow_array::{BooleanArray, LargeStringArray, UInt64Array};
use digestmap::{Algorithm, Table, ValueKind};
use digestmap_support::watched::OwnedValue;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyList};

use crate::arrow::{self, Capsule};
use crate::column::{Column, at_row};
use crate::errors::DigestError;
use crate::interrupt::Signals;
use crate::key::{self, Given, Room};
use crate::open::{Open, to_python};

/// Keys in a block, which stays in the cache.
const BLOCK: usize = 4096;
/// The same for Python's objects, where the GIL is given up and taken back for each block.
const OBJECT_BLOCK: usize = 1 << 15;

#[pyclass(frozen, module = "digestmap._native")]
#[derive(Default)]
pub struct Answers {
    found: Vec<bool>,
    /// The rows whose key was null.
    nulls: Vec<usize>,
    values: Option<(ValueKind, Vec<Option<OwnedValue>>)>,
}

#[pymethods]
impl Answers {
    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        if let Some((_, values)) = &self.values {
            return PyList::new(
                py,
                values
                    .iter()
                    .map(|value| to_python(py, value.as_ref()))
                    .collect::<PyResult<Vec<_>>>()?,
            );
        }
        let list = PyList::new(py, &self.found)?;
        self.nulls.iter().try_for_each(|&row| list.set_item(row, py.None())).map(|()| list)
    }

    /// A byte for each key: whether it was found.
    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        PyByteArray::new_with(py, self.found.len(), |bytes| {
            bytes.iter_mut().zip(&self.found).for_each(|(byte, &found)| *byte = found.into());
            Ok(())
        })
    }

    fn __len__(&self) -> usize {
        self.found.len()
    }

    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
        // The interface lets a producer keep its own type.
        drop(requested_schema);
        let column = py.detach(|| -> Box<dyn arrow_array::Array> {
            match &self.values {
                None => {
                    let mut is_valid =
                        vec![true; if self.nulls.is_empty() { 0 } else { self.found.len() }];
                    self.nulls.iter().for_each(|&row| is_valid[row] = false);
                    let nulls = (!is_valid.is_empty()).then(|| is_valid.into());
                    Box::new(BooleanArray::new(self.found[..].into(), nulls))
                }
                Some((ValueKind::Count, values)) => {
                    Box::new(UInt64Array::from_iter(values.iter().map(|value| {
                        if let Some(OwnedValue::Count(count)) = value { Some(*count) } else { None }
                    })))
                }
                Some((_, values)) => {
                    Box::new(LargeStringArray::from_iter(values.iter().map(|value| {
                        if let Some(OwnedValue::Label(label)) = value { Some(label) } else { None }
                    })))
                }
            }
        });
        arrow::export(py, &*column)
    }
}

/// The keys of a block that one table is asked about.
struct Group<'a> {
    table: Table<'a>,
    digests: Vec<u8>,
    rows: Vec<usize>,
}

struct Lookups<'a> {
    open: &'a Open,
    /// The algorithm that every key must have.
    only: Option<Algorithm>,
    groups: Vec<Group<'a>>,
    rows: usize,
    room: Room,
    answers: Answers,
}

pub fn answer(
    py: Python<'_>,
    open: &Open,
    keys: Column<'_>,
    only: Option<Algorithm>,
    wants_values: bool,
) -> PyResult<Answers> {
    let mut batch = Lookups {
        open,
        only,
        groups: Vec::new(),
        rows: 0,
        room: [0; _],
        answers: Answers::default(),
    };
    if wants_values {
        open.require_values()?;
        batch.answers.values = open.local.index().value_kind().map(|kind| (kind, Vec::new()));
    }
    match keys {
        Column::Native(keys) => py.detach(|| {
            let mut signals = Signals::new();
            keys.for_each(|key| {
                batch.push(key).map_err(|error| at_row(batch.rows, error))?;
                if batch.rows.is_multiple_of(BLOCK) {
                    batch.flush().and_then(|()| signals.check())
                } else {
                    Ok(())
                }
            })
        })?,
        Column::Objects(keys) => {
            for key in keys {
                key::with(&key?, |key| batch.push(Some(key)))
                    .map_err(|error| at_row(batch.rows, error))?;
                if batch.rows.is_multiple_of(OBJECT_BLOCK) {
                    py.detach(|| batch.flush()).and_then(|()| py.check_signals())?;
                }
            }
        }
    }
    py.detach(|| batch.flush().and_then(|()| open.settle(Ok(batch.answers))))
}

impl Lookups<'_> {
    #[inline(always)]
    fn push(&mut self, key: Option<Given<'_>>) -> PyResult<()> {
        match key {
            None => self.answers.nulls.push(self.rows),
            Some(key) => {
                let digest = key.digest(self.open, &mut self.room)?;
                let known = self
                    .groups
                    .iter()
                    .position(|group| group.table.algorithm().digest_len() == digest.len());
                let number = known.unwrap_or(self.groups.len());
                if known.is_none() {
                    self.groups.push(group(self.open, self.only, digest.len())?);
                }
                self.groups[number].digests.extend_from_slice(digest);
                self.groups[number].rows.push(self.rows);
            }
        }
        self.rows += 1;
        Ok(())
    }

    fn flush(&mut self) -> PyResult<()> {
        let (local, Answers { found, values, .. }) = (&self.open.local, &mut self.answers);
        found.resize(self.rows, false);
        let looked_up = self.groups.iter_mut().try_for_each(|Group { table, digests, rows }| {
            let mut slots = vec![None; rows.len()];
            local.slots(table, digests, &mut slots)?;
            rows.iter().zip(&slots).for_each(|(&row, slot)| found[row] = slot.is_some());
            if let Some((_, values)) = values {
                values.resize(self.rows, None);
                table.request_values(&slots);
                for (&row, slot) in
                    rows.iter().zip(slots).filter_map(|(row, slot)| Some((row, slot?)))
                {
                    values[row] = local.value(table, slot)?;
                }
            }
            digests.clear();
            rows.clear();
            Ok(())
        });
        values.iter_mut().for_each(|(_, values)| values.resize(self.rows, None));
        looked_up.or_else(|error| self.open.settle(Err(error)))
    }
}

#[cold]
fn group(open: &Open, only: Option<Algorithm>, len: usize) -> PyResult<Group<'_>> {
    if let Some(only) = only.filter(|only| only.digest_len() != len) {
        return Err(DigestError::new_err(format!(
            "expected {only} digests of {} bytes, found {len}",
            only.digest_len()
        )));
    }
    Ok(Group { table: *open.table(len)?.0, digests: Vec::new(), rows: Vec::new() })
}
