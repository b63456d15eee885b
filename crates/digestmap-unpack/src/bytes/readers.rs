//! Small adapters of [`Read`], and helpers for reading headers.

use std::io::{self, Read};

use crate::errors::{cut_off, damaged};

/// Tells `count` the length of each read.
#[allow(missing_docs)]
pub struct Counted<R, F> {
    pub input: R,
    pub count: F,
}

impl<R: Read, F: Fn(u64)> Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&len| (self.count)(len as u64))
    }
}

/// Reads a [`io::Take`] to its limit, and fails if the input ends first. So half a member is never
/// taken for a whole one.
pub(crate) struct Exact<R>(pub io::Take<R>);

impl<R: Read> Read for Exact<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if self.0.limit() > 0 && !buffer.is_empty() => Err(cut_off()),
            len => Ok(len),
        }
    }
}

/// Fails at its end unless `input` has had exactly this length and, if one is given, this CRC-32.
pub(crate) struct Verified<R> {
    input: R,
    len: u64,
    crc: Option<u32>,
    seen: (u64, crc32fast::Hasher),
}

impl<R> Verified<R> {
    pub fn new(input: R, len: u64, crc: Option<u32>) -> Self {
        Self { input, len, crc, seen: Default::default() }
    }
}

impl<R: Read> Read for Verified<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (read, (len, crc)) = (self.input.read(buffer)?, &mut self.seen);
        *len += read as u64;
        crc.update(&buffer[..read]);
        let has_ended = read == 0 && !buffer.is_empty();
        if *len > self.len || has_ended && *len < self.len {
            Err(damaged("its length is not the one that the archive gives"))
        } else if has_ended && self.crc.is_some_and(|right| right != crc.clone().finalize()) {
            Err(damaged("its checksum is wrong"))
        } else {
            Ok(read)
        }
    }
}

/// `error` once more, for a failure that every later read must report too.
pub(crate) fn again(error: &io::Error) -> io::Error {
    let of_system = error.raw_os_error().map(io::Error::from_raw_os_error);
    of_system.unwrap_or_else(|| io::Error::new(error.kind(), error.to_string()))
}

/// Shows `observe` the bytes of each read. After any failure every later read fails too, because a
/// decoder that has failed may then claim to have ended well.
pub struct Observed<R, F> {
    input: R,
    observe: F,
    failure: Option<io::Error>,
}

impl<R: Read, F: FnMut(&[u8]) -> io::Result<()>> Observed<R, F> {
    /// A failure of `observe` is a failure of the read.
    pub fn new(input: R, observe: F) -> Self {
        Self { input, observe, failure: None }
    }
}

impl<R: Read, F: FnMut(&[u8]) -> io::Result<()>> Read for Observed<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(failure) = &self.failure {
            return Err(again(failure));
        }
        match self.input.read(buffer).and_then(|len| (self.observe)(&buffer[..len]).map(|()| len)) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                Err(again(self.failure.insert(error)))
            }
            read => read,
        }
    }
}

/// Reads until `most` bytes have come, or the input ends.
pub(crate) fn up_to(input: &mut dyn Read, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(most.min(16 << 10));
    input.take(most as u64).read_to_end(&mut bytes).map(|_| bytes)
}

/// Reads `input` to its end, which is where a checksum is compared.
pub fn drain(input: &mut dyn Read) -> io::Result<()> {
    io::copy(input, &mut io::sink()).map(drop)
}

/// The number that `text` spells in `radix`, with any spaces around it.
pub(crate) fn number(text: &[u8], radix: u32) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(text.trim_ascii()).ok()?, radix).ok()
}

/// The little-endian number of `len` bytes at offset `at`, if `bytes` reach that far.
#[inline]
pub(crate) fn little_endian(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    let field = bytes.get(at..)?.get(..len)?;
    Some(field.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// As [`little_endian`], with the highest byte first.
pub(crate) fn big_endian(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    let field = bytes.get(at..)?.get(..len)?;
    Some(field.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// Whether the CRC-32 of the `covered` bytes of `head` stands at offset `at`.
pub(crate) fn has_crc(head: &[u8], covered: std::ops::Range<usize>, at: usize) -> bool {
    let crc = head.get(covered).map(|bytes| u64::from(crc32fast::hash(bytes)));
    crc.is_some() && crc == little_endian(head, at, 4)
}
