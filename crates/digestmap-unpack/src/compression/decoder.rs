//! Reads the frames of a stream as one, and counts the memory that they take.

use std::io::{self, Read};

use super::frame::Frame;
use super::header::{Compression, skippable_len};
use crate::bytes::source::Source;
use crate::errors::damaged;
use crate::limits::{Held, Memory};

/// More than any frame's header.
const HEADER: usize = 2048;

/// Counts a decompressor's window as the output fills it.
pub(crate) struct Windowed<'a, R> {
    pub input: R,
    size: u64,
    output: u64,
    held: Held<'a>,
}

impl<'a, R> Windowed<'a, R> {
    pub fn new(input: R, size: u64, memory: &'a Memory<'a>) -> io::Result<Self> {
        Ok(Self { input, size, output: 0, held: memory.hold(0)? })
    }
}

impl<R: Read> Read for Windowed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.held.fill_window(self.size, self.output + buffer.len() as u64)?;
        self.input.read(buffer).inspect(|&len| self.output += len as u64)
    }
}

/// Decodes frames for as long as they follow each other. Zeros after a frame are padding, as bsdtar
/// writes to a pipe.
pub(crate) struct Decoder<'a> {
    compression: Compression,
    memory: &'a Memory<'a>,
    frame: Option<Windowed<'a, Box<Frame<'a>>>>,
    /// The input, after the last frame. If neither is there, the decoder has failed.
    rest: Option<Source<'a>>,
}

impl<'a> Decoder<'a> {
    pub fn new(
        compression: Compression,
        input: Source<'a>,
        memory: &'a Memory<'a>,
    ) -> io::Result<Self> {
        let mut decoder = Self { compression, memory, frame: None, rest: None };
        decoder.start(input).map(|()| decoder)
    }

    /// Starts on the next frame, if one follows.
    fn start(&mut self, mut input: Source<'a>) -> io::Result<()> {
        let can_skip = matches!(self.compression, Compression::Zstd | Compression::Lz4);
        while input.skip_zeros()?
            && let Some(len) = skippable_len(input.peek(8)?).filter(|_| can_skip)
        {
            input.skip(len)?;
        }
        let head = input.peek(HEADER)?;
        if Compression::of(head) != Some(self.compression) {
            self.rest = Some(input);
            return Ok(());
        }
        let window = self.compression.window(head);
        let frame = Frame::start(self.compression, input, window)?;
        self.frame = Some(Windowed::new(frame, window, self.memory)?);
        Ok(())
    }

    /// What follows the last frame, once a read has returned nothing.
    pub fn finish(self) -> io::Result<Source<'a>> {
        self.rest.ok_or_else(failed)
    }
}

fn failed() -> io::Error {
    damaged("the compressed stream is invalid")
}

impl Read for Decoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() && self.rest.is_none() {
            if let len @ 1.. = self.frame.as_mut().ok_or_else(failed)?.read(buffer)? {
                return Ok(len);
            }
            let frame = self.frame.take().ok_or_else(failed)?.input;
            self.start(frame.finish()?)?;
        }
        Ok(0)
    }
}
