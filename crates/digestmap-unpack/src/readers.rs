//! Small adapters of [`Read`], and helpers for reading headers.

use std::io::{self, Read};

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
            0 if self.0.limit() > 0 && !buffer.is_empty() => {
                Err(io::ErrorKind::UnexpectedEof.into())
            }
            len => Ok(len),
        }
    }
}

/// The bytes of a member that cannot be read at all.
pub(crate) struct Unreadable(pub io::Error);

impl Read for Unreadable {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }
}

/// Shows `observe` the bytes of each read. After any failure every later read fails too, because a
/// decoder that has failed may then claim to have ended well.
pub(crate) struct Observed<R, F> {
    input: R,
    observe: F,
    failure: Option<Unreadable>,
}

impl<R: Read, F: FnMut(&[u8]) -> io::Result<()>> Observed<R, F> {
    pub fn new(input: R, observe: F) -> Self {
        Self { input, observe, failure: None }
    }
}

impl<R: Read, F: FnMut(&[u8]) -> io::Result<()>> Read for Observed<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(failure) = &mut self.failure {
            return failure.read(buffer);
        }
        match self.input.read(buffer).and_then(|len| (self.observe)(&buffer[..len]).map(|()| len)) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                self.failure.insert(Unreadable(error)).read(buffer)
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

/// Passes over exactly `len` bytes.
pub(crate) fn skip(input: &mut dyn Read, len: u64) -> io::Result<()> {
    drain(&mut Exact(input.take(len)))
}

/// Reads `input` to its end, which is where a checksum is compared.
pub fn drain(input: &mut dyn Read) -> io::Result<()> {
    io::copy(input, &mut io::sink()).map(drop)
}

/// The number that `text` spells in `radix`, with any spaces around it.
pub(crate) fn number(text: &[u8], radix: u32) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(text.trim_ascii()).ok()?, radix).ok()
}
