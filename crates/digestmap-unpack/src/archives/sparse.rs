//! Sparse files in a tar archive, which are stored without their holes.
//!
//! GNU tar's manual describes four versions. In the old one, the map of the stored pieces is in the
//! member's header. In 0.0 and 0.1, it is among the pax records. In 1.0, which bsdtar writes too, it is
//! at the start of the member.

use std::io::{self, Read};

use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use crate::bytes::readers::Exact;
use crate::errors::damaged;
use crate::limits::{Held, Memory};

/// What the headers say of a sparse member.
#[derive(Default)]
pub(super) struct Map {
    /// The file's own path. The member's is made up.
    pub path: Option<Vec<u8>>,
    /// The file's length, holes included. `None` if the member is not sparse.
    len: Option<u64>,
    /// The offset and the length of each stored piece, in turn.
    pieces: Vec<u64>,
    is_in_data: bool,
}

fn number(text: &[u8]) -> io::Result<u64> {
    let number = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    number.ok_or_else(bad_map)
}

fn bad_map() -> io::Error {
    damaged("the map of a sparse file is invalid")
}

impl Map {
    pub fn is_sparse(&self) -> bool {
        self.len.is_some()
    }

    /// Takes in a pax record.
    pub fn add(&mut self, key: &[u8], value: &[u8]) -> io::Result<()> {
        match key.strip_prefix(b"GNU.sparse.").unwrap_or_default() {
            b"name" => self.path = Some(value.to_vec()),
            b"size" | b"realsize" => self.len = Some(number(value)?),
            b"major" => self.is_in_data = value != b"0",
            b"map" | b"offset" | b"numbytes" => {
                for text in value.split(|&byte| byte == b',') {
                    self.pieces.push(number(text)?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads the old map, from `header` and the blocks that continue it.
    pub fn read_old(
        &mut self,
        header: &Header,
        input: &mut dyn Read,
        memory: &Memory<'_>,
    ) -> io::Result<()> {
        let header = header.as_gnu().ok_or_else(bad_map)?;
        self.len = Some(header.real_size().map_err(|_| bad_map())?);
        self.add_old(&header.sparse)?;
        let (mut goes_on, mut bytes) = (header.is_extended(), 0);
        while goes_on {
            let mut block = GnuExtSparseHeader::new();
            input.read_exact(block.as_mut_bytes())?;
            self.add_old(block.sparse())?;
            (goes_on, bytes) = (block.is_extended(), bytes + 512);
            memory.check_headers(bytes)?;
        }
        Ok(())
    }

    fn add_old(&mut self, pieces: &[GnuSparseHeader]) -> io::Result<()> {
        for piece in pieces.iter().filter(|piece| !piece.is_empty()) {
            for number in [piece.offset(), piece.length()] {
                self.pieces.push(number.map_err(|_| bad_map())?);
            }
        }
        Ok(())
    }

    /// The whole file, given the `stored` bytes of its member.
    pub fn expand<'a>(
        mut self,
        mut stored: impl Read + 'a,
        memory: &'a Memory<'a>,
    ) -> io::Result<impl Read + 'a> {
        let mut held = memory.hold(size_of_val(&self.pieces[..]) as u64)?;
        if self.is_in_data {
            self.pieces = read_map(&mut stored, &mut held)?;
        }
        // An empty piece at the end stands for the last hole.
        self.pieces.extend([self.len.unwrap_or(0), 0]);
        let (stored, map) = (Exact(stored.take(0)), self.pieces.into_iter());
        Ok(Sparse { stored, map, hole: 0, end: 0, _held: held })
    }
}

/// Reads the number of pieces and then their map: decimal lines, padded to whole blocks.
fn read_map(stored: &mut impl Read, held: &mut Held<'_>) -> io::Result<Vec<u64>> {
    let (mut count, mut numbers, mut digits) = (None, Vec::new(), Vec::new());
    loop {
        let mut block = [0; 512];
        stored.read_exact(&mut block)?;
        for byte in block {
            if byte != b'\n' && digits.len() < 20 {
                digits.push(byte);
                continue;
            }
            let number = number(&std::mem::take(&mut digits))?;
            match count {
                Some(_) => numbers.push(number),
                None => held.add(count.insert(number).saturating_mul(16))?,
            }
            if count == Some(numbers.len() as u64 / 2) {
                return Ok(numbers);
            }
        }
    }
}

struct Sparse<'a, R> {
    /// Limited to the current piece.
    stored: Exact<R>,
    map: std::vec::IntoIter<u64>,
    /// The zeros that are still to come before the current piece, and where that piece ends.
    hole: u64,
    end: u64,
    _held: Held<'a>,
}

impl<R: Read> Read for Sparse<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.hole == 0 && self.stored.0.limit() == 0 {
            let Some(offset) = self.map.next() else { return Ok(0) };
            let len = self.map.next().ok_or_else(bad_map)?;
            self.hole = offset.checked_sub(self.end).ok_or_else(bad_map)?;
            self.end = offset.checked_add(len).ok_or_else(bad_map)?;
            self.stored.0.set_limit(len);
        }
        if self.hole == 0 {
            return self.stored.read(buffer);
        }
        let len = io::repeat(0).take(self.hole).read(buffer)?;
        self.hole -= len as u64;
        Ok(len)
    }
}
