//! zip archives, read by their directories and in that order. Names may repeat.

use std::io::{self, BufReader, Read};

use rawzip::{
    CompressionMethod, RECOMMENDED_BUFFER_SIZE, ZipArchive, ZipFileHeaderRecord, ZipLocator,
};

use crate::compression::Compression;
use crate::readers::{Counted, Unreadable};
use crate::spool::Seekable;
use crate::{Entry, Visit, VisitEntry, damaged, files_only, unsupported};

/// What each member starts with.
pub(crate) const MEMBER: &[u8] = b"PK\x03\x04";

/// Whether `head` starts as a zip archive does: with a member, with the end of an empty archive, or
/// with the marker of one that was to be split and fitted in one piece.
pub fn is_start(head: &[u8]) -> bool {
    let head = [b"PK\x07\x08", b"PK00"]
        .iter()
        .find_map(|marker| head.strip_prefix(*marker))
        .unwrap_or(head);
    head.starts_with(MEMBER) || head.starts_with(b"PK\x05\x06")
}

/// Whether a zip archive may follow the prefix that `head` starts: a launcher script, a program
/// that extracts it, or any bytes before a first member within `head`.
pub fn may_follow(head: &[u8]) -> bool {
    [&b"#!"[..], b"MZ", b"\x7fELF"].iter().any(|mark| head.starts_with(mark))
        || first_member(head).is_some()
}

fn first_member(head: &[u8]) -> Option<usize> {
    memchr::memmem::find(head, MEMBER)
}

/// Whether `head` has a member's header whose fields make sense, at its first mark.
pub(crate) fn has_sound_header(head: &[u8]) -> bool {
    let header = &head[first_member(head).unwrap_or(head.len())..];
    let field = |at: usize| {
        header.get(at..at + 2).map(|two| usize::from(two[0]) | usize::from(two[1]) << 8)
    };
    let name = field(26).and_then(|len| header.get(30..30 + len)).unwrap_or_default();
    // No version or method that has been defined has a number above 99.
    !name.is_empty() && !name.contains(&0) && header[4] < 100 && field(8) < Some(100)
}

fn broken(error: impl std::fmt::Display) -> io::Error {
    damaged(format_args!("in the zip archive: {error}"))
}

/// An archive whose directory has been checked.
pub struct Zip {
    archive: ZipArchive<Seekable>,
    memory: u64,
    /// Whether a member has a method whose decoder may take all of `memory`.
    pub(crate) has_large_windows: bool,
    /// The number of bytes before its first member.
    pub prefix_len: u64,
}

impl Zip {
    /// Opens the archive in `bytes`, whose first ones are `head`, and shows `look` each path in it.
    /// A decompressor's window may take `memory` bytes.
    pub fn open(
        bytes: Seekable,
        head: &[u8],
        memory: u64,
        mut look: impl FnMut(&[u8]),
    ) -> io::Result<Self> {
        let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
        let len = bytes.len();
        let archive = ZipLocator::new()
            .locate_in_reader(bytes, &mut buffer, len)
            .map_err(|(_, error)| broken(error))?;
        let mut has_large_windows = false;
        let (mut count, mut start) = (0_u64, archive.directory_offset());
        let mut entries = archive.entries(&mut buffer);
        while let Some(entry) = entries.next_entry().map_err(broken)? {
            look(entry.file_path().as_bytes());
            has_large_windows |= matches!(
                entry.compression_method(),
                CompressionMethod::XZ | CompressionMethod::ZSTD
            );
            (count, start) = (count + 1, start.min(entry.local_header_offset()));
        }
        // If an archive of archives has lost its end, the directory that is found is an inner one's.
        let is_program = head.starts_with(b"MZ") || head.starts_with(b"\x7fELF");
        if !is_program && first_member(head).is_some_and(|first| (first as u64) < start) {
            return Err(broken("its directory is not that of the whole file"));
        }
        // Writers that lack the 64-bit extension let the count wrap, or stop at its largest.
        let hint = archive.entries_hint();
        if count != hint && !(count > hint && (count % 65_536 == hint || hint == 65_535)) {
            return Err(broken(format_args!("its directory has {count} of {hint} files")));
        }
        Ok(Self {
            archive,
            memory,
            has_large_windows,
            prefix_len: if is_start(head) { 0 } else { start },
        })
    }

    /// Passes the files whose paths are `wanted` to `visit`. A member's CRC is compared when its
    /// last byte is read. `count` is told how many bytes of the archive each read takes.
    pub fn members<E: From<io::Error>>(
        &self,
        wanted: impl Fn(&[u8]) -> bool,
        count: impl Fn(u64),
        visit: Visit<'_, E>,
    ) -> Result<(), E> {
        self.entries(wanted, count, &mut files_only(visit))
    }

    /// As [`members`](Self::members), with symbolic links too.
    pub(crate) fn entries<E: From<io::Error>>(
        &self,
        wanted: impl Fn(&[u8]) -> bool,
        count: impl Fn(u64),
        visit: VisitEntry<'_, E>,
    ) -> Result<(), E> {
        let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
        let mut entries = self.archive.entries(&mut buffer);
        while let Some(record) = entries.next_entry().map_err(broken)? {
            let path = record.file_path().as_bytes();
            if record.is_dir() || !wanted(path) {
                continue;
            } else if record.mode().is_symlink() {
                visit(path, Entry::Special)?;
            } else {
                let bytes = self.bytes(&record, &count);
                visit(
                    path,
                    Entry::File(&mut bytes.unwrap_or_else(|error| Box::new(Unreadable(error)))),
                )?;
            }
        }
        Ok(())
    }

    /// A decoder is large while it is being made, so this is kept out of the frames of nested archives.
    #[inline(never)]
    fn bytes<'a>(
        &'a self,
        record: &ZipFileHeaderRecord<'_>,
        count: impl Fn(u64) + 'a,
    ) -> io::Result<Box<dyn Read + 'a>> {
        if record.flags().is_encrypted() {
            return Err(unsupported("it is encrypted"));
        }
        let entry = self.archive.get_entry(record.wayfinder()).map_err(broken)?;
        let packed = Counted { input: entry.reader(), count };
        let unpacked: Box<dyn Read> = match record.compression_method() {
            CompressionMethod::STORE => Box::new(packed),
            CompressionMethod::DEFLATE => Box::new(flate2::read::DeflateDecoder::new(packed)),
            CompressionMethod::DEFLATE64 => {
                Box::new(deflate64::Deflate64Decoder::with_buffer(BufReader::new(packed)))
            }
            CompressionMethod::BZIP2 => Compression::Bzip2.decoder(packed, self.memory)?,
            CompressionMethod::XZ => Compression::Xz.decoder(packed, self.memory)?,
            CompressionMethod::ZSTD => Compression::Zstd.decoder(packed, self.memory)?,
            method => return Err(unsupported(format!("zip's method {method} is not read"))),
        };
        Ok(Box::new(entry.verifying_reader(unpacked)))
    }
}
