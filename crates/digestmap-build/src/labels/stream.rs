//! Labels in a temporary file: each is its length, in LEB128, and then its text.

use std::cmp::Ordering;
use std::io::{self, Read, Write};
use std::ops::Range;

use crate::Error;
use crate::budget::release_step;
use crate::temp_file::{Reader, TempFile, Writer};

/// Appends a label, and returns the bytes that it took.
#[inline]
pub(super) fn write_label(out: &mut Writer<'_>, label: &[u8]) -> io::Result<u64> {
    let (mut rest, mut written) = (label.len(), label.len() as u64 + 1);
    while rest >= 0x80 {
        out.write_all(&[rest as u8 | 0x80])?;
        (rest, written) = (rest >> 7, written + 1);
    }
    out.write_all(&[rest as u8])?;
    out.write_all(label).map(|()| written)
}

/// Reads labels one after another. It holds only the start of a long label, so that thousands of
/// cursors fit in memory whatever the labels are.
pub(super) struct Cursor<'a> {
    file: &'a TempFile,
    input: Reader<'a>,
    bytes: Range<u64>,
    /// Where the current label's text is.
    text: Range<u64>,
    head: Vec<u8>,
    longest_head: usize,
    /// Where the space that was given back ends.
    released: u64,
}

impl<'a> Cursor<'a> {
    /// A cursor before the first label in `bytes`, which takes about `memory`.
    pub fn new(file: &'a TempFile, bytes: Range<u64>, memory: usize) -> Self {
        Self {
            file,
            input: file.reader(bytes.clone(), memory / 2),
            text: bytes.start..bytes.start,
            released: bytes.start,
            bytes,
            head: Vec::new(),
            longest_head: memory / 2,
        }
    }

    /// Moves to the next label, and returns whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Error> {
        if self.text.end == self.bytes.end {
            return Ok(false);
        }
        self.file.checked(self.read_label()).map(|()| true)
    }

    #[inline]
    fn read_label(&mut self) -> io::Result<()> {
        let (mut start, mut len) = (self.text.end, 0);
        for shift in (0..63).step_by(7) {
            let mut byte = [0];
            self.input.read_exact(&mut byte)?;
            (start, len) = (start + 1, len | u64::from(byte[0] & 0x7f) << shift);
            if byte[0] < 0x80 {
                break;
            }
        }
        if start + len > self.bytes.end {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.text = start..start + len;
        self.head.resize(len.min(self.longest_head as u64) as usize, 0);
        self.input.read_exact(&mut self.head)?;
        self.input.seek_relative((len - self.head.len() as u64) as i64)
    }

    #[inline]
    fn is_held_whole(&self) -> bool {
        self.head.len() as u64 == self.text.end - self.text.start
    }

    /// The current label. A long one is read into `spare`.
    #[inline]
    pub fn label<'b>(&'b self, spare: &'b mut Vec<u8>) -> Result<&'b [u8], Error> {
        if self.is_held_whole() {
            return Ok(&self.head);
        }
        spare.resize((self.text.end - self.text.start) as usize, 0);
        self.file.read_at(spare, self.text.start)?;
        Ok(spare)
    }

    /// Compares the current labels of two cursors that were given the same memory.
    #[inline]
    pub fn compare(&self, other: &Self) -> Result<Ordering, Error> {
        match self.head.cmp(&other.head) {
            Ordering::Equal => Ok(self.label(&mut Vec::new())?.cmp(other.label(&mut Vec::new())?)),
            order => Ok(order),
        }
    }

    /// Now and then, gives back the space of the labels before the current one.
    #[inline]
    pub fn release_passed(&mut self) {
        if self.text.start - self.released >= release_step(self.bytes.end - self.bytes.start) {
            self.file.release(self.bytes.start..self.text.start);
            self.released = self.text.start;
        }
    }
}
