//! cpio archives: the new ASCII format of rpm and initramfs, the old ASCII one, and the binary one.
//! rpm 6 has a fourth, which rpm 4 also writes for files of over 4 GB.
//!
//! The cpio crate reads only the first, and GNU cpio and bsdtar write the others by default.

use std::collections::BTreeMap;
use std::io::{self, Read};

use digestmap_support::attributes::Attributes;

use super::rpm::Files;
use crate::bytes::readers::{Exact, drain, number, up_to};
use crate::bytes::source::Source;
use crate::errors::damaged;
use crate::limits::Memory;
use crate::member::{Entry, Input, Visit, pass_file};

const MAX_NAME: u64 = 64 << 10;
/// The mark of rpm's own format, whose header has only the number of a file in the package's list.
pub(crate) const STRIPPED: &[u8] = b"07070X";
const TYPE: u64 = 0o170_000;
const REGULAR: u64 = 0o100_000;
const FOLDER: u64 = 0o040_000;
const SYMBOLIC_LINK: u64 = 0o120_000;

struct Header {
    /// The header's own length, and the multiple to which names and contents are padded.
    len: u64,
    alignment: u64,
    /// The device and the inode, which the names of one file share.
    file: (u64, u64),
    mode: u64,
    owner: Option<u64>,
    modified: Option<u64>,
    links: u64,
    name_len: u64,
    size: u64,
    /// The sum of the file's bytes, in the one format that has it.
    sum: Option<u32>,
}

/// The length of the header that starts with `magic`.
fn header_len(magic: &[u8]) -> Option<usize> {
    match magic.get(..6)? {
        b"070701" | b"070702" => Some(110),
        b"070707" => Some(76),
        [0xc7, 0x71, ..] | [0x71, 0xc7, ..] => Some(26),
        _ => None,
    }
}

fn parse(bytes: &[u8]) -> Option<Header> {
    let bytes = bytes.get(..header_len(bytes)?)?;
    let hex = |field: usize| number(&bytes[6 + 8 * field..][..8], 16);
    let octal = |at: usize, len: usize| number(&bytes[at..at + len], 8);
    let word = |i: usize| {
        let two = [bytes[2 * i], bytes[2 * i + 1]];
        u64::from(if bytes[0] == 0xc7 { u16::from_le_bytes(two) } else { u16::from_be_bytes(two) })
    };
    let len = bytes.len() as u64;
    let header = match len {
        110 => Header {
            len,
            alignment: 4,
            file: (hex(7)? << 32 | hex(8)?, hex(0)?),
            mode: hex(1)?,
            owner: hex(2),
            modified: hex(5),
            links: hex(4)?,
            name_len: hex(11)?,
            size: hex(6)?,
            sum: (bytes[5] == b'2').then_some(hex(12)? as u32),
        },
        76 => Header {
            len,
            alignment: 1,
            file: (octal(6, 6)?, octal(12, 6)?),
            mode: octal(18, 6)?,
            owner: octal(24, 6),
            modified: octal(48, 11),
            links: octal(36, 6)?,
            name_len: octal(59, 6)?,
            size: octal(65, 11)?,
            sum: None,
        },
        _ => Header {
            len,
            alignment: 2,
            file: (word(1), word(2)),
            mode: word(3),
            owner: Some(word(4)),
            modified: Some(word(8) << 16 | word(9)),
            links: word(6),
            name_len: word(10),
            size: word(11) << 16 | word(12),
            sum: None,
        },
    };
    (2..=MAX_NAME).contains(&header.name_len).then_some(header)
}

/// Whether `head` starts with a header and a whole name. The binary format's mark is only two bytes.
pub(crate) fn is_start(head: &[u8]) -> bool {
    let name = parse(head)
        .and_then(|header| head.get(header.len as usize..)?.get(..header.name_len as usize));
    matches!(name, Some([name @ .., 0]) if name.iter().all(|&byte| byte >= b' '))
}

/// The new format stores the contents of a file with hard links once, and its other names as empty.
#[derive(Default)]
struct LinkedFile {
    name_with_contents: Option<Vec<u8>>,
    other_names: Vec<Vec<u8>>,
    attributes: Attributes,
}

/// Reads one archive, and stops right after its trailer. `files` is the list of the rpm package that
/// the archive is in.
pub(crate) fn entries<E: From<io::Error>>(
    input: &mut Source<'_>,
    files: Option<&Files<'_>>,
    memory: &Memory<'_>,
    visit: Visit<'_, E>,
) -> Result<(), E> {
    let (mut linked, mut held) = (BTreeMap::<_, LinkedFile>::new(), memory.hold(0)?);
    loop {
        let (header, name) = match files {
            Some(files) if input.peek(STRIPPED.len())? == STRIPPED => {
                stripped_header(input, files)?
            }
            _ => read_header(input)?,
        };
        if name == b"TRAILER!!!" {
            break;
        }
        // A package names its owners in its header, and has zeros in their place here.
        let owner = header.owner.filter(|_| files.is_none());
        let attributes = Attributes::of_unix(header.modified, Some(header.mode), owner);
        let is_regular = header.mode & TYPE == REGULAR;
        let is_linked = is_regular && header.links > 1 && header.alignment == 4;
        if !is_regular {
            if header.mode & TYPE != FOLDER {
                visit(&name, attributes, Entry::Special)?;
            }
            input.skip(header.size)?;
        } else if header.size == 0 && is_linked {
            // Its contents come with another name.
        } else if let Some(left) = header.sum {
            let mut bytes = Summed { input: Exact(input.take(header.size)), left };
            visit(&name, attributes, Entry::File(Input::Stream(&mut bytes)))?;
            drain(&mut bytes.input)?;
        } else {
            pass_file(input, header.size, &name, attributes, visit)?;
        }
        input.skip(header.size.wrapping_neg() % header.alignment)?;
        if is_linked {
            held.add(name.len() as u64 + 192)?;
            let file = linked.entry(header.file).or_default();
            file.attributes = attributes;
            if header.size > 0 {
                file.name_with_contents = Some(name)
            } else {
                file.other_names.push(name)
            }
        }
    }
    for LinkedFile { name_with_contents, other_names, attributes } in linked.values() {
        for name in other_names {
            match name_with_contents {
                Some(target) => visit(name, *attributes, Entry::HardLink(target))?,
                None => visit(name, *attributes, Entry::File(Input::Stream(&mut io::empty())))?,
            }
        }
    }
    Ok(())
}

fn broken() -> io::Error {
    damaged("in the cpio archive: a member's header is invalid")
}

fn read_header(input: &mut dyn Read) -> io::Result<(Header, Vec<u8>)> {
    let mut bytes = vec![0; 6];
    input.read_exact(&mut bytes)?;
    bytes.resize(header_len(&bytes).ok_or_else(broken)?, 0);
    input.read_exact(&mut bytes[6..])?;
    let header = parse(&bytes).ok_or_else(broken)?;
    let padded = (header.len + header.name_len).next_multiple_of(header.alignment) - header.len;
    let mut name = up_to(&mut Exact(input.take(padded)), padded as usize)?;
    name.truncate(name.iter().position(|&byte| byte == 0).ok_or_else(broken)?);
    Ok((header, name))
}

/// The mark, eight hex digits and two bytes of padding.
fn stripped_header(input: &mut dyn Read, files: &Files<'_>) -> io::Result<(Header, Vec<u8>)> {
    let mut bytes = [0; 16];
    input.read_exact(&mut bytes)?;
    let file = number(&bytes[6..14], 16).and_then(|number| files.get(number as usize));
    let file = file.ok_or_else(broken)?;
    let has_bytes = matches!(file.mode & TYPE, REGULAR | SYMBOLIC_LINK) && file.is_last_link;
    let header = Header {
        len: bytes.len() as u64,
        alignment: 4,
        file: file.identity,
        mode: file.mode,
        owner: None,
        modified: file.modified,
        links: file.links,
        name_len: 0,
        size: if has_bytes { file.len } else { 0 },
        sum: None,
    };
    Ok((header, file.path))
}

/// Fails at its end unless its bytes add up to `left`.
struct Summed<R> {
    input: R,
    left: u32,
}

impl<R: Read> Read for Summed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        self.left =
            buffer[..len].iter().fold(self.left, |left, &byte| left.wrapping_sub(byte.into()));
        if len == 0 && !buffer.is_empty() && self.left != 0 {
            return Err(damaged("its checksum is wrong"));
        }
        Ok(len)
    }
}
