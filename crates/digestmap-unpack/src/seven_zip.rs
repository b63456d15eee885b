//! 7z archives. Their members are compressed together in *blocks*, which are read in order.

use std::io::{self, Read};

use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Error, Password};

use crate::readers::Unreadable;
use crate::spool::Seekable;
use crate::{Entry, VisitEntry, damaged, drain, unsupported};

/// What an archive starts with.
pub const MAGIC: &[u8] = b"7z\xbc\xaf\x27\x1c";

fn explain(error: Error) -> io::Error {
    match error {
        Error::Io(error, _) => error,
        Error::UnsupportedCompressionMethod(method) if !method.contains("AES") => {
            unsupported(format_args!("7z's method {method} is not read"))
        }
        Error::UnsupportedCompressionMethod(_) | Error::PasswordRequired => {
            unsupported("it is encrypted")
        }
        Error::MaxMemLimited { .. } => {
            io::Error::new(io::ErrorKind::OutOfMemory, "its dictionary is too large")
        }
        error => damaged(format_args!("in the 7z archive: {error}")),
    }
}

/// Passes each entry to `visit`. A block's dictionary may take `memory` bytes. If a block is damaged
/// or encrypted, its remaining members are unreadable, and the next block is read.
pub(crate) fn entries<E: From<io::Error>>(
    mut bytes: Seekable,
    memory: u64,
    visit: VisitEntry<'_, E>,
) -> Result<(), E> {
    let (password, kib) = (Password::empty(), usize::try_from(memory >> 10).unwrap_or(usize::MAX));
    let archive = Archive::read_with_memory_limit(&mut bytes, &password, kib).map_err(explain)?;
    for block in 0..archive.blocks.len() {
        let decoder =
            BlockDecoder::new_with_memory_limit(1, kib, block, &archive, &password, &mut bytes);
        let (files, mut visited, mut failure) = (decoder.entries().to_vec(), 0, None);
        let decoded = decoder.for_each_entries(&mut |file, input| {
            visited += 1;
            failure = pass_on(file, &mut Whole { input, left: file.size }, visit).err();
            // The next member starts where this one ends.
            Ok(failure.is_none() && drain(input).map(|()| true)?)
        });
        failure.map_or(Ok(()), Err)?;
        let Err(error) = decoded.map_err(explain) else { continue };
        let mut unreadable = Unreadable(error);
        files.iter().skip(visited).try_for_each(|file| pass_on(file, &mut unreadable, visit))?;
    }
    let mut in_no_block = archive
        .files
        .iter()
        .zip(&archive.stream_map.file_block_index)
        .filter(|(_, block)| block.is_none());
    in_no_block.try_for_each(|(file, _)| pass_on(file, &mut io::empty(), visit))
}

fn pass_on<E>(
    file: &ArchiveEntry,
    input: &mut dyn Read,
    visit: VisitEntry<'_, E>,
) -> Result<(), E> {
    // On Unix, the high half of the attributes is the file's mode.
    let is_link = file.windows_attributes & 0xf000_8000 == 0xa000_8000;
    match (file.is_directory || file.is_anti_item, is_link) {
        (true, _) => Ok(()),
        (_, true) => visit(file.name.as_bytes(), Entry::Special),
        _ if !file.has_stream => visit(file.name.as_bytes(), Entry::File(&mut io::empty())),
        _ => visit(file.name.as_bytes(), Entry::File(input)),
    }
}

/// Fails if `input` ends before `left` bytes. It reads on to the end, where the CRC is compared.
struct Whole<'a> {
    input: &'a mut dyn Read,
    left: u64,
}

impl Read for Whole<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.input.read(buffer)? {
            0 if self.left > 0 && !buffer.is_empty() => Err(io::ErrorKind::UnexpectedEof.into()),
            len => {
                self.left = self.left.saturating_sub(len as u64);
                Ok(len)
            }
        }
    }
}
