//! The bytes to hash. A file is read, not mapped: a mapped file that shrinks kills the process.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;
use std::time::Duration;

use digestmap_support::system::{Status, files};
use digestmap_unpack::Stored;

/// How much of a long file is fetched at a time. Lanes take turns with small reads, and a spinning
/// disk would otherwise seek for each.
const READ_AHEAD: u64 = 4 << 20;
/// The pause, in milliseconds, before each new try at a file that changed while it was read.
const PAUSES: [u64; 3] = [20, 100, 400];

pub(crate) enum Source {
    Regular(Regular),
    /// A member of an archive, or a small file that has been read already.
    Stored(Stored),
    Stream(Box<dyn Read + Send>),
}

impl Source {
    /// Its length, or 0 if that is not known.
    pub fn len(&self) -> u64 {
        match self {
            Self::Regular(file) => file.status.len,
            Self::Stored(bytes) => bytes.len(),
            Self::Stream(_) => 0,
        }
    }

    /// Returns how many bytes were read, which is 0 at the end. `None` means that the file has
    /// changed, so what was read so far is void, and reading starts again.
    pub fn read(&mut self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        match self {
            Self::Regular(file) => file.read(buffer),
            Self::Stored(bytes) => bytes.read(buffer).map(Some),
            Self::Stream(stream) => stream.read(buffer).map(Some),
        }
    }
}

/// A regular file, read from its start.
pub(crate) struct Regular {
    pub file: Arc<File>,
    /// Its size and times when this try began.
    pub status: Status,
    position: u64,
    fetched: u64,
    /// Whether other threads read the file too, and may move its position.
    is_shared: bool,
    has_ended: bool,
    retries: usize,
}

impl Regular {
    pub fn new(file: File) -> io::Result<Self> {
        let status = files::status(&file)?;
        let (file, is_shared) = (Arc::new(file), false);
        Ok(Self { file, status, position: 0, fetched: 0, is_shared, has_ended: false, retries: 0 })
    }

    /// The file's bytes, for any thread to read while this reads them too.
    pub fn share(&mut self) -> io::Result<Stored> {
        self.is_shared = true;
        Stored::of_file(self.file.try_clone()?)
    }

    /// All of the file, if it has less than `most` bytes. Otherwise it is still to be read.
    pub fn read_whole(&mut self, most: usize) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        while self.status.len.max(self.position) < most as u64 {
            let start = self.position as usize;
            // The files of /proc claim to be empty.
            bytes.resize((self.status.len as usize + 1).max(start + 4096), 0);
            match self.read(&mut bytes[start..]) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                _ if self.has_ended => {
                    bytes.truncate(self.position as usize);
                    return Ok(Some(bytes));
                }
                _ => {}
            }
        }
        (self.position, self.fetched) = (0, 0);
        self.file.rewind().map(|()| None)
    }

    fn has_changed(&self) -> io::Result<bool> {
        Ok(files::status(&self.file)? != self.status)
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        if self.has_ended {
            return Ok(Some(0));
        }
        let (room, len) = (buffer.len() as u64, self.status.len);
        if len > 2 * room && self.position + room > self.fetched {
            // Asking now spares reading the rest of a long file in vain.
            if self.fetched > 0 && self.has_changed()? {
                return self.restart();
            }
            files::will_read(&self.file, self.fetched..len.min(self.fetched + READ_AHEAD));
            self.fetched += READ_AHEAD;
        }
        let read = match self.is_shared {
            true => files::read_at(&self.file, buffer, self.position)?,
            false => self.file.read(buffer)?,
        };
        self.position += read as u64;
        // A short read that stops at the length spares the one that would return nothing.
        self.has_ended = read == 0 || read < buffer.len() && self.position == len;
        if self.has_ended && self.has_changed()? { self.restart() } else { Ok(Some(read)) }
    }

    fn restart(&mut self) -> io::Result<Option<usize>> {
        let pause = PAUSES
            .get(self.retries)
            .ok_or_else(|| io::Error::other("it kept changing while it was being read"))?;
        std::thread::sleep(Duration::from_millis(*pause));
        self.file.rewind()?;
        self.status = files::status(&self.file)?;
        (self.position, self.fetched, self.has_ended, self.retries) =
            (0, 0, false, self.retries + 1);
        Ok(None)
    }
}
