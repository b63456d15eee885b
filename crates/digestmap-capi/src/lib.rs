//! The reader for C, and for every language that can call it. `include/digestmap.h` documents the
//! functions.
//!
//! # Safety
//!
//! Every function has the same contract: each pointer is null, or is valid for what the header
//! says; an index or a follower comes from this library and has not been closed;
//! no output overlaps an input.

#![allow(unsafe_code, missing_docs, clippy::missing_safety_doc, reason = "see above")]

mod follower;
mod status;
mod system;

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::mem::MaybeUninit;
use std::sync::Arc;

use digestmap::{Access, Algorithm, CheckedTable, Index, Table, Value, text_digest};
use status::{Failure, guard};

const OK: c_int = 0;
/// Answers that a batch keeps on the stack before it copies them out.
const BLOCK: usize = 512;

#[repr(C)]
pub struct CValue {
    kind: c_int,
    count: u64,
    label: *const u8,
    label_len: usize,
}

impl From<Option<Value<'_>>> for CValue {
    fn from(value: Option<Value<'_>>) -> Self {
        let none = Self { kind: 0, count: 0, label: std::ptr::null(), label_len: 0 };
        match value {
            Some(Value::Count(count)) => Self { kind: 1, count, ..none },
            Some(Value::Label(label)) => {
                Self { kind: 2, label: label.as_ptr(), label_len: label.len(), ..none }
            }
            _ => none,
        }
    }
}

/// A pointer that C lets us write to, or null.
type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// A `digestmap *`: null, or one count of an `Arc`. The other functions take it as a reference.
#[repr(transparent)]
pub struct Handle(*const Index);

impl Handle {
    const NULL: Self = Self(std::ptr::null());

    fn new(index: Arc<Index>) -> Self {
        Self(Arc::into_raw(index))
    }
}

/// How a file is to be mapped; `None` if it is to be read.
fn access(how: c_int) -> Result<Option<Access>, Failure> {
    match how {
        0 => Ok(Some(Access::Random)),
        1 => Ok(Some(Access::Resident)),
        2 => Ok(None),
        _ => Err(Failure::Argument),
    }
}

unsafe fn path_in<'a>(pointer: *const c_char) -> Result<&'a OsStr, Failure> {
    // SAFETY: the contract.
    given(system::path(unsafe { text(pointer) }?.to_bytes()))
}

fn given<T>(pointer: Option<T>) -> Result<T, Failure> {
    pointer.ok_or(Failure::Argument)
}

/// Refuses a null pointer, and a length that no allocation can have.
fn check<T>(pointer: *const T, len: usize) -> Result<(), Failure> {
    given(std::alloc::Layout::array::<T>(len).ok().filter(|_| !pointer.is_null())).map(drop)
}

unsafe fn bytes<'a>(pointer: *const u8, len: usize) -> Result<&'a [u8], Failure> {
    // SAFETY: the pointer is not null, so by the contract it is valid for `len` bytes.
    check(pointer, len).map(|()| unsafe { std::slice::from_raw_parts(pointer, len) })
}

unsafe fn text<'a>(pointer: *const c_char) -> Result<&'a CStr, Failure> {
    // SAFETY: the pointer is not null, so by the contract it is a C string.
    check(pointer, 1).map(|()| unsafe { CStr::from_ptr(pointer) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_open(
    path: *const c_char,
    how: c_int,
    index: Out<'_, Handle>,
) -> c_int {
    guard(|| {
        let index = given(index)?.write(Handle::NULL);
        // SAFETY: the contract.
        let path = unsafe { path_in(path) }?;
        *index = Handle::new(Arc::new(match access(how)? {
            // SAFETY: the header passes on the rule that a mapped file must not change.
            Some(access) => unsafe { Index::map(path, access) }?,
            None => Index::read(path)?,
        }));
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_close(index: Handle) {
    if !index.0.is_null() {
        // SAFETY: by the contract it is from `Handle::new`, and is given back once.
        drop(unsafe { Arc::from_raw(index.0) });
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn digestmap_verify(index: Option<&Index>) -> c_int {
    guard(|| Ok(given(index)?.verify().map(|()| OK)?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_count(
    index: Option<&Index>,
    algorithm: *const c_char,
    count: Out<'_, u64>,
) -> c_int {
    guard(|| {
        // SAFETY: the contract.
        let (index, name) = (given(index)?, given(unsafe { text(algorithm) }?.to_str().ok())?);
        let declared = index.tables().find(|table| table.algorithm().name() == name);
        let table = declared.map_or_else(|| index.table(name.parse()?), Ok)?;
        given(count)?.write(table.len() as u64);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn digestmap_count_all(index: Option<&Index>, count: Out<'_, u64>) -> c_int {
    guard(|| {
        given(count)?.write(given(index)?.len() as u64);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_contains(
    index: Option<&Index>,
    digest: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the contract.
    guard(|| Ok(given(index)?.contains(unsafe { bytes(digest, len) }?)?.into()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_contains_text(
    index: Option<&Index>,
    key: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the contract.
    guard(|| Ok(given(index)?.contains_text(unsafe { bytes(key, len) }?)?.into()))
}

fn hand_over(found: Option<Value<'_>>, value: Out<'_, CValue>) -> Result<c_int, Failure> {
    given(value)?.write(found.into());
    Ok(found.is_some().into())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_get(
    index: Option<&Index>,
    digest: *const u8,
    len: usize,
    value: Out<'_, CValue>,
) -> c_int {
    // SAFETY: the contract.
    guard(|| hand_over(given(index)?.get(unsafe { bytes(digest, len) }?)?, value))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_get_text(
    index: Option<&Index>,
    key: *const u8,
    len: usize,
    value: Out<'_, CValue>,
) -> c_int {
    // SAFETY: the contract.
    guard(|| hand_over(given(index)?.get_text(unsafe { bytes(key, len) }?)?, value))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_note(
    index: Option<&Index>,
    name: *const c_char,
    note: Out<'_, CValue>,
) -> c_int {
    guard(|| {
        // SAFETY: the contract.
        let (index, name) = (given(index)?, unsafe { text(name) }?.to_str().ok());
        hand_over(name.and_then(|name| index.note(name)).map(Value::Label), note)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn digestmap_note_at(
    index: Option<&Index>,
    number: usize,
    name: Out<'_, CValue>,
    note: Out<'_, CValue>,
) -> c_int {
    guard(|| {
        let found = given(index)?.metadata().nth(number).unzip();
        hand_over(found.0.map(Value::Label), name)?;
        hand_over(found.1.map(Value::Label), note)
    })
}

/// C's memory may be uninitialised, so the answers go through a buffer of ours.
unsafe fn batch<'a, A: Copy + Default, T: From<A>>(
    index: Option<&'a Index>,
    (digests, len, count): (*const u8, usize, usize),
    out: *mut T,
    ask: impl Fn(&Table<'a>, &[u8], &mut [A]) -> Result<(), digestmap::Error>,
) -> Result<c_int, Failure> {
    // SAFETY: the contract.
    let digests = unsafe { bytes(digests, given(len.checked_mul(count))?) }?;
    check(out, count)?;
    // SAFETY: the pointer is not null, so by the contract it has room for `count` answers.
    let out = unsafe { std::slice::from_raw_parts_mut(out.cast::<MaybeUninit<T>>(), count) };
    let (table, mut answers) = (given(index)?.table_of_len(len)?, [A::default(); BLOCK]);
    for (digests, out) in digests.chunks(BLOCK * len).zip(out.chunks_mut(BLOCK)) {
        ask(&table, digests, &mut answers[..out.len()])?;
        out.iter_mut().zip(answers).for_each(|(out, answer)| _ = out.write(answer.into()));
    }
    Ok(OK)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_contains_batch(
    index: Option<&Index>,
    digests: *const u8,
    len: usize,
    count: usize,
    found: *mut u8,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe { batch(index, (digests, len, count), found, Table::contains_batch) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_get_batch(
    index: Option<&Index>,
    digests: *const u8,
    len: usize,
    count: usize,
    values: *mut CValue,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe { batch(index, (digests, len, count), values, Table::get_batch) })
}

/// Asks the table for a digest or, if `is_text`, for a text key.
unsafe fn checked<T>(
    index: Option<&Index>,
    (key, len, is_text): (*const u8, usize, bool),
    ask: impl FnOnce(CheckedTable<'_>, &[u8]) -> Result<T, Failure>,
) -> Result<T, Failure> {
    // SAFETY: the contract.
    let (index, key) = (given(index)?, unsafe { bytes(key, len) }?);
    match is_text {
        true => ask(index.table(Algorithm::TEXT)?.checked(), &text_digest(key)),
        false => ask(index.table_of_len(len)?.checked(), key),
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_checked_contains(
    index: Option<&Index>,
    key: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe {
        checked(index, (key, len, false), |table, key| Ok(table.contains(key)?.into()))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_checked_get(
    index: Option<&Index>,
    key: *const u8,
    len: usize,
    value: Out<'_, CValue>,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe {
        checked(index, (key, len, false), |table, key| hand_over(table.get(key)?, value))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_checked_contains_text(
    index: Option<&Index>,
    key: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe {
        checked(index, (key, len, true), |table, key| Ok(table.contains(key)?.into()))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_checked_get_text(
    index: Option<&Index>,
    key: *const u8,
    len: usize,
    value: Out<'_, CValue>,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe {
        checked(index, (key, len, true), |table, key| hand_over(table.get(key)?, value))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_checked_contains_batch(
    index: Option<&Index>,
    digests: *const u8,
    len: usize,
    count: usize,
    found: *mut u8,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe {
        batch(index, (digests, len, count), found, |table, digests, out| {
            table.checked().contains_batch(digests, out)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_checked_get_batch(
    index: Option<&Index>,
    digests: *const u8,
    len: usize,
    count: usize,
    values: *mut CValue,
) -> c_int {
    // SAFETY: the contract.
    guard(|| unsafe {
        batch(index, (digests, len, count), values, |table, digests, out| {
            table.checked().get_batch(digests, out)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn digestmap_strerror(result: c_int) -> *const c_char {
    status::message(result).as_ptr()
}
