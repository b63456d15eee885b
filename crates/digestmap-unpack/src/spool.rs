//! Copies of streams that must be read out of order, such as a zip archive within a tar archive.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use rawzip::{FileReader, ReaderAt};
use tempfile::NamedTempFile;

/// Says that `error` arose in `folder`, and gives it the kind `StorageFull`, whatever it was.
pub fn no_room(folder: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| {
        io::Error::new(
            io::ErrorKind::StorageFull,
            format!("cannot keep a copy in {}: {error}", folder.display()),
        )
    }
}

/// A copy of `input` in `folder`. It has no name, so not even a kill leaves it behind.
pub fn nameless(input: &mut dyn Read, folder: &Path) -> io::Result<File> {
    fill(tempfile::tempfile_in(folder), input, folder)
}

/// A copy of `input` in `folder`, with a random name that it loses when it is dropped.
pub fn named(input: &mut dyn Read, folder: &Path) -> io::Result<NamedTempFile> {
    fill(NamedTempFile::new_in(folder), input, folder)
}

/// A copy that nobody else can change.
#[allow(missing_docs)]
pub enum Private {
    Memory(Vec<u8>),
    Nameless(File),
}

/// A copy of `input`: in memory if it has less than `most` bytes, and otherwise in `folder`.
pub fn private(input: &mut dyn Read, most: u64, folder: &Path) -> io::Result<Private> {
    let mut start = Vec::new();
    if (input.take(most).read_to_end(&mut start)? as u64) < most {
        return Ok(Private::Memory(start));
    }
    nameless(&mut start.as_slice().chain(input), folder).map(Private::Nameless)
}

/// As [`nameless`], but the bytes before the first `mark` are left as a hole, which takes no room.
/// Returns `None` if there is no mark. So a large program is copied only if a zip archive may follow.
pub(crate) fn from_mark(
    input: &mut dyn Read,
    mark: &[u8],
    folder: &Path,
) -> io::Result<Option<File>> {
    let (mut buffer, mut offset) = (Vec::new(), 0);
    while input.take(64 << 10).read_to_end(&mut buffer)? > 0 {
        if memchr::memmem::find(&buffer, mark).is_some() {
            let copy = tempfile::tempfile_in(folder)
                .and_then(|mut copy| copy.seek(SeekFrom::Start(offset)).map(|_| copy));
            return fill(copy, &mut buffer.as_slice().chain(input), folder).map(Some);
        }
        // The mark may lie across two reads.
        offset += buffer.drain(..buffer.len().saturating_sub(mark.len())).len() as u64;
    }
    Ok(None)
}

/// Bytes that can be read in any order.
#[derive(Clone)]
pub struct Seekable {
    bytes: Arc<dyn ReaderAt + Send + Sync>,
    len: u64,
    position: u64,
}

impl Seekable {
    /// All of `file`. Reading may move the position of other handles to it.
    pub fn of_file(file: File) -> io::Result<Self> {
        Ok(Self {
            len: file.metadata()?.len(),
            bytes: Arc::new(FileReader::from(file)),
            position: 0,
        })
    }

    /// Bytes in memory.
    pub fn of_bytes(bytes: Arc<Vec<u8>>) -> Self {
        Self { len: bytes.len() as u64, bytes, position: 0 }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }
}

impl ReaderAt for Seekable {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.bytes.read_at(buffer, offset)
    }
}

impl Read for Seekable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_at(buffer, self.position).inspect(|&len| self.position += len as u64)
    }
}

impl Seek for Seekable {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(by) => self.len.checked_add_signed(by),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// `io::copy` would not tell a damaged input from a full disk.
fn fill<F: Write + Seek>(
    copy: io::Result<F>,
    input: &mut dyn Read,
    folder: &Path,
) -> io::Result<F> {
    let (mut copy, mut buffer) = (copy.map_err(no_room(folder))?, Vec::new());
    while input.take(64 << 10).read_to_end(&mut buffer)? > 0 {
        copy.write_all(&buffer).map_err(no_room(folder))?;
        buffer.clear();
    }
    copy.rewind()?;
    Ok(copy)
}
