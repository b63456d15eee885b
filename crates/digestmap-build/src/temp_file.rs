//! A temporary file, of which many parts are read and written at once.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use digestmap_support::system::files::{self, FileExt};

use crate::Error;

/// A buffer of this size makes the cost of a system call negligible.
pub(crate) const IO_BUFFER: usize = 256 << 10;

/// The file has no name, so it cannot outlive the process.
pub(crate) struct TempFile {
    file: File,
    folder: PathBuf,
}

impl TempFile {
    pub fn new(folder: &Path) -> Result<Self, Error> {
        let file = tempfile::tempfile_in(folder).map_err(Error::spill(folder))?;
        Ok(Self { file, folder: folder.into() })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Names the folder in a failure of this file's readers and writers.
    #[inline]
    pub fn checked<T>(&self, result: io::Result<T>) -> Result<T, Error> {
        result.map_err(Error::spill(&self.folder))
    }

    pub fn read_at(&self, into: &mut [u8], at: u64) -> Result<(), Error> {
        self.checked(self.file.read_exact_at(into, at))
    }

    pub fn write_at(&self, bytes: &[u8], at: u64) -> Result<(), Error> {
        self.checked(self.file.write_all_at(bytes, at))
    }

    pub fn reader(&self, bytes: Range<u64>, buffer_len: usize) -> Reader<'_> {
        BufReader::with_capacity(buffer_len, Region { file: &self.file, bytes })
    }

    pub fn writer(&self, from: u64, buffer_len: usize) -> Writer<'_> {
        BufWriter::with_capacity(buffer_len, Region { file: &self.file, bytes: from..u64::MAX })
    }

    /// Gives the space of `bytes` back to the file system, if that can take it. They must not be
    /// read again.
    pub fn release(&self, bytes: Range<u64>) {
        files::release_space(&self.file, bytes);
    }
}

pub(crate) type Reader<'a> = BufReader<Region<'a>>;
pub(crate) type Writer<'a> = BufWriter<Region<'a>>;

/// The bytes of a file that one reader or writer has yet to pass.
pub(crate) struct Region<'a> {
    file: &'a File,
    bytes: Range<u64>,
}

impl Read for Region<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.bytes.end.saturating_sub(self.bytes.start).min(into.len() as u64);
        self.file.read_exact_at(&mut into[..len as usize], self.bytes.start)?;
        self.bytes.start += len;
        Ok(len as usize)
    }
}

impl Write for Region<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_all_at(bytes, self.bytes.start)?;
        self.bytes.start += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Region<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.start = match to {
            SeekFrom::Start(at) => at,
            SeekFrom::Current(by) => self.bytes.start.saturating_add_signed(by),
            SeekFrom::End(by) => self.bytes.end.saturating_add_signed(by),
        };
        Ok(self.bytes.start)
    }
}
