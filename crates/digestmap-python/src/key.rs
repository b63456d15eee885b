//! Turns what Python gives into a digest.

use std::borrow::Cow;

use digestmap::format::{MAX_DIGEST_LEN, MIN_DIGEST_LEN};
use digestmap::text_digest;
use digestmap_support::escape::excerpt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyMemoryView, PyString};

use crate::errors::DigestError;

/// Room for any digest.
pub type Room = [u8; MAX_DIGEST_LEN];

/// A key as it was given.
#[derive(Clone, Copy)]
pub enum Given<'a> {
    Text(&'a [u8]),
    /// A digest, or its hex.
    Bytes(&'a [u8]),
    /// The same, in a NumPy array, which fills a short item with zeros.
    Padded(&'a [u8]),
}

/// What an index, or a build, expects its keys to be.
pub trait Keys {
    fn are_text(&self) -> bool;
    /// Whether digests of `len` bytes are expected.
    fn expects(&self, len: usize) -> bool;
    /// Whether an item that is `digest` followed by zeros should be read as `digest`.
    fn is_padded(&self, digest: &[u8]) -> bool;
}

/// Whether `bytes` are hex that was not decoded. A real digest is all hex digits with odds of 2^-113
/// or less, but a made-up one may be one byte many times over.
#[inline]
pub fn is_hex(bytes: &[u8], keys: &impl Keys) -> bool {
    bytes.len() >= 2 * MIN_DIGEST_LEN
        && bytes.iter().all(u8::is_ascii_hexdigit)
        && !(bytes.iter().all(|&byte| byte == bytes[0]) && keys.expects(bytes.len()))
}

impl<'a> Given<'a> {
    #[inline(always)]
    pub fn digest<'b>(self, keys: &impl Keys, room: &'b mut Room) -> PyResult<&'b [u8]>
    where
        'a: 'b,
    {
        let (bytes, is_text) = match self {
            Self::Text(text) => (text, true),
            Self::Bytes(bytes) => (bytes, false),
            Self::Padded(item) => (unpadded(item, keys), false),
        };
        if keys.are_text() {
            room[..16].copy_from_slice(&text_digest(bytes));
            return Ok(&room[..16]);
        } else if !is_text && !is_hex(bytes, keys) {
            return Ok(bytes);
        }
        let len = bytes.len() / 2;
        match room.get_mut(..len).filter(|_| len >= MIN_DIGEST_LEN && bytes.len() % 2 == 0) {
            Some(digest) => match faster_hex::hex_decode(bytes, digest).is_ok() {
                true => Ok(digest),
                false => Err(malformed(bytes)),
            },
            None => Err(malformed(bytes)),
        }
    }
}

/// Removes NumPy's padding. A digest may end in zeros of its own, so `keys` chooses the length.
fn unpadded<'a>(item: &'a [u8], keys: &impl Keys) -> &'a [u8] {
    let trimmed = &item[..item.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    if trimmed.len() == item.len() || keys.are_text() || is_hex(trimmed, keys) {
        return trimmed;
    }
    let mut readings = (trimmed.len().max(MIN_DIGEST_LEN)..=item.len()).map(|len| &item[..len]);
    readings.find(|digest| keys.is_padded(digest)).unwrap_or(item)
}

#[cold]
fn malformed(text: &[u8]) -> PyErr {
    DigestError::new_err(format!(
        "\"{}\" is not a digest: expected an even number of hex digits, 32 to 128 of them",
        excerpt(text)
    ))
}

/// Passes `object` to `take` as a key. No Python code runs once `take` has been called.
#[inline(always)]
pub fn with<T>(
    object: &Bound<'_, PyAny>,
    take: impl FnOnce(Given<'_>) -> PyResult<T>,
) -> PyResult<T> {
    let copied;
    take(match object.cast_exact::<PyString>().ok().and_then(|text| text.to_str().ok()) {
        Some(text) => Given::Text(text.as_bytes()),
        None => match object.cast_exact::<PyBytes>() {
            Ok(bytes) => Given::Bytes(bytes.as_bytes()),
            Err(_) => {
                copied = unusual(object)?;
                if object.is_instance_of::<PyString>() {
                    Given::Text(&copied)
                } else {
                    Given::Bytes(&copied)
                }
            }
        },
    })
}

#[cold]
fn unusual<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<Cow<'a, [u8]>> {
    let bytes = if let Ok(text) = object.cast::<PyString>() {
        // As file names that are not UTF-8 are.
        text.call_method1("encode", ("utf-8", "surrogateescape"))
            .map_err(|_| malformed(text.to_string_lossy().as_bytes()))?
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(bytes.as_bytes().into());
    } else if object.is_instance_of::<PyByteArray>() || object.is_instance_of::<PyMemoryView>() {
        object.py().get_type::<PyBytes>().call1((object,))?
    } else {
        return Err(PyTypeError::new_err(format!(
            "a key is a str or bytes, not {}",
            object.get_type().name()?
        )));
    };
    Ok(bytes.cast::<PyBytes>()?.as_bytes().to_vec().into())
}
