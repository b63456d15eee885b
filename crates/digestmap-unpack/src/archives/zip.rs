//! zip archives, read by their directories and in that order. Names may repeat.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use rawzip::{ReaderAt, ZipArchive, ZipFileHeaderRecord, ZipLocator};

use super::zip_attributes;
use super::zip_end::End;
use crate::bytes::stored::Stored;
use crate::errors::{damaged, unsupported};
use crate::limits::{Level, Memory};
use crate::member::{Entry, Input, Visit};
use crate::packed::Packed;

/// It holds an entry of the directory that has the longest name, and as much again of other fields.
const BUFFER: usize = 128 << 10;
/// The longest target that a symbolic link can have.
const MAX_LINK: u64 = 4096;

pub(crate) fn broken(error: impl std::fmt::Display) -> io::Error {
    damaged(format_args!("in the zip archive: {error}"))
}

/// A file as the archive's offsets see it.
struct Shifted {
    bytes: Stored,
    base: i64,
}

impl Shifted {
    fn position(&self, offset: u64) -> u64 {
        offset.checked_add_signed(self.base).unwrap_or(u64::MAX)
    }
}

impl ReaderAt for Shifted {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.bytes.read_at(buffer, self.position(offset))
    }
}

/// An archive whose directory has been checked.
pub struct Zip<'a> {
    archive: ZipArchive<Shifted>,
    level: &'a Arc<Level>,
    memory: &'a Memory<'a>,
    pub(crate) end: End,
    /// Where it lies in its file, from its first member to the end of its comment.
    pub(crate) extent: Range<u64>,
    /// Whether any member is where the directory says.
    pub(crate) has_members: bool,
}

impl<'a> Zip<'a> {
    /// Opens the archive in `bytes` that has this `end`. Some writers get the directory's length wrong,
    /// so offsets that count from the start of the file are tried too.
    pub(crate) fn open(
        bytes: &Stored,
        end: End,
        level: &'a Arc<Level>,
        memory: &'a Memory<'a>,
    ) -> io::Result<Self> {
        Self::open_exactly(bytes, end, level, memory).or_else(|error| {
            let again = (end.base != 0)
                .then(|| Self::open_exactly(bytes, End { base: 0, ..end }, level, memory));
            again.and_then(Result::ok).filter(|zip| zip.has_members).ok_or(error)
        })
    }

    fn open_exactly(
        bytes: &Stored,
        end: End,
        level: &'a Arc<Level>,
        memory: &'a Memory<'a>,
    ) -> io::Result<Self> {
        let file = Shifted { bytes: bytes.clone(), base: end.base };
        let record_end = (end.offset + End::LEN).wrapping_add_signed(end.base.wrapping_neg());
        let archive = ZipLocator::new()
            .locate_in_reader(file, &mut [0; 1024], record_end)
            .map_err(|(_, error)| broken(error))?;
        let mut zip = Self { archive, level, memory, end, extent: 0..end.end, has_members: false };
        let mut has_members = false;
        let (mut count, mut first) = (0_u64, zip.archive.directory_offset());
        zip.for_each(|record| {
            (count, first) = (count + 1, first.min(record.local_header_offset()));
            has_members = has_members || zip.archive.get_entry(record.wayfinder()).is_ok();
            io::Result::Ok(())
        })?;
        // The count may be too low: writers that lack the 64-bit extension let it wrap.
        let hint = zip.archive.entries_hint();
        if count < hint {
            return Err(broken(format_args!("its directory has {count} of {hint} files")));
        }
        zip.extent.start = first.saturating_add_signed(end.base).min(end.offset);
        Ok(Self { has_members, ..zip })
    }

    fn for_each<E: From<io::Error>>(
        &self,
        mut take: impl FnMut(ZipFileHeaderRecord<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let directory_len = self.archive.eocd_offset() - self.archive.directory_offset();
        let mut buffer = vec![0; directory_len.clamp(64, BUFFER as u64) as usize];
        let mut entries = self.archive.entries(&mut buffer);
        for count in 0.. {
            match entries.next_entry() {
                Ok(Some(record)) => take(record)?,
                // Other bytes follow a detached directory, so only the count tells its end from damage.
                Err(error) if !self.end.is_detached || count < self.archive.entries_hint() => {
                    return Err(broken(error).into());
                }
                _ => break,
            }
        }
        Ok(())
    }

    /// Shows `look` each path in the archive.
    pub fn paths(&self, mut look: impl FnMut(&[u8])) -> io::Result<()> {
        self.for_each(|record| {
            look(record.file_path().as_bytes());
            Ok(())
        })
    }

    /// Passes the files whose paths are `wanted` to `visit`, as for the parts of an office document.
    pub fn files<E: From<io::Error>>(
        &self,
        wanted: impl Fn(&[u8]) -> bool,
        mut visit: impl FnMut(&[u8], &mut dyn Read) -> Result<(), E>,
    ) -> Result<(), E> {
        self.for_each(|record| match record.file_path().as_bytes() {
            path if wanted(path) => visit(path, &mut self.packed(&record)?.open(self.memory)?),
            _ => Ok(()),
        })
    }

    /// Passes each entry to `visit`. The JVM loads a class whose name ends in a slash, or whose mode
    /// is a link's. So only an entry that is empty is a folder, and only one with a path is a link.
    pub(crate) fn entries<E: From<io::Error>>(&self, visit: Visit<'_, E>) -> Result<(), E> {
        self.for_each(|record| {
            let entry = match self.packed(&record) {
                _ if record.is_dir() && record.uncompressed_size_hint() == 0 => return Ok(()),
                _ if record.mode().is_symlink() && self.holds_path(&record) => Entry::Special,
                Ok(packed) => Entry::File(Input::Packed(packed)),
                Err(error) => Entry::Unreadable(error),
            };
            visit(record.file_path().as_bytes(), zip_attributes::of(&record), entry)
        })
    }

    fn holds_path(&self, record: &ZipFileHeaderRecord<'_>) -> bool {
        let mut text = Vec::new();
        record.uncompressed_size_hint() <= MAX_LINK
            && (self.packed(record).and_then(|it| it.open(self.memory)?.read_to_end(&mut text)))
                .is_ok_and(|_| !text.contains(&0))
    }

    fn packed(&self, record: &ZipFileHeaderRecord<'_>) -> io::Result<Packed> {
        if record.flags().is_encrypted() {
            return Err(unsupported("it is encrypted"));
        }
        let file = self.archive.get_ref();
        let entry = self.archive.get_entry(record.wayfinder()).map_err(broken)?;
        let (start, end) = entry.compressed_data_range();
        Ok(Packed {
            bytes: file.bytes.slice(file.position(start)..file.position(end)),
            method: record.compression_method(),
            len: record.uncompressed_size_hint(),
            crc: record.crc32(),
            level: self.level.clone(),
        })
    }
}
