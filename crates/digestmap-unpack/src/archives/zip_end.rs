//! Finds a zip archive by its *end record*, as unzip and the JVM do.
//!
//! The record says how long the archive's directory is, and at which offset. The directory lies just
//! before the record, so the two positions show what the offsets count from. That is the start of the
//! file, or the end of whatever was put before the archive.

use std::io;
use std::ops::Range;

use memchr::memmem;

use crate::bytes::readers::little_endian;
use crate::bytes::stored::Stored;

/// What each member starts with.
pub(crate) const MEMBER: &[u8] = b"PK\x03\x04";
const DIRECTORY_ENTRY: &[u8] = b"PK\x01\x02";
const END: &[u8] = b"PK\x05\x06";
const END_LEN: usize = 22;
/// An archive that needs 64 bits has these two records before its end record.
const END_64: &[u8] = b"PK\x06\x06";
const END_64_LEN: usize = 56;
const LOCATOR: &[u8] = b"PK\x06\x07";
const LOCATOR_LEN: usize = 20;
/// How far from the end of its archive the record can start: a comment may follow it.
pub(crate) const TAIL: usize = END_LEN + u16::MAX as usize;

/// An end record that has a directory before it, or says that the archive is empty.
#[derive(Clone, Copy)]
pub(crate) struct End {
    /// Where the record starts, and where its comment ends.
    pub offset: u64,
    pub end: u64,
    /// The position that the archive's offsets count from. It is below 0 if a prefix was cut away.
    pub base: i64,
    /// Whether the directory lies elsewhere than just before the record, as in Firefox's `omni.ja`.
    pub is_detached: bool,
    /// Whether this is the last part of an archive that was split into several files.
    pub is_split: bool,
}

impl End {
    pub const LEN: u64 = END_LEN as u64;
}

/// Where the first member's header is, if `head` starts as a zip archive does.
pub(crate) fn start(head: &[u8]) -> Option<usize> {
    // These mark an archive that was to be split and fitted in one piece, and a Java module.
    let markers = [b"PK\x07\x08", b"PK00", b"JM\x01\x00"];
    let mut at = if markers.iter().any(|marker| head.starts_with(*marker)) { 4 } else { 0 };
    (head[at..].starts_with(MEMBER) || head[at..].starts_with(END)).then_some(())?;
    // Android's build tools fill gaps with entries that have no name and no data.
    while head[at..].starts_with(MEMBER)
        && little_endian(head, at + 18, 8) == Some(0)
        && little_endian(head, at + 26, 2) == Some(0)
        && let Some(next) = little_endian(head, at + 28, 2).map(|len| at + 30 + len as usize)
        && head.get(next..).is_some_and(|rest| rest.starts_with(MEMBER))
    {
        at = next;
    }
    Some(at)
}

/// Whether `header` is a member's, with fields that make sense.
pub(crate) fn is_sound_member(header: &[u8]) -> bool {
    let name = little_endian(header, 26, 2).and_then(|len| header.get(30..30 + len as usize));
    // No version or method that has been defined has a number above 99.
    header.starts_with(MEMBER)
        && name.is_some_and(|name| !name.is_empty() && !name.contains(&0))
        && header[4] < 100
        && little_endian(header, 8, 2) < Some(100)
}

/// Whether `tail`, the last bytes of a file, has an end record that counts some members and whose
/// comment ends with the file.
pub(crate) fn ends_with_record(tail: &[u8]) -> bool {
    memmem::find_iter(tail, END).any(|at| {
        let field = |offset| little_endian(tail, at + offset, 2);
        field(10) > Some(0)
            && field(20).is_some_and(|len| at + END_LEN + len as usize == tail.len())
    })
}

/// Whether `tail` has the mark of an end record at all.
pub(crate) fn has_mark(tail: &[u8]) -> bool {
    memmem::find(tail, END).is_some()
}

/// The last end record that starts within `range` of `bytes`.
pub(crate) fn find(bytes: &Stored, mut range: Range<u64>) -> io::Result<Option<End>> {
    while !range.is_empty() {
        let start = range.start.max(range.end.saturating_sub(TAIL as u64));
        let window = bytes.window(start, (range.end - start) as usize + END.len() - 1)?;
        // Searching forwards is many times as fast as searching backwards.
        for at in Vec::from_iter(memmem::find_iter(&window, END)).into_iter().rev() {
            if let Some(end) = read(bytes, start + at as u64)? {
                return Ok(Some(end));
            }
        }
        range.end = start;
    }
    Ok(None)
}

fn read(bytes: &Stored, offset: u64) -> io::Result<Option<End>> {
    let before = offset.min((END_64_LEN + LOCATOR_LEN) as u64) as usize;
    let window = bytes.window(offset - before as u64, before + END_LEN)?;
    let (extension, record) = window.split_at(before);
    let Some(comment_len) = little_endian(record, 20, 2) else { return Ok(None) };
    let field = |bytes, at, len| little_endian(bytes, at, len).unwrap_or(0);
    let has_locator =
        before >= LOCATOR_LEN && extension[before - LOCATOR_LEN..].starts_with(LOCATOR);
    let (records_start, disk, directory_len, directory) =
        match has_locator && extension.starts_with(END_64) {
            true => (
                offset - before as u64,
                field(extension, 16, 4),
                field(extension, 40, 8),
                field(extension, 48, 8),
            ),
            false => (offset, field(record, 4, 2), field(record, 12, 4), field(record, 16, 4)),
        };
    let starts = |at: u64, mark: &[u8]| bytes.window(at, mark.len()).map(|found| *found == *mark);
    let is_empty = directory_len == 0 && field(record, 10, 2) == 0;
    let (base, is_detached) = match records_start.checked_sub(directory_len) {
        Some(found) if is_empty || starts(found, DIRECTORY_ENTRY)? => {
            ((found as i64).checked_sub_unsigned(directory), false)
        }
        _ if directory < offset && starts(directory, DIRECTORY_ENTRY)? => (Some(0), true),
        // The 64-bit record is longer than usual.
        _ if has_locator && starts(field(extension, before - 12, 8), END_64)? => (Some(0), false),
        _ => (None, false),
    };
    let end = offset + End::LEN + comment_len;
    Ok(base.map(|base| End { offset, end, base, is_detached, is_split: disk > 0 }))
}
