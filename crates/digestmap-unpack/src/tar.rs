//! tar archives, in the old, GNU and pax formats.

use std::cell::Cell;
use std::io::{self, Read};

use crate::readers::{Counted, Exact};
use crate::{Visit, damaged, sparse};

/// The length of a header, and the unit in which members are padded.
pub const BLOCK: usize = 512;
/// Where a header has its type, and the type of a volume's label.
const TYPE: usize = 156;
const VOLUME_LABEL: u8 = b'V';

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
    let broken = |error: io::Error| match error.kind() {
        io::ErrorKind::Other => damaged(format_args!("in the tar archive: {error}")),
        _ => error,
    };
    // A volume's label has no size, which the tar crate refuses.
    let mut first = [0; BLOCK];
    input.read_exact(&mut first)?;
    let first = if first[TYPE] == VOLUME_LABEL { &[][..] } else { &first };
    let read = Cell::new(0);
    let mut archive = tar::Archive::new(Counted {
        input: first.chain(input),
        count: |len| read.set(read.get() + len),
    });
    // Archives that were joined have zeros between them.
    archive.set_ignore_zeros(true);
    let mut end = 0;
    for entry in archive.entries().map_err(broken)? {
        let mut entry = entry.map_err(broken)?;
        let (kind, len) = (entry.header().entry_type(), entry.size());
        let stored =
            if kind.is_gnu_sparse() { entry.header().entry_size().unwrap_or(0) } else { len };
        end = entry.raw_file_position().saturating_add(stored);
        if !(kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse()) {
            continue;
        }
        let mut sparse = sparse::Records::default();
        for record in entry.pax_extensions().map_err(broken)?.into_iter().flatten().flatten() {
            sparse.add(record.key_bytes(), record.value_bytes())?;
        }
        let path = sparse.path.take().unwrap_or_else(|| entry.path_bytes().into_owned());
        let mut bytes = Exact(entry.take(len));
        match sparse.len {
            Some(_) => visit(&path, &mut sparse.expand(bytes)?)?,
            None => visit(&path, &mut bytes)?,
        }
    }
    Ok(read.get().saturating_sub(end.next_multiple_of(BLOCK as u64)) >= BLOCK as u64)
}
