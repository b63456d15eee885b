//! The exception for each error.

use std::io;
use std::path::Path;

use digestmap::Error;
use digestmap_jobs::ErrorKind;
use pyo3::exceptions::PyOSError;
use pyo3::{PyErr, PyTypeInfo, import_exception};

import_exception!(digestmap._errors, BuildError);
import_exception!(digestmap._errors, ClosedError);
import_exception!(digestmap._errors, DamagedIndexError);
import_exception!(digestmap._errors, DigestError);
import_exception!(digestmap._errors, NoTableError);
import_exception!(digestmap._errors, NoValuesError);

#[cold]
pub fn closed() -> PyErr {
    ClosedError::new_err("the index is closed")
}

#[cold]
pub fn no_values() -> PyErr {
    NoValuesError::new_err(
        "the index stores no values; ask with `in`, or build it with values=\"label\" or \"count\"",
    )
}

/// The exception that fits `error`, or else a `T`.
#[cold]
pub fn of<T: PyTypeInfo>(error: anyhow::Error) -> PyErr {
    let text = format!("{error:#}");
    match (error.downcast_ref::<Error>(), error.downcast_ref::<io::Error>()) {
        (Some(Error::Io(cause)), _) | (_, Some(cause)) if cause.raw_os_error().is_some() => {
            of_system(cause, text, None)
        }
        (Some(Error::NoTable { .. }), _) => NoTableError::new_err(text),
        (Some(Error::NoValues), _) => no_values(),
        (Some(Error::NoTableOfLength { .. } | Error::DigestLength { .. }), _) => {
            DigestError::new_err(text)
        }
        (Some(_), _) => DamagedIndexError::new_err(text),
        _ => PyErr::new::<T, _>(text),
    }
}

/// As [`of`], for the error of a job.
#[cold]
pub fn of_job<T: PyTypeInfo>(error: digestmap_jobs::Error) -> PyErr {
    let text = error.describe(as_keyword);
    match (error.kind(), error.io_error()) {
        (_, Some(cause)) if cause.raw_os_error().is_some() => of_system(cause, text, None),
        (ErrorKind::Index | ErrorKind::Io(_), _) => DamagedIndexError::new_err(text),
        _ => PyErr::new::<T, _>(text),
    }
}

/// An option of a job as Python has it, such as `skip_bad=True` or `format="text"`.
pub fn as_keyword(option: &str) -> String {
    let (field, value) = option.split_once(' ').unzip();
    let keyword = match field.unwrap_or(option) {
        "algorithms" => "algo",
        "columns" => "column",
        field => field,
    };
    match (keyword, value) {
        (_, Some(value)) => format!("{keyword}={:?}", value.trim_matches('\'')),
        ("skip_bad" | "allow_empty" | "force" | "truncate" | "ordered" | "strict", _) => {
            format!("{keyword}=True")
        }
        _ => format!("{keyword}="),
    }
}

/// `OSError` turns itself into `FileNotFoundError` and the like, by the number.
pub fn of_system(cause: &io::Error, text: String, path: Option<&Path>) -> PyErr {
    let Some(code) = cause.raw_os_error() else { return PyOSError::new_err(text) };
    let text = text.replace(&format!(" (os error {code})"), "");
    let path = path.map(|path| path.as_os_str().to_owned());
    // The last is the number as Windows has it. Other systems pass over it.
    match cfg!(windows) {
        true => PyOSError::new_err((0, text, path, code)),
        false => PyOSError::new_err((code, text, path)),
    }
}
