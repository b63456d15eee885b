//! Lays out sections, with their checksums, between the header and the directory.

use std::path::Path;

use bytemuck::{bytes_of, cast_slice};
use digestmap::format::{self, Header, Kind, Le, Section};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use crate::Error;
use crate::write::output::Output;
use crate::write::page_checksums::{self, PageSums};

/// A smaller index is checked whole in about a millisecond, and gets no page checksums. With its
/// metadata it stays under 1 MiB.
const PAGED_FROM: u64 = 950 << 10;

/// A section that is being written.
pub(crate) struct OpenSection {
    kind: Kind,
    table: u64,
    offset: u64,
    pub len: u64,
    checksum: Xxh3Default,
    pages: PageSums,
}

pub(crate) struct Sections<'a> {
    output: &'a mut dyn Output,
    /// The end of the space given out.
    end: u64,
    directory: Vec<Section>,
    /// The page checksums of each section in the directory.
    pages: Vec<PageSums>,
    temp_dir: &'a Path,
}

impl<'a> Sections<'a> {
    /// Starts the file afresh.
    pub fn new(output: &'a mut dyn Output, temp_dir: &'a Path) -> Result<Self, Error> {
        output.clear()?;
        Ok(Self {
            output,
            end: size_of::<Header>() as u64,
            directory: Vec::new(),
            pages: Vec::new(),
            temp_dir,
        })
    }

    /// Says that about `len` more bytes will follow.
    pub fn reserve(&mut self, len: u64) -> Result<(), Error> {
        self.output.reserve(self.end + len)
    }

    /// Starts a section with room for `len` bytes. The last one opened may grow beyond its room.
    pub fn open(&mut self, kind: Kind, table: u64, len: u64) -> Result<OpenSection, Error> {
        let offset = self.end.next_multiple_of(format::ALIGNMENT);
        self.output
            .write(self.end, &[0; format::ALIGNMENT as usize][..(offset - self.end) as usize])?;
        self.end = offset + len;
        Ok(OpenSection {
            kind,
            table,
            offset,
            len: 0,
            checksum: Xxh3Default::new(),
            pages: PageSums::new(offset, self.temp_dir),
        })
    }

    pub fn append(&mut self, section: &mut OpenSection, bytes: &[u8]) -> Result<(), Error> {
        section.checksum.update(bytes);
        section.pages.update(bytes).map_err(Error::spill(self.temp_dir))?;
        self.output.write(section.offset + section.len, bytes)?;
        section.len += bytes.len() as u64;
        Ok(())
    }

    /// An empty section is left out of the directory: a reader takes an absent one as empty.
    pub fn close(&mut self, section: OpenSection) {
        self.end = self.end.max(section.offset + section.len);
        if section.len > 0 {
            self.pages.push(section.pages);
            self.directory.push(Section {
                kind: Le::new(section.kind as u64),
                flags: Le::new(section.kind.flags()),
                table: Le::new(section.table),
                offset: Le::new(section.offset),
                len: Le::new(section.len),
                checksum: Le::new(section.checksum.digest()),
            });
        }
    }

    pub fn whole(
        &mut self,
        kind: Kind,
        table: u64,
        pieces: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<(), Error> {
        let mut section = self.open(kind, table, 0)?;
        // The pieces may be of a few bytes each.
        let mut gathered = Vec::new();
        for piece in pieces {
            gathered.extend_from_slice(piece.as_ref());
            if gathered.len() >= 64 << 10 {
                self.append(&mut section, &gathered)?;
                gathered.clear();
            }
        }
        self.append(&mut section, &gathered)?;
        self.close(section);
        Ok(())
    }

    /// Adds the page checksums of all sections so far: a section for each table, and one for labels.
    pub fn page_checksums(&mut self) -> Result<(), Error> {
        let mut written: Vec<_> =
            self.directory.iter().copied().zip(std::mem::take(&mut self.pages)).collect();
        let mut tables: Vec<_> = written.iter().map(|(section, _)| section.table.get()).collect();
        tables.dedup();
        if self.end < PAGED_FROM {
            return Ok(());
        }
        let temp_dir = self.temp_dir;
        for table in tables {
            let mut section = self.open(Kind::PageChecksums, table, 0)?;
            page_checksums::in_stripes(table, &mut written, temp_dir, |stripe| {
                self.append(&mut section, stripe)
            })?;
            self.close(section);
        }
        Ok(())
    }

    /// Writes the directory and the header, and returns the file's length.
    pub fn finish(self) -> Result<u64, Error> {
        let directory: &[u8] = cast_slice(&self.directory);
        let file_len = self.end + directory.len() as u64;
        let mut header = Header {
            magic: format::MAGIC,
            version: Le::new(format::VERSION.into()),
            sections: Le::new(self.directory.len() as u64),
            file_len: Le::new(file_len),
            directory_checksum: Le::new(xxh3_64(directory)),
            checksum: Le::new(0),
        };
        header.checksum = Le::new(xxh3_64(header.checked_bytes()));
        self.output.write(self.end, directory)?;
        self.output.write(0, bytes_of(&header))?;
        self.output.finish().map(|()| file_len)
    }
}
