//! ar archives, such as `.deb` packages and static libraries, with GNU or BSD long names.
//!
//! The ar crate allocates whatever length a header claims for a name, so a hostile file aborts it.

use std::io::{self, Read};

use crate::readers::{Exact, skip, up_to};
use crate::{Entry, VisitEntry, damaged, drain, number};

pub(crate) const MAGIC: &[u8] = b"!<arch>\n";
const HEADER: usize = 60;
/// The most bytes in the table of long names, or in one name.
const MAX_NAMES: u64 = 8 << 20;

/// The name field and the length in a member's `header`.
pub(crate) fn parse(header: &[u8]) -> Option<(&[u8], u64)> {
    let header = header.get(..HEADER).filter(|header| header.ends_with(b"`\n"))?;
    Some((header[..16].trim_ascii_end(), number(&header[48..58], 10)?))
}

fn broken() -> io::Error {
    damaged("in the ar archive: a member's header is invalid")
}

fn read_names(input: &mut dyn Read, len: u64) -> io::Result<Vec<u8>> {
    if len > MAX_NAMES { Err(broken()) } else { up_to(&mut Exact(input.take(len)), len as usize) }
}

fn until<'a>(bytes: &'a [u8], ends: &[u8]) -> &'a [u8] {
    bytes.split(|byte| ends.contains(byte)).next().unwrap_or_default()
}

pub(crate) fn entries(input: &mut dyn Read, visit: VisitEntry<'_, io::Error>) -> io::Result<()> {
    skip(input, MAGIC.len() as u64)?;
    let mut long_names = Vec::new();
    loop {
        let header = up_to(input, HEADER)?;
        if header.is_empty() {
            return Ok(());
        }
        let (field, len) = parse(&header).ok_or_else(broken)?;
        let mut bytes = Exact((&mut *input).take(len));
        let name = match field {
            b"//" => {
                long_names = read_names(&mut bytes, len)?;
                None
            }
            [b'/', digits @ ..] => match number(digits, 10) {
                Some(at) => {
                    Some(until(long_names.get(at as usize..).ok_or_else(broken)?, b"\n\0").to_vec())
                }
                // This is the linker's table of symbols, which is no file.
                None => None,
            },
            [b'#', b'1', b'/', digits @ ..] if !digits.is_empty() => {
                let name = read_names(&mut bytes, number(digits, 10).ok_or_else(broken)?)?;
                Some(until(&name, b"\0").to_vec())
            }
            _ => Some(field.to_vec()),
        };
        if let Some(name) = name.filter(|name| !name.starts_with(b"__.SYMDEF")) {
            visit(name.strip_suffix(b"/").unwrap_or(&name), Entry::File(&mut bytes))?;
        }
        drain(&mut bytes)?;
        // A member of odd length is padded, though not every writer pads the last.
        up_to(input, len as usize % 2)?;
    }
}
