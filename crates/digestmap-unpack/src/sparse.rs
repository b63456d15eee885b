//! Sparse files in a pax archive, which the tar crate gives as they are stored: without their holes.
//!
//! GNU tar's manual describes three versions. In 0.0 and 0.1, the map of the stored pieces is among
//! the pax records. In 1.0, which bsdtar writes too, it is at the start of the member.

use std::io::{self, Read};

use crate::damaged;
use crate::readers::Exact;

/// A map with more numbers than this is refused, which bounds its memory at 32 MB.
const MAX_NUMBERS: u64 = 4 << 20;

/// What the pax records say of a sparse member.
#[derive(Default)]
pub(crate) struct Records {
    /// The file's own path. The member's is made up.
    pub path: Option<Vec<u8>>,
    /// The file's length, holes included. `None` if the member is not sparse.
    pub len: Option<u64>,
    /// The offset and the length of each stored piece, in turn.
    map: Vec<u64>,
    has_map_in_data: bool,
}

fn number(text: &[u8]) -> io::Result<u64> {
    let number = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    number.ok_or_else(bad_map)
}

fn bad_map() -> io::Error {
    damaged("the map of a sparse file is invalid")
}

impl Records {
    pub fn add(&mut self, key: &[u8], value: &[u8]) -> io::Result<()> {
        match key.strip_prefix(b"GNU.sparse.").unwrap_or_default() {
            b"name" => self.path = Some(value.to_vec()),
            b"size" | b"realsize" => self.len = Some(number(value)?),
            b"major" => self.has_map_in_data = value != b"0",
            b"map" | b"offset" | b"numbytes" => {
                for text in value.split(|&byte| byte == b',') {
                    self.map.push(number(text)?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The whole file, given the `stored` bytes of its member.
    pub fn expand<R: Read>(mut self, mut stored: R) -> io::Result<impl Read + use<R>> {
        if self.has_map_in_data {
            self.map = read_map(&mut stored)?;
        }
        // An empty piece at the end stands for the last hole.
        self.map.extend([self.len.unwrap_or(0), 0]);
        Ok(Sparse { stored: Exact(stored.take(0)), map: self.map.into_iter(), hole: 0, end: 0 })
    }
}

/// Reads the number of pieces and then their map: decimal lines, padded to whole blocks.
fn read_map(stored: &mut impl Read) -> io::Result<Vec<u64>> {
    let (mut numbers, mut digits) = (Vec::<u64>::new(), Vec::new());
    loop {
        let mut block = [0; 512];
        stored.read_exact(&mut block)?;
        for byte in block {
            if byte != b'\n' && digits.len() < 20 {
                digits.push(byte);
                continue;
            }
            numbers.push(number(&std::mem::take(&mut digits))?);
            if numbers[0] > MAX_NUMBERS / 2 {
                return Err(bad_map());
            } else if numbers.len() as u64 > 2 * numbers[0] {
                return Ok(numbers.split_off(1));
            }
        }
    }
}

struct Sparse<R> {
    /// Limited to the current piece.
    stored: Exact<R>,
    map: std::vec::IntoIter<u64>,
    /// The zeros that are still to come before the current piece, and where that piece ends.
    hole: u64,
    end: u64,
}

impl<R: Read> Read for Sparse<R> {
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
