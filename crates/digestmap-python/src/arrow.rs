//! Columns in and out, by Arrow's PyCapsule interface. What comes in is not copied.

use std::ffi::CStr;

use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi, to_ffi};
use arrow_array::ffi_stream::ArrayStreamReader;
use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::{ArrowError, DataType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::key::Given;

pub type Capsule<'py> = Bound<'py, PyCapsule>;

/// The pieces of a column.
pub struct Chunks(Box<dyn Iterator<Item = Result<ArrayRef, ArrowError>> + Send>);

fn failure(error: ArrowError) -> PyErr {
    PyValueError::new_err(format!("the Arrow column cannot be read: {error}"))
}

fn content<T>(capsule: &Capsule<'_>, name: &CStr) -> PyResult<*mut T> {
    Ok(capsule.pointer_checked(Some(name))?.as_ptr().cast())
}

impl Chunks {
    /// `None` if `object` is no Arrow column.
    pub fn of(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        if let Some(export) = object.getattr_opt("__arrow_c_array__")? {
            let (schema, array): (Capsule<'_>, Capsule<'_>) = export.call0()?.extract()?;
            let (schema, array) = (
                content::<FFI_ArrowSchema>(&schema, c"arrow_schema")?,
                content(&array, c"arrow_array")?,
            );
            // SAFETY: capsules of these names hold these structures, and the array is ours to move.
            let data = unsafe { from_ffi(FFI_ArrowArray::from_raw(array), &*schema) };
            return Ok(Some(Self(Box::new([data.map(make_array)].into_iter()))));
        }
        let Some(export) = object.getattr_opt("__arrow_c_stream__")? else { return Ok(None) };
        let stream: Capsule<'_> = export.call0()?.extract()?;
        // SAFETY: a capsule of this name holds a stream that is ours to move.
        let reader =
            unsafe { ArrayStreamReader::from_raw(content(&stream, c"arrow_array_stream")?) };
        Ok(Some(Self(Box::new(reader.map_err(failure)?))))
    }

    pub fn for_each(
        mut self,
        mut take: impl FnMut(Option<Given<'_>>) -> PyResult<()>,
    ) -> PyResult<()> {
        self.0.try_for_each(|chunk| visit(&*chunk.map_err(failure)?, &mut take))
    }
}

fn visit(
    array: &dyn Array,
    take: &mut impl FnMut(Option<Given<'_>>) -> PyResult<()>,
) -> PyResult<()> {
    // A table of one column, such as a query's result, stands for that column.
    let (array, outer_nulls) = match array.as_struct_opt().map(|table| table.columns()) {
        Some([only]) => (&**only, array.nulls()),
        _ => (array, None),
    };
    // A categorical column has numbers, and a list of what they stand for.
    let categories = array.as_any_dictionary_opt().filter(|column| !column.values().is_empty());
    let (values, numbers) = categories
        .map_or((array, None), |column| (&**column.values(), Some(column.normalized_keys())));
    let nulls = array.logical_nulls();
    let is_null =
        |row| [outer_nulls, nulls.as_ref()].iter().flatten().any(|nulls| nulls.is_null(row));
    macro_rules! each {
        ($kind:ident, $values:expr) => {{
            let values = $values;
            (0..array.len()).try_for_each(|row| {
                let position = numbers.as_ref().map_or(row, |numbers| numbers[row]);
                take((!is_null(row)).then(|| Given::$kind(values.value(position).as_ref())))
            })
        }};
    }
    match values.data_type() {
        DataType::Utf8 => each!(Text, values.as_string::<i32>()),
        DataType::LargeUtf8 => each!(Text, values.as_string::<i64>()),
        DataType::Utf8View => each!(Text, values.as_string_view()),
        DataType::Binary => each!(Bytes, values.as_binary::<i32>()),
        DataType::LargeBinary => each!(Bytes, values.as_binary::<i64>()),
        DataType::BinaryView => each!(Bytes, values.as_binary_view()),
        DataType::FixedSizeBinary(_) => each!(Bytes, values.as_fixed_size_binary()),
        _ if array.logical_null_count() == array.len() => {
            (0..array.len()).try_for_each(|_| take(None))
        }
        other => Err(PyTypeError::new_err(format!(
            "keys are one column of strings or binary, not {other}"
        ))),
    }
}

/// What `__arrow_c_array__` returns.
pub fn export<'py>(py: Python<'py>, array: &dyn Array) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
    let (array, schema) = to_ffi(&array.to_data()).map_err(failure)?;
    let schema = schema.with_flags(arrow_schema::ffi::Flags::NULLABLE).map_err(failure)?;
    Ok((
        PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
        PyCapsule::new_with_value(py, array, c"arrow_array")?,
    ))
}
