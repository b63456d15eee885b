//! Where the index's bytes go: a file or memory.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use digestmap_support::system::files::FileExt;
use memmap2::MmapMut;

use crate::Error;
use crate::memory::allocate;
use crate::write::writeback::Writeback;

/// Linux caches a file in pieces as large as the aligned writes that made it, and maps pieces of
/// this size with huge pages, which makes lookups in a fresh index much faster.
const PAGE: usize = 2 << 20;

/// Takes each byte of the index exactly once, in any order.
pub(crate) trait Output {
    /// Says that the index will have about `len` bytes or more.
    fn reserve(&mut self, _len: u64) -> Result<(), Error> {
        Ok(())
    }

    /// Forgets what has been written.
    fn clear(&mut self) -> Result<(), Error>;

    fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Error>;

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

/// Gathers bytes into whole pages, and writes each page when it is complete.
pub(crate) struct FileOutput<'a> {
    file: &'a File,
    path: &'a Path,
    /// By offset: a page, and how many of its bytes have arrived.
    unfinished: BTreeMap<u64, (MmapMut, usize)>,
    spare: Option<MmapMut>,
    writeback: Writeback,
}

impl<'a> FileOutput<'a> {
    pub fn new(file: &'a File, path: &'a Path) -> Self {
        Self {
            file,
            path,
            unfinished: BTreeMap::new(),
            spare: None,
            writeback: Writeback::default(),
        }
    }
}

impl Output for FileOutput<'_> {
    fn clear(&mut self) -> Result<(), Error> {
        self.unfinished.clear();
        self.file.set_len(0).map_err(Error::output(self.path))
    }

    fn write(&mut self, mut offset: u64, mut bytes: &[u8]) -> Result<(), Error> {
        while !bytes.is_empty() {
            let within = (offset % PAGE as u64) as usize;
            let start = offset - within as u64;
            let (mut page, mut filled) = match self.unfinished.remove(&start) {
                Some(unfinished) => unfinished,
                None => (self.spare.take().map_or_else(|| allocate(PAGE), Ok)?, 0),
            };
            let (now, later) = bytes.split_at(bytes.len().min(PAGE - within));
            page[within..][..now.len()].copy_from_slice(now);
            filled += now.len();
            if filled == PAGE {
                self.file.write_all_at(&page, start).map_err(Error::output(self.path))?;
                self.writeback.wrote(self.file, PAGE as u64);
                self.spare = Some(page);
            } else {
                self.unfinished.insert(start, (page, filled));
            }
            (offset, bytes) = (offset + now.len() as u64, later);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        // Only the last page can be short.
        self.unfinished.iter().try_for_each(|(&start, (page, filled))| {
            self.file.write_all_at(&page[..*filled], start).map_err(Error::output(self.path))
        })?;
        self.writeback.finish().map_err(Error::output(self.path))
    }
}

/// An index in memory, on huge pages where the system has them.
#[derive(Debug)]
pub struct Bytes {
    map: Option<MmapMut>,
    len: usize,
}

impl Bytes {
    pub(crate) fn new() -> Self {
        Self { map: None, len: 0 }
    }
}

impl Output for Bytes {
    fn clear(&mut self) -> Result<(), Error> {
        self.len = 0;
        Ok(())
    }

    fn reserve(&mut self, len: u64) -> Result<(), Error> {
        if len as usize > self.map.as_ref().map_or(0, |map| map.len()) {
            // Pages that are never touched cost nothing.
            let mut larger = allocate((len as usize + len as usize / 2).next_multiple_of(PAGE))?;
            larger[..self.len].copy_from_slice(self);
            self.map = Some(larger);
        }
        Ok(())
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        let end = offset as usize + bytes.len();
        if bytes.is_empty() {
            return Ok(());
        }
        self.reserve(end as u64)?;
        self.map.as_deref_mut().unwrap_or_default()[offset as usize..end].copy_from_slice(bytes);
        self.len = self.len.max(end);
        Ok(())
    }
}

impl std::ops::Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.map.as_deref().unwrap_or_default()[..self.len]
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}
