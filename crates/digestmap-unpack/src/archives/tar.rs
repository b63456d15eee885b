//! tar archives, in the old, GNU and pax formats.
//!
//! The tar crate reads the fields of a header. Its iterator does not serve: it refuses signed checksums,
//! splits pax records at newlines, and skips whatever follows a folder that claims a size.

use std::io::{self, Read};

use digestmap_support::attributes::Attributes;
use tar::Header;

use super::pax::Extensions;
use crate::bytes::readers::{Exact, up_to};
use crate::bytes::source::Source;
use crate::errors::{cut_off, damaged, unsupported};
use crate::limits::Memory;
use crate::member::{Entry, Input, Visit, pass_file};

/// The length of a header, and the unit in which members are padded.
const BLOCK: usize = 512;

/// Whether `head` starts with a tar header. Old archives have no mark, so its checksum decides.
pub(crate) fn is_header(head: &[u8]) -> bool {
    head.get(..BLOCK).is_some_and(|block| {
        has_checksum(block) && (block[..100].contains(&0) || &block[257..262] == b"ustar")
    })
}

/// Sun's tar and others added the bytes as signed numbers.
fn has_checksum(block: &[u8]) -> bool {
    let sum = |value: fn(u8) -> i64| {
        let bytes = block[..148].iter().chain(b"        ").chain(&block[156..]);
        bytes.map(|&byte| value(byte)).sum::<i64>()
    };
    matches!(block[148], b'0'..=b'7' | b' ')
        && Header::from_byte_slice(block).cksum().is_ok_and(|found| {
            [sum(i64::from), sum(|byte| (byte as i8).into())].contains(&found.into())
        })
}

fn is_zeros(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}

fn broken(what: &str) -> io::Error {
    damaged(format_args!("in the tar archive: {what}"))
}

/// The error for an archive that should end with blocks of zeros, and does not.
pub fn unclosed() -> io::Error {
    damaged("the tar archive has no closing blocks")
}

/// Passes each entry to `visit`. Returns whether the archive ends with a block of zeros: without one,
/// it may have been cut off between two members.
pub(crate) fn entries<E: From<io::Error>>(
    input: &mut Source<'_>,
    memory: &Memory<'_>,
    visit: Visit<'_, E>,
) -> Result<bool, E> {
    let mut extensions = Extensions::default();
    loop {
        let block = input.peek(BLOCK)?;
        if is_zeros(block) {
            let is_closed = block.len() == BLOCK;
            return if is_closed || extensions.bytes == 0 {
                Ok(is_closed)
            } else {
                Err(cut_off().into())
            };
        }
        let mut header = Header::new_old();
        input.read_exact(header.as_mut_bytes())?;
        if !has_checksum(header.as_bytes()) {
            return Err(broken("a header's checksum is wrong").into());
        }
        let start = input.position();
        match header.entry_type().as_byte() {
            kind @ (b'x' | b'X' | b'g' | b'L' | b'K') => {
                extend(&mut extensions, kind, len_of(&header)?, input, memory)?
            }
            _ => member(&header, std::mem::take(&mut extensions), input, memory, visit)?,
        }
        input.skip_padding((input.position() - start).wrapping_neg() % BLOCK as u64)?;
    }
}

/// A volume's label, and some writers' folders, have a blank size.
fn len_of(header: &Header) -> io::Result<u64> {
    let is_blank = header.as_old().size.iter().all(|byte| b"\0 ".contains(byte));
    if is_blank { Ok(0) } else { header.entry_size().map_err(|_| broken("a size is invalid")) }
}

/// Reads `len` bytes that are about the next member.
fn extend(
    extensions: &mut Extensions,
    kind: u8,
    len: u64,
    input: &mut Source<'_>,
    memory: &Memory<'_>,
) -> io::Result<()> {
    memory.check_headers(extensions.bytes.saturating_add(len))?;
    let bytes = up_to(&mut Exact(input.take(len)), len as usize)?;
    let name = || bytes.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
    match kind {
        b'L' => extensions.path = name(),
        b'K' => extensions.link_target = name(),
        b'g' => {
            extensions.add_global(&bytes);
            return Ok(());
        }
        _ => extensions.add(&bytes)?,
    }
    extensions.bytes += len + 1;
    Ok(())
}

fn member<E: From<io::Error>>(
    header: &Header,
    Extensions { path, link_target, len, attributes, mut sparse, is_continued, .. }: Extensions,
    input: &mut Source<'_>,
    memory: &Memory<'_>,
    visit: Visit<'_, E>,
) -> Result<(), E> {
    let path = sparse.path.take().or(path).unwrap_or_else(|| header.path_bytes().into_owned());
    let (kind, len) = (header.entry_type().as_byte(), len.map_or_else(|| len_of(header), Ok)?);
    let mode = header.mode().ok().map(u64::from);
    let attributes =
        attributes.or(Attributes::of_unix(header.mtime().ok(), mode, header.uid().ok()));
    // A link, a device or a folder has no bytes, whatever size it claims. But pax allows a hard link to
    // have them, so if no header follows, they are read as a file.
    let mut has_no_bytes = || {
        let is_header =
            |block: &[u8]| is_zeros(block) || block.len() == BLOCK && has_checksum(block);
        if len == 0 { Ok(true) } else { input.peek(BLOCK).map(is_header) }
    };
    match kind {
        b'1' if has_no_bytes()? => {
            let own = || header.link_name_bytes().unwrap_or_default().into_owned();
            return visit(&path, attributes, Entry::HardLink(&link_target.unwrap_or_else(own)));
        }
        b'2' | b'3' | b'4' | b'6' if has_no_bytes()? => {
            return visit(&path, attributes, Entry::Special);
        }
        b'5' if has_no_bytes()? => return Ok(()),
        // The list of a folder's names in an incremental backup, and a volume's label.
        b'D' | b'V' => return Ok(input.skip(len)?),
        // Old archives mark a folder by a slash.
        _ if len == 0 && path.ends_with(b"/") => return Ok(()),
        _ if kind == b'M' || is_continued => {
            let cause = "it continues a file that starts in another volume";
            visit(&path, attributes, Entry::Unreadable(unsupported(cause)))?;
            return Ok(input.skip(len)?);
        }
        b'S' => sparse.read_old(header, input, memory)?,
        // POSIX has a member of an unknown type read as a file.
        _ => {}
    }
    if !sparse.is_sparse() {
        return pass_file(input, len, &path, attributes, visit);
    }
    let end = input.position().saturating_add(len);
    visit(
        &path,
        attributes,
        Entry::File(Input::Stream(&mut sparse.expand(Exact(input.take(len)), memory)?)),
    )?;
    Ok(input.skip(end - input.position())?)
}
