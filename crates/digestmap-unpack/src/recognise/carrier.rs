//! A *carrier* is a program or a script that may have an archive appended, as a self-extractor has.
//!
//! A program's headers say where its code and data end. Only what follows is searched, so a program
//! that has an archive's mark among its constants stays a plain file, and costs no second read.

use memchr::memmem;

use super::format::Format;
use crate::archives::{seven_zip, zip_end};
use crate::bytes::readers::{big_endian, little_endian};

/// The marks that are looked for anywhere. A self-extractor may have settings before its archive.
const MARKS: [&[u8]; 4] = [zip_end::MEMBER, seven_zip::MAGIC, b"Rar!\x1a\x07", b"MSCF\0\0\0\0"];

#[derive(Clone, Copy)]
pub(crate) struct Carrier {
    /// Where the search starts: at the end of a program, or at 0 if that is not known.
    pub start: u64,
    /// In a script, any archive may start on a new line.
    is_script: bool,
}

impl Carrier {
    pub fn of(head: &[u8]) -> Option<Self> {
        let end = match head {
            [b'#', b'!', ..] => return Some(Self { start: 0, is_script: true }),
            [b'@', rest @ ..] if rest.get(..4)?.eq_ignore_ascii_case(b"echo") => {
                return Some(Self { start: 0, is_script: true });
            }
            [0x7f, b'E', b'L', b'F', ..] => elf_end(head),
            [b'M', b'Z', ..] => pe_end(head),
            [0xcf, 0xfa, 0xed, 0xfe, ..] => mach_end(head),
            _ => return None,
        };
        Some(Self { start: end.unwrap_or(0), is_script: false })
    }

    /// The first archive that starts within the first `len` of `bytes`, which lie at `offset`.
    pub fn find(self, bytes: &[u8], len: usize, offset: u64) -> Option<(usize, Format)> {
        // Text has no archive in it.
        memchr::memchr(0, bytes)?;
        let format_at = |at: usize| Some((at, Format::of(&bytes[at..])?));
        let first = |places: &mut dyn Iterator<Item = usize>| {
            places.take_while(|&at| at < len).find_map(format_at)
        };
        let marked = MARKS.iter().filter_map(|mark| first(&mut memmem::find_iter(bytes, mark)));
        let lines = memchr::memchr_iter(b'\n', if self.is_script { bytes } else { &[] });
        let after_program = (offset == self.start && offset > 0).then_some(0);
        let unmarked = first(&mut after_program.into_iter().chain(lines.map(|at| at + 1)));
        marked.chain(unmarked).min_by_key(|&(at, _)| at)
    }
}

/// The end of the table of sections, which comes last, or else of the last segment.
fn elf_end(head: &[u8]) -> Option<u64> {
    let read =
        [little_endian, big_endian].get(usize::from(*head.get(5)?).wrapping_sub(1)).copied()?;
    let word = [4, 8].get(usize::from(head[4]).wrapping_sub(1)).copied()?;
    let half = |number: usize| read(head, 28 + 3 * word + 2 * number, 2);
    let sections = read(head, 24 + 2 * word, word)?.checked_add(half(3)? * half(4)?)?;
    let (segments, segment_len) = (read(head, 24 + word, word)?, half(1)?);
    let ends = (0..half(2)?).map_while(|number| {
        let at = usize::try_from(segments.checked_add(number * segment_len)?).ok()?;
        let segment = head.get(at..)?;
        read(segment, word, word)?.checked_add(read(segment, 4 * word, word)?)
    });
    ends.chain([sections]).max()
}

/// The end of the last section.
fn pe_end(head: &[u8]) -> Option<u64> {
    let header = head.get(little_endian(head, 60, 4)? as usize..)?.strip_prefix(b"PE\0\0")?;
    let sections = header.get(20 + little_endian(header, 16, 2)? as usize..)?.chunks_exact(40);
    let ends = sections.take(little_endian(header, 2, 2)? as usize);
    ends.map(|it| Some(little_endian(it, 20, 4)? + little_endian(it, 16, 4)?)).max()?
}

/// The end of the last segment of a 64-bit Mach-O file.
fn mach_end(head: &[u8]) -> Option<u64> {
    const SEGMENT: u64 = 0x19;
    let (mut commands, mut end) = (head.get(32..)?, None);
    for _ in 0..little_endian(head, 16, 4)? {
        let command = commands.split_off(..(little_endian(commands, 4, 4)? as usize).max(8))?;
        if little_endian(command, 0, 4)? == SEGMENT {
            end =
                end.max(little_endian(command, 40, 8)?.checked_add(little_endian(command, 48, 8)?));
        }
    }
    end
}
