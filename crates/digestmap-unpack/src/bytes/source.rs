//! Reads a file or a stream in order, and can look ahead without consuming. Every format reads from
//! a [`Source`] and takes no more than is its own, so whatever follows an archive is still there.

use std::io::{self, BufRead, Read};
use std::path::Path;

use rawzip::ReaderAt;

use super::readers::again;
use super::spool;
use super::stored::Stored;
use crate::errors::cut_off;

/// How much is read at a time.
const BUFFER: usize = 64 << 10;

pub(crate) struct Source<'a> {
    origin: Origin<'a>,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been read and not consumed.
    start: usize,
    end: usize,
    /// The offset of the next byte to consume.
    position: u64,
    /// How the input ended, once it has. The bytes before a failure are still given out, because
    /// they may hold whole members. A terminal would wait for a second end, so it is not asked again.
    ending: Option<io::Result<()>>,
}

enum Origin<'a> {
    Stored(Stored),
    Stream(Box<dyn Read + 'a>),
}

impl<'a> Source<'a> {
    fn new(origin: Origin<'a>, position: u64) -> Self {
        Self { origin, buffer: Vec::new(), start: 0, end: 0, position, ending: None }
    }

    pub fn of_stream(input: impl Read + 'a) -> Self {
        Self::new(Origin::Stream(Box::new(input)), 0)
    }

    /// Reads `bytes` from offset `position` on.
    pub fn of_stored(bytes: Stored, position: u64) -> Self {
        Self::new(Origin::Stored(bytes), position)
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The whole input, unless it is a stream.
    pub fn stored(&self) -> Option<&Stored> {
        match &self.origin {
            Origin::Stored(bytes) => Some(bytes),
            Origin::Stream(_) => None,
        }
    }

    /// The whole input. The rest of a stream is copied to `folder`, and keeps its offsets.
    pub fn into_stored(mut self, folder: &Path) -> io::Result<Stored> {
        let position = self.position;
        match self.origin {
            Origin::Stored(bytes) => Ok(bytes),
            Origin::Stream(_) => Stored::of_file(spool::at_offset(&mut self, position, folder)?),
        }
    }

    /// The next `len` bytes, or as many as come before the input ends or fails. If it fails before
    /// the first of them, that is an error.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        // Whoever looks at a header in a file may skip what follows, so no more is read.
        self.fill(len, if self.stored().is_some() { len } else { len.max(BUFFER) })?;
        Ok(&self.buffer[self.start..self.end.min(self.start + len)])
    }

    /// Has at least `least` bytes in the buffer if there are so many, and reads up to `most`.
    fn fill(&mut self, least: usize, most: usize) -> io::Result<()> {
        if self.end - self.start < least && self.ending.is_none() {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            // A small member gets a small buffer. The extra byte is for the read that finds the end.
            let left = self.stored().map(|bytes| bytes.len().saturating_sub(self.position) + 1);
            let most = left.map_or(most, |left| left.min(most as u64) as usize);
            let mut buffer = std::mem::take(&mut self.buffer);
            buffer.resize(buffer.len().max(most), 0);
            while self.end < least && self.ending.is_none() {
                self.end += self.fetch(&mut buffer[self.end..most]);
            }
            self.buffer = buffer;
        }
        match &self.ending {
            Some(Err(error)) if self.start == self.end && least > 0 => Err(again(error)),
            _ => Ok(()),
        }
    }

    /// Reads the bytes that follow those in the buffer, and notes an end or a failure.
    fn fetch(&mut self, into: &mut [u8]) -> usize {
        let offset = self.position + (self.end - self.start) as u64;
        let read = match &mut self.origin {
            Origin::Stored(bytes) => bytes.read_at(into, offset),
            Origin::Stream(input) => input.read(into),
        };
        match read {
            Ok(len @ 1..) => return len,
            Ok(_) => self.ending = Some(Ok(())),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => self.ending = Some(Err(error)),
        }
        0
    }

    /// Passes over exactly `len` bytes.
    pub fn skip(&mut self, mut len: u64) -> io::Result<()> {
        if len > (self.end - self.start) as u64
            && self.stored().is_some_and(|bytes| len <= bytes.len().saturating_sub(self.position))
        {
            (self.start, self.end, self.position) = (0, 0, self.position + len);
            return Ok(());
        }
        while len > 0 {
            match len.min(self.fill_buf()?.len() as u64) {
                0 => return Err(cut_off()),
                some => {
                    self.consume(some as usize);
                    len -= some;
                }
            }
        }
        Ok(())
    }

    /// Passes over `len` bytes of padding. Not every writer pads its last member.
    pub fn skip_padding(&mut self, len: u64) -> io::Result<()> {
        let len = match self.stored() {
            Some(bytes) => len.min(bytes.len().saturating_sub(self.position)),
            None => self.peek(len as usize)?.len() as u64,
        };
        self.skip(len)
    }

    /// Passes over zeros, and says whether anything follows them.
    pub fn skip_zeros(&mut self) -> io::Result<bool> {
        loop {
            let bytes = self.fill_buf()?;
            match bytes.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(!bytes.is_empty()),
                zeros => self.consume(zeros),
            }
        }
    }

    /// Takes back the last `bytes` that were consumed, from a decoder that has read too far.
    pub fn unread(&mut self, mut bytes: Vec<u8>) {
        self.position -= bytes.len() as u64;
        bytes.extend_from_slice(&self.buffer[self.start..self.end]);
        (self.start, self.end, self.buffer) = (0, bytes.len(), bytes);
    }
}

impl BufRead for Source<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fill(1, BUFFER)?;
        Ok(&self.buffer[self.start..self.end])
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
        self.position += len as u64;
    }
}

impl Read for Source<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.start == self.end
            && self.ending.is_none()
            && into.len() >= BUFFER / 2
            && let len @ 1.. = self.fetch(into)
        {
            self.position += len as u64;
            return Ok(len);
        }
        if into.is_empty() {
            return Ok(0);
        }
        let len = self.fill_buf()?.read(into)?;
        self.consume(len);
        Ok(len)
    }
}
