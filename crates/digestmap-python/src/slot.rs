//! Holds an open index, which any Python thread may close. The GIL is the lock, because a lock of
//! our own would slow each lookup.

use std::cell::{Ref, RefCell};

use pyo3::exceptions::PyImportError;
use pyo3::prelude::*;

/// Fails if Python runs without its GIL. The module asks for one, but `PYTHON_GIL=0` overrides that.
pub fn require_gil(py: Python<'_>) -> PyResult<()> {
    match py.import("sys")?.getattr_opt("_is_gil_enabled")? {
        Some(is_enabled) if !is_enabled.call0()?.is_truthy()? => Err(PyImportError::new_err(
            "digestmap needs the GIL; run Python without PYTHON_GIL=0 and -X gil=0",
        )),
        _ => Ok(()),
    }
}

pub struct Slot<T>(RefCell<Option<T>>);

// SAFETY: every access needs the GIL, and `require_gil` keeps the module from loading without
// one. A `Ref` is not `Send`, so it cannot be used or dropped while the GIL is released.
unsafe impl<T: Send + Sync> Sync for Slot<T> {}

impl<T> Slot<T> {
    pub fn new(value: T) -> Self {
        Self(RefCell::new(Some(value)))
    }

    /// Run no Python code while the result lives: another thread could then try to empty the slot.
    #[inline(always)]
    pub fn get<'a>(&'a self, _: Python<'a>) -> Option<Ref<'a, T>> {
        Ref::filter_map(self.0.borrow(), Option::as_ref).ok()
    }

    pub fn take(&self, _: Python<'_>) -> Option<T> {
        self.0.take()
    }
}
