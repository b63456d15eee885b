//! ar archives, such as `.deb` packages and static libraries, with GNU or BSD long names.
//!
//! The ar crate allocates whatever length a header claims for a name, so a hostile file aborts it.

use std::io::{self, Read};

use digestmap_support::attributes::Attributes;

use crate::bytes::readers::{Exact, number, up_to};
use crate::bytes::source::Source;
use crate::errors::damaged;
use crate::limits::Memory;
use crate::member::{Visit, pass_file};

pub(crate) const MAGIC: &[u8] = b"!<arch>\n";
const HEADER: usize = 60;

/// The name field and the length in a member's `header`.
pub(crate) fn parse(header: &[u8]) -> Option<(&[u8], u64)> {
    let header = header.get(..HEADER).filter(|header| header.ends_with(b"`\n"))?;
    Some((header[..16].trim_ascii_end(), number(&header[48..58], 10)?))
}

fn broken() -> io::Error {
    damaged("in the ar archive: a member's header is invalid")
}

/// Nothing marks an archive's end. So `bytes` that are no header are taken to follow the archive,
/// unless they look like a header that is cut off or damaged.
fn resembles_header(bytes: &[u8]) -> bool {
    match bytes.len() {
        0 => false,
        HEADER => bytes.ends_with(b"`\n") || number(&bytes[48..58], 10).is_some(),
        _ => bytes.iter().all(|byte| (b' '..=b'~').contains(byte)),
    }
}

fn read_names(input: &mut dyn Read, len: u64, memory: &Memory<'_>) -> io::Result<Vec<u8>> {
    memory.check_headers(len)?;
    up_to(&mut Exact(input.take(len)), len as usize)
}

fn until<'a>(bytes: &'a [u8], ends: &[u8]) -> &'a [u8] {
    bytes.split(|byte| ends.contains(byte)).next().unwrap_or_default()
}

pub(crate) fn entries<E: From<io::Error>>(
    input: &mut Source<'_>,
    memory: &Memory<'_>,
    visit: Visit<'_, E>,
) -> Result<(), E> {
    input.skip(MAGIC.len() as u64)?;
    let (mut long_names, mut held) = (Vec::new(), memory.hold(0)?);
    loop {
        let header = input.peek(HEADER)?.to_vec();
        let Some((field, len)) = parse(&header) else {
            let is_damaged = !header.starts_with(MAGIC) && resembles_header(&header);
            return if is_damaged { Err(broken().into()) } else { Ok(()) };
        };
        input.skip(HEADER as u64)?;
        let end = input.position() + len;
        let name = match field {
            b"//" => {
                held.add(len)?;
                long_names = read_names(input, len, memory)?;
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
                let name_len = number(digits, 10).filter(|&name_len| name_len <= len);
                let name = read_names(input, name_len.ok_or_else(broken)?, memory)?;
                Some(until(&name, b"\0").to_vec())
            }
            _ => Some(field.to_vec()),
        };
        let rest = end - input.position();
        let [modified, mode, owner] = [(16..28, 10), (40..48, 8), (28..34, 10)]
            .map(|(field, radix)| number(&header[field], radix));
        let attributes = Attributes::of_unix(modified, mode, owner);
        match name.filter(|name| !name.starts_with(b"__.SYMDEF")) {
            Some(name) => {
                pass_file(input, rest, name.strip_suffix(b"/").unwrap_or(&name), attributes, visit)?
            }
            None => input.skip(rest)?,
        }
        input.skip_padding(len % 2)?;
    }
}
