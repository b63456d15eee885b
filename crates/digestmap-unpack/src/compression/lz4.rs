//! The two formats of lz4. The lz4_flex crate decodes both, but takes a cut between two blocks for the
//! end of the stream, and cannot tell where the legacy format ends.

use std::io::{self, Read};

use lz4_flex::frame::FrameDecoder;

use crate::bytes::readers::{Exact, little_endian};
use crate::bytes::source::Source;
use crate::errors::{cut_off, damaged};

const LEGACY_BLOCK: usize = 8 << 20;
/// What a block of the legacy format can grow to, if its data does not compress.
pub(super) const MAX_PACKED_BLOCK: usize = LEGACY_BLOCK + LEGACY_BLOCK / 255 + 16;

pub(super) struct Frame<'a> {
    decoder: FrameDecoder<Watched<'a>>,
    /// Where the four zeros that end the frame stand among its last eight bytes.
    end_mark: usize,
}

/// Remembers the last bytes that were read, and whether a read has failed or found the end.
struct Watched<'a> {
    input: Source<'a>,
    last: u64,
    is_spent: bool,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.input.read(buffer);
        self.is_spent |= !buffer.is_empty() && !matches!(read, Ok(1..));
        let bytes = &buffer[..read?];
        let last = &bytes[bytes.len().saturating_sub(8)..];
        self.last = last.iter().fold(self.last, |all, &byte| all << 8 | u64::from(byte));
        Ok(bytes.len())
    }
}

impl<'a> Frame<'a> {
    pub fn start(mut input: Source<'a>) -> io::Result<Self> {
        let has_checksum = input.peek(5)?.get(4).is_some_and(|flags| flags & 4 != 0);
        let decoder = FrameDecoder::new(Watched { input, last: 0, is_spent: false });
        Ok(Self { decoder, end_mark: if has_checksum { 0 } else { 4 } })
    }

    pub fn finish(self) -> Source<'a> {
        self.decoder.into_inner().input
    }
}

impl Read for Frame<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.decoder.read(buffer)?;
            let Watched { last, is_spent, .. } = self.decoder.get_ref();
            if *is_spent {
                return Err(cut_off());
            }
            // An empty block gives nothing too.
            if len > 0 || last.to_be_bytes()[self.end_mark..][..4] == [0; 4] {
                return Ok(len);
            }
        }
    }
}

/// A mark, and then blocks, each after its length. Nothing marks the end.
pub(super) struct Legacy<'a> {
    input: Source<'a>,
    packed: Vec<u8>,
    block: Vec<u8>,
    unread: std::ops::Range<usize>,
    total: u32,
}

impl<'a> Legacy<'a> {
    pub fn start(mut input: Source<'a>) -> io::Result<Self> {
        input.skip(4)?;
        Ok(Self { input, packed: Vec::new(), block: vec![0; LEGACY_BLOCK], unread: 0..0, total: 0 })
    }

    pub fn finish(self) -> Source<'a> {
        self.input
    }

    /// Returns whether there was another block.
    fn next_block(&mut self) -> io::Result<bool> {
        let next = self.input.peek(5)?;
        let len = match little_endian(next, 0, 4) {
            // Linux's build appends the length of the whole output.
            Some(len) if next.len() == 4 && len == u64::from(self.total) => {
                return self.input.skip(4).map(|()| false);
            }
            Some(len) if (1..=MAX_PACKED_BLOCK as u64).contains(&len) => len,
            None if self.unread.end == LEGACY_BLOCK && next.iter().any(|&byte| byte != 0) => {
                return Err(cut_off());
            }
            _ => return Ok(false),
        };
        self.input.skip(4)?;
        self.packed.clear();
        Exact((&mut self.input).take(len)).read_to_end(&mut self.packed)?;
        let len =
            lz4_flex::block::decompress_into(&self.packed, &mut self.block).map_err(damaged)?;
        (self.unread, self.total) = (0..len, self.total.wrapping_add(len as u32));
        Ok(true)
    }
}

impl Read for Legacy<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() && self.next_block()? {}
        let len = (&self.block[self.unread.clone()]).read(buffer)?;
        self.unread.start += len;
        Ok(len)
    }
}
