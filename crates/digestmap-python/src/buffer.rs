//! Keys of one width in a buffer: packed digests, or a NumPy array.

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::errors::DigestError;
use crate::key::{Given, Keys, is_hex};

#[derive(Clone, Copy)]
enum Item {
    Bytes,
    Padded,
    /// Four bytes a character, and zeros after the last.
    Wide,
}

pub struct Buffer {
    buffer: PyUntypedBuffer,
    item: Item,
    width: usize,
}

impl Buffer {
    /// `lens` are the lengths that packed digests could have.
    pub fn new(buffer: PyUntypedBuffer, keys: &impl Keys, lens: &[usize]) -> PyResult<Self> {
        if !buffer.is_c_contiguous() {
            return Err(PyValueError::new_err("the buffer has gaps; pass a contiguous copy"));
        }
        let format = buffer.format().to_bytes();
        let (item, width) = match (format.last(), buffer.item_size(), buffer.shape()) {
            (Some(b'B' | b'b' | b'c'), 1, [_]) => (Item::Bytes, None),
            (Some(b'B' | b'b' | b'c'), 1, &[_, width @ (1..)])
            | (Some(b'x'), width @ 1.., &[_]) => (Item::Bytes, Some(width)),
            (Some(b's'), width @ 1.., [_]) => (Item::Padded, Some(width)),
            (Some(b'w'), width @ 4.., [_]) if !format.starts_with(b">") => {
                (Item::Wide, Some(width))
            }
            _ => {
                return Err(PyTypeError::new_err(
                    "an array of keys is one column of strings or bytes, or rows of uint8",
                ));
            }
        };
        let mut this = Self { buffer, item, width: 1 };
        this.width = width.map_or_else(|| packed_len(this.bytes(), keys, lens), Ok)?;
        Ok(this)
    }

    fn bytes(&self) -> &[u8] {
        match self.buffer.len_bytes() {
            0 => &[],
            // SAFETY: the buffer is contiguous, and its owner keeps it in place until it is released.
            len => unsafe { std::slice::from_raw_parts(self.buffer.buf_ptr().cast(), len) },
        }
    }

    pub fn for_each(
        &self,
        mut take: impl FnMut(Option<Given<'_>>) -> PyResult<()>,
    ) -> PyResult<()> {
        let mut text = Vec::new();
        self.bytes().chunks_exact(self.width).try_for_each(|item| {
            take(Some(match self.item {
                Item::Bytes => Given::Bytes(item),
                Item::Padded => Given::Padded(item),
                Item::Wide => Given::Text(narrow(item.as_chunks().0, &mut text)),
            }))
        })
    }
}

fn narrow<'a>(wide: &[[u8; 4]], text: &'a mut Vec<u8>) -> &'a [u8] {
    let len = wide.iter().rposition(|&unit| unit != [0; 4]).map_or(0, |last| last + 1);
    let units = wide[..len].iter().map(|&unit| u32::from_ne_bytes(unit));
    text.clear();
    if units.clone().fold(0, |all, unit| all | unit) < 128 {
        text.extend(units.map(|unit| unit as u8));
        return text;
    }
    for unit in units {
        match char::from_u32(unit) {
            Some(letter) => text.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes()),
            // Python keeps a byte that is not UTF-8 in the low bits of a surrogate.
            None => text.push(unit as u8),
        }
    }
    text
}

fn packed_len(bytes: &[u8], keys: &impl Keys, lens: &[usize]) -> PyResult<usize> {
    let start = &bytes[..bytes.len().min(32)];
    Err(DigestError::new_err(match *lens {
        _ if keys.are_text() => {
            "text keys have no one length, so they cannot be packed; pass a list".to_owned()
        }
        _ if is_hex(start, keys) => {
            "a packed buffer holds digests, and this is hex; decode it, or split it into a list"
                .to_owned()
        }
        [len] if bytes.len().is_multiple_of(len) => return Ok(len),
        [len] => format!("{} bytes are no whole number of {len}-byte digests", bytes.len()),
        _ => "packed digests do not show their length; name their algorithm with algo=".to_owned(),
    }))
}
