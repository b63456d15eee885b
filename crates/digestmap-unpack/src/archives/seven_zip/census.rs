//! Counts the memory that a 7z archive's directory will take, before the crate reads it.
//!
//! The crate allocates for as many files as the directory claims, and a compressed directory of a few
//! kilobytes can claim millions. This reads as far as that number, and keeps next to nothing. The
//! layout is that of `7zFormat.txt` in 7-Zip's source.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use super::coders;
use crate::bytes::readers::{Exact, drain, up_to};
use crate::bytes::stored::Stored;
use crate::errors::damaged;
use crate::limits::{Held, Memory};

// The bytes that the crate keeps for each of these, a file's name apart.
const FILE_COST: u64 = 144;
const STREAM_COST: u64 = 24;
const CODER_COST: u64 = 400;

// What a byte says comes next.
const END: u8 = 0x00;
const PLAIN: u8 = 0x01;
const PROPERTIES: u8 = 0x02;
const STREAMS: u8 = 0x04;
const FILES: u8 = 0x05;
const PACKED_STREAMS: u8 = 0x06;
const BLOCKS: u8 = 0x07;
const MEMBER_STREAMS: u8 = 0x08;
const SIZES: u8 = 0x09;
const CRCS: u8 = 0x0a;
const BLOCK_CODERS: u8 = 0x0b;
const BLOCK_SIZES: u8 = 0x0c;
const STREAM_COUNTS: u8 = 0x0d;
const COMPRESSED: u8 = 0x17;

/// Counts the directory that lies at `range` of the archive, until the result is dropped.
pub(super) fn hold_directory<'a>(
    archive: &Stored,
    range: Range<u64>,
    memory: &'a Memory<'a>,
) -> io::Result<Held<'a>> {
    let held = memory.hold(range.end - range.start)?;
    let mut census = Census::new(Box::new(archive.slice(range)), held);
    if census.accept(COMPRESSED)? {
        let FirstBlock { packed, coders, lens } = census.streams()?;
        let start = packed.start.saturating_add(super::START);
        let mut input: Box<dyn Read> =
            Box::new(archive.slice(start..packed.end.saturating_add(super::START)));
        for ((id, settings), &len) in coders.iter().zip(&lens) {
            // The bytes count once as they are, and again for the names that are made of them.
            census.held.add(len.saturating_add(len / 2))?;
            memory.hold(coders::coder_window(id, settings, len))?;
            input = Box::new(coders::decoder(id, settings, len, input)?.take(len));
        }
        census = Census::new(input, census.held);
    }
    census.expect(PLAIN)?;
    if census.accept(PROPERTIES)? {
        while !census.accept(END)? {
            census.byte()?;
            census.number().and_then(|len| census.skip(len))?;
        }
    }
    if census.accept(STREAMS)? {
        census.streams()?;
    }
    if census.accept(FILES)? {
        census.count(FILE_COST)?;
    }
    Ok(census.held)
}

/// Where a compressed directory is, and how to decode it.
#[derive(Default)]
struct FirstBlock {
    packed: Range<u64>,
    /// The identifier and the settings of each coder, and the length of each one's output.
    coders: Vec<(Vec<u8>, Vec<u8>)>,
    lens: Vec<u64>,
}

struct Census<'a> {
    input: BufReader<Box<dyn Read>>,
    /// A byte that was read, and was not the one asked for.
    next: Option<u8>,
    held: Held<'a>,
}

fn broken() -> io::Error {
    damaged("in the 7z archive: the directory is invalid")
}

impl<'a> Census<'a> {
    fn new(input: Box<dyn Read>, held: Held<'a>) -> Self {
        Self { input: BufReader::new(input), next: None, held }
    }

    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.next.take().map_or_else(|| self.input.read_exact(&mut byte).map(|()| byte[0]), Ok)
    }

    /// Consumes the next byte if it is `wanted`.
    fn accept(&mut self, wanted: u8) -> io::Result<bool> {
        self.next = Some(self.byte()?).filter(|&byte| byte != wanted);
        Ok(self.next.is_none())
    }

    fn expect(&mut self, wanted: u8) -> io::Result<()> {
        self.accept(wanted)?.then_some(()).ok_or_else(broken)
    }

    fn skip(&mut self, len: u64) -> io::Result<()> {
        drain(&mut Exact((&mut self.input).take(len)))
    }

    fn bytes(&mut self, len: u64) -> io::Result<Vec<u8>> {
        self.held.add(len)?;
        up_to(&mut Exact((&mut self.input).take(len)), len as usize)
    }

    /// The first byte has a high bit set for each byte that follows, and then the number's top bits.
    fn number(&mut self) -> io::Result<u64> {
        let first = self.byte()?;
        let more = first.leading_ones();
        let top = (u64::from(first) & 0x7f >> more).checked_shl(8 * more).unwrap_or(0);
        (0..more).try_fold(top, |number, i| Ok(number | u64::from(self.byte()?) << (8 * i)))
    }

    fn skip_numbers(&mut self, count: u64) -> io::Result<()> {
        (0..count).try_for_each(|_| self.number().map(drop))
    }

    /// A number of things that take `cost` bytes each.
    fn count(&mut self, cost: u64) -> io::Result<u64> {
        let count = self.number()?;
        self.held.add(count.saturating_mul(cost)).map(|()| count)
    }

    /// Passes over the CRCs of `count` streams, if any come next. Returns which streams have one.
    fn crcs(&mut self, count: u64) -> io::Result<Vec<bool>> {
        let mut has_crc = vec![self.accept(CRCS)?; count as usize];
        if self.next.is_none() && self.byte()? == 0 {
            let bits = self.bytes(count.div_ceil(8))?;
            (0..has_crc.len()).for_each(|i| has_crc[i] = bits[i / 8] << (i % 8) >= 0x80);
        }
        self.skip(4 * has_crc.iter().filter(|&&has| has).count() as u64).map(|()| has_crc)
    }

    fn streams(&mut self) -> io::Result<FirstBlock> {
        let (mut first, mut has_crc) = (FirstBlock::default(), Vec::new());
        if self.accept(PACKED_STREAMS)? {
            let (start, count) = (self.number()?, self.count(STREAM_COST)?);
            if self.accept(SIZES)? && count > 0 {
                first.packed = start..start.saturating_add(self.number()?);
                self.skip_numbers(count - 1)?;
            }
            self.crcs(count)?;
            self.expect(END)?;
        }
        if self.accept(BLOCKS)? {
            self.expect(BLOCK_CODERS)?;
            let (count, mut outputs) = (self.count(STREAM_COST)?, 0);
            self.expect(0)?;
            for number in 0..count {
                outputs += self.block(&mut first, number == 0)?;
            }
            self.expect(BLOCK_SIZES)?;
            first.lens = (0..outputs).map(|_| self.number()).collect::<io::Result<_>>()?;
            has_crc = self.crcs(count)?;
            self.expect(END)?;
        }
        if self.accept(MEMBER_STREAMS)? {
            let (has_counts, mut sizes, mut crcs) = (self.accept(STREAM_COUNTS)?, 0, 0);
            for has_crc in has_crc {
                let count = if has_counts { self.count(STREAM_COST)? } else { 1 };
                // The last size follows from the block's, and so does the CRC of a block's only stream.
                sizes += count.saturating_sub(1);
                crcs += if count == 1 && has_crc { 0 } else { count };
            }
            if self.accept(SIZES)? {
                self.skip_numbers(sizes)?;
            }
            self.crcs(crcs)?;
            self.expect(END)?;
        }
        self.expect(END).map(|()| first)
    }

    /// Reads the coders of one block, and returns how many outputs they have.
    fn block(&mut self, first: &mut FirstBlock, is_first: bool) -> io::Result<u64> {
        let (mut inputs, mut outputs) = (0, 0);
        for _ in 0..self.count(CODER_COST)? {
            let flags = self.byte()?;
            let id = self.bytes((flags & 15).into())?;
            for streams in [&mut inputs, &mut outputs] {
                *streams += if flags & 0x10 != 0 { self.count(STREAM_COST)? } else { 1 };
            }
            let settings_len = if flags & 0x20 != 0 { self.number()? } else { 0 };
            let settings = self.bytes(settings_len)?;
            first.coders.extend(is_first.then_some((id, settings)));
        }
        // Each output but one is bound to an input. The other inputs are listed, if there are several.
        let bound = outputs.checked_sub(1).ok_or_else(broken)?;
        let free = inputs.checked_sub(bound).ok_or_else(broken)?;
        self.skip_numbers(2 * bound + if free > 1 { free } else { 0 }).map(|()| outputs)
    }
}
