//! Many keys, however they are held.

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyString};

use crate::arrow::Chunks;
use crate::buffer::Buffer;
use crate::key::{Given, Keys};

pub enum Column<'py> {
    /// Keys that can be read without the GIL.
    Native(Native),
    Objects(Bound<'py, PyIterator>),
}

pub enum Native {
    Arrow(Chunks),
    Buffer(Buffer),
}

impl<'py> Column<'py> {
    /// `lens` are the lengths that packed digests could have.
    pub fn new(object: &Bound<'py, PyAny>, keys: &impl Keys, lens: &[usize]) -> PyResult<Self> {
        if object.is_instance_of::<PyString>() {
            return Err(PyTypeError::new_err(
                "expected many keys, and this is one str; put it in a list",
            ));
        } else if let Some(chunks) = Chunks::of(object)? {
            return Ok(Self::Native(Native::Arrow(chunks)));
        }
        match PyUntypedBuffer::get(object) {
            Ok(buffer) if buffer.format() != c"O" => {
                Ok(Self::Native(Native::Buffer(Buffer::new(buffer, keys, lens)?)))
            }
            _ => object.try_iter().map(Self::Objects),
        }
    }
}

impl Native {
    /// A null is `None`.
    pub fn for_each(self, take: impl FnMut(Option<Given<'_>>) -> PyResult<()>) -> PyResult<()> {
        match self {
            Self::Arrow(chunks) => chunks.for_each(take),
            Self::Buffer(buffer) => buffer.for_each(take),
        }
    }
}

/// Adds to `error` which of many keys it is about.
#[cold]
pub fn at_row(row: usize, error: PyErr) -> PyErr {
    Python::attach(|py| _ = error.add_note(py, format!("at position {row} of the keys")));
    error
}
