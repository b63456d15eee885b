//! Bytes that can be read in any order, and by any thread.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rawzip::{FileReader, ReaderAt};

use crate::errors::cut_off;

/// A stretch of a file, or of memory. A clone shares the bytes, and has a position of its own.
#[derive(Clone)]
pub struct Stored {
    medium: Medium,
    start: u64,
    len: u64,
    position: u64,
}

#[derive(Clone)]
enum Medium {
    Memory(Arc<Vec<u8>>),
    /// The file, and a count of the bytes that are read from it, if one is wanted.
    File(Arc<FileReader>, Option<Arc<AtomicU64>>),
}

impl Stored {
    /// All of `file`. On Windows, reading moves the position of other handles to it.
    pub fn of_file(file: File) -> io::Result<Self> {
        let len = file.metadata()?.len();
        Ok(Self { medium: Medium::File(Arc::new(file.into()), None), start: 0, len, position: 0 })
    }

    /// Bytes in memory.
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self {
            len: bytes.len() as u64,
            medium: Medium::Memory(bytes.into()),
            start: 0,
            position: 0,
        }
    }

    /// Has each read of a file added to `total`.
    pub fn counted_in(mut self, total: Arc<AtomicU64>) -> Self {
        if let Medium::File(_, count) = &mut self.medium {
            *count = Some(total);
        }
        self
    }

    /// The length in bytes.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are no bytes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// As many of the bytes in `range` as there are.
    pub fn slice(&self, range: Range<u64>) -> Self {
        let end = range.end.min(self.len);
        let start = range.start.min(end);
        Self {
            medium: self.medium.clone(),
            start: self.start + start,
            len: end - start,
            position: 0,
        }
    }

    /// The same bytes in memory of their own, so that they keep no larger buffer alive.
    pub fn into_memory(self) -> io::Result<Self> {
        match &self.medium {
            Medium::Memory(bytes) if bytes.len() as u64 == self.len => Ok(self),
            _ => Ok(Self::of_bytes(self.window(0, self.len as usize)?.into_owned())),
        }
    }

    /// The `len` bytes at `offset`, or as many of them as there are.
    pub fn window(&self, offset: u64, len: usize) -> io::Result<Cow<'_, [u8]>> {
        let offset = offset.min(self.len);
        let len = (self.len - offset).min(len as u64) as usize;
        if let Medium::Memory(bytes) = &self.medium {
            return Ok(bytes[(self.start + offset) as usize..][..len].into());
        }
        let mut bytes = vec![0; len];
        self.read_exact_at(&mut bytes, offset).map(|()| bytes.into())
    }
}

impl ReaderAt for Stored {
    /// Fails if a file has become shorter, so that half a member is never taken for a whole one.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        if len == 0 {
            return Ok(0);
        }
        let (buffer, offset) = (&mut buffer[..len], self.start + offset);
        let read = match &self.medium {
            Medium::Memory(bytes) => bytes.read_at(buffer, offset)?,
            Medium::File(file, count) => {
                let read = file.read_at(buffer, offset)?;
                count.as_ref().map(|count| count.fetch_add(read as u64, Relaxed));
                read
            }
        };
        if read == 0 { Err(cut_off()) } else { Ok(read) }
    }
}

impl Read for Stored {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_at(buffer, self.position).inspect(|&len| self.position += len as u64)
    }
}

impl Seek for Stored {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(by) => self.len.checked_add_signed(by),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
