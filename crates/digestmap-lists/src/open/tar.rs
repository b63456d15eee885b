//! The files of a tar archive.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use super::content::Member;
use super::spool::Counting;
use crate::error::{Fault, Halt};

const BLOCK: usize = 512;

/// Old archives have no mark, so the header's checksum is what tells.
pub(crate) fn is_header(head: &[u8]) -> bool {
    let Some(block) =
        head.get(..BLOCK).filter(|block| block[..100].contains(&0) || &block[257..262] == b"ustar")
    else {
        return false;
    };
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    let expected = sum(block) - sum(&block[148..156]) + 8 * u32::from(b' ');
    tar::Header::from_byte_slice(block).cksum().is_ok_and(|found| found == expected)
}

/// `has_end` is whether the archive must close with a block of zeros, as all but ClamAV's do.
pub(crate) fn members(input: &mut dyn Read, has_end: bool, member: Member<'_>) -> Result<(), Halt> {
    let broken = |error: io::Error| {
        Fault::broken(format_args!("the tar archive is cut short or damaged ({error})"))
    };
    let read = Rc::<Cell<u64>>::default();
    let mut archive = tar::Archive::new(Counting { input, count: read.clone() });
    // Archives that were joined have zeros between them.
    archive.set_ignore_zeros(true);
    let mut end = 0;
    for entry in archive.entries().map_err(broken)? {
        let mut entry = entry.map_err(broken)?;
        let kind = entry.header().entry_type();
        if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
            let path = entry.path_bytes().into_owned();
            let mut bytes = Whole { left: entry.size(), input: &mut entry };
            member(&path, &mut bytes)?;
        }
        end = entry.raw_file_position().saturating_add(entry.header().entry_size().unwrap_or(0));
    }
    if has_end && read.get().saturating_sub(end) < BLOCK as u64 {
        return Err(
            Fault::broken("the tar archive is cut short: its closing blocks are missing").into()
        );
    }
    Ok(())
}

/// Fails if the input ends early, so that half a line is never taken for a whole one.
struct Whole<R> {
    input: R,
    left: u64,
}

impl<R: Read> Read for Whole<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        self.left = self.left.saturating_sub(len as u64);
        if len == 0 && self.left > 0 && !buffer.is_empty() {
            Err(io::ErrorKind::UnexpectedEof.into())
        } else {
            Ok(len)
        }
    }
}
