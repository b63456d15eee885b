//! The native part of the Python package. `python/digestmap` wraps it, and `_native.pyi` there
//! states its types.

#[allow(unsafe_code)]
mod arrow;
mod batch;
#[allow(unsafe_code)]
mod buffer;
mod build;
mod column;
mod errors;
mod index;
mod interrupt;
mod key;
mod open;
mod options;

mod scan;
#[allow(unsafe_code)]
mod slot;

use std::ffi::OsString;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: digestmap_cli::Reporting = digestmap_cli::Reporting;

/// Runs the command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| digestmap_cli::run(words))
}

// `slot` relies on the GIL.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    slot::require_gil(module.py())?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<index::Reader>()?;
    module.add_class::<batch::Answers>()?;
    module.add_class::<scan::Scan>()?;
    module.add_function(wrap_pyfunction!(build::build, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
