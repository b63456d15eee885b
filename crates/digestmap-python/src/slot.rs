//! A place that any Python thread may empty. The GIL is its lock: another would slow each lookup.

use std::cell::{Ref, RefCell};

use pyo3::Python;

pub struct Slot<T>(RefCell<Option<T>>);

// SAFETY: every access needs the GIL, which the module asks for even where it is optional. A `Ref`
// is not `Send`, so it cannot be used or dropped while the GIL is released.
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
