//! tar archives, in the old, GNU and pax formats.

use std::cell::Cell;
use std::io::{self, Read};

use crate::readers::Exact;
use crate::{Entry, Visit, VisitEntry, damaged, files_only, sparse};

/// The length of a header, and the unit in which members are padded.
pub const BLOCK: usize = 512;
/// Where a header has its type, and the type of a volume's label.
const TYPE: usize = 156;
const VOLUME_LABEL: u8 = b'V';
/// The most bytes of headers that one member may have. The tar crate holds them all in memory.
const MAX_HEADERS: u64 = 8 << 20;

/// Whether `head` starts with a tar header. Old archives have no mark, so its checksum decides.
pub fn is_header(head: &[u8]) -> bool {
    let has_name = |block: &&[u8]| block[..100].contains(&0) || &block[257..262] == b"ustar";
    let Some(block) = head.get(..BLOCK).filter(has_name) else { return false };
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    let expected = sum(block) - sum(&block[148..156]) + 8 * u32::from(b' ');
    tar::Header::from_byte_slice(block).cksum().is_ok_and(|found| found == expected)
}

/// The error for an archive that should end with blocks of zeros, and does not.
pub fn unclosed() -> io::Error {
    damaged("the tar archive has no closing blocks")
}

/// Passes each regular file to `visit`. Returns whether the archive ends with a block of zeros:
/// without one, it may have been cut off between two members.
pub fn members<E: From<io::Error>>(input: &mut dyn Read, visit: Visit<'_, E>) -> Result<bool, E> {
    entries(input, &mut files_only(visit))
}

/// Counts the bytes of an archive, and fails if a member's headers go on for too long.
struct Guarded<'a, R> {
    input: R,
    read: &'a Cell<u64>,
    /// How far the archive may be read before the next member has to start.
    allowed: &'a Cell<u64>,
}

impl<R: Read> Read for Guarded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        self.read.set(self.read.get() + len as u64);
        // Padding is read a block at a time and not kept, so there may be any amount of it.
        if buffer.len() <= BLOCK && buffer[..len].iter().all(|&byte| byte == 0) {
            self.allowed.set(self.allowed.get().saturating_add(len as u64));
        }
        if self.read.get() > self.allowed.get() {
            return Err(damaged("in the tar archive: a member has over 8 MiB of headers"));
        }
        Ok(len)
    }
}

/// As [`members`], with links and devices too.
pub(crate) fn entries<E: From<io::Error>>(
    input: &mut dyn Read,
    visit: VisitEntry<'_, E>,
) -> Result<bool, E> {
    let broken = |error: io::Error| match error.kind() {
        io::ErrorKind::Other => damaged(format_args!("in the tar archive: {error}")),
        _ => error,
    };
    // A volume's label has no size, which the tar crate refuses.
    let mut first = [0; BLOCK];
    input.read_exact(&mut first)?;
    let first = if first[TYPE] == VOLUME_LABEL { &[][..] } else { &first };
    let (read, allowed) = (&Cell::new(0), &Cell::new(MAX_HEADERS));
    let mut archive = tar::Archive::new(Guarded { input: first.chain(input), read, allowed });
    // Archives that were joined have zeros between them.
    archive.set_ignore_zeros(true);
    let mut end = 0;
    for entry in archive.entries().map_err(broken)? {
        let mut entry = entry.map_err(broken)?;
        let (kind, len) = (entry.header().entry_type(), entry.size());
        let stored =
            if kind.is_gnu_sparse() { entry.header().entry_size().unwrap_or(0) } else { len };
        end = entry.raw_file_position().saturating_add(stored);
        allowed.set(end.saturating_add(MAX_HEADERS));
        if kind.is_hard_link() {
            visit(
                &entry.path_bytes(),
                Entry::HardLink(&entry.link_name_bytes().unwrap_or_default()),
            )?;
        } else if kind.is_symlink()
            || kind.is_character_special()
            || kind.is_block_special()
            || kind.is_fifo()
        {
            visit(&entry.path_bytes(), Entry::Special)?;
        }
        // POSIX has a member of an unknown type read as a file. Old archives mark a folder by a slash.
        let has_no_bytes = b"123456gDV".contains(&kind.as_byte());
        if has_no_bytes || len == 0 && entry.path_bytes().ends_with(b"/") {
            continue;
        }
        let mut sparse = sparse::Records::default();
        for record in entry.pax_extensions().map_err(broken)?.into_iter().flatten().flatten() {
            sparse.add(record.key_bytes(), record.value_bytes())?;
        }
        let path = sparse.path.take().unwrap_or_else(|| entry.path_bytes().into_owned());
        let mut bytes = Exact(entry.take(len));
        match sparse.len {
            Some(_) => visit(&path, Entry::File(&mut sparse.expand(bytes)?))?,
            None => visit(&path, Entry::File(&mut bytes))?,
        }
    }
    Ok(read.get().saturating_sub(end.next_multiple_of(BLOCK as u64)) >= BLOCK as u64)
}
