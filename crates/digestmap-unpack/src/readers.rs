//! Small adapters of [`Read`].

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
