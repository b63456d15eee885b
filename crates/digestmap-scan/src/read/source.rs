//! The bytes to hash. A file is read, not mapped: a mapped file that shrinks kills the process.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;
use std::time::Duration;

use digestmap_support::system::{Status, files};

/// How much of a long file is fetched at a time. Lanes take turns with small reads, and a spinning
/// disk would otherwise seek for each.
const READ_AHEAD: u64 = 4 << 20;
/// The pause, in milliseconds, before each new try at a file that changed while it was read.
const PAUSES: [u64; 3] = [20, 100, 400];

pub(crate) enum Source {
    Regular(Regular),
    /// A member of an archive, and how much of it has been read.
    Memory(Arc<Vec<u8>>, usize),
    Stream(Box<dyn Read + Send>),
}

impl Source {
    /// Returns how many bytes were read, which is 0 at the end. `None` means that the file has
    /// changed, so what was read so far is void, and reading starts again.
    pub fn read(&mut self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        match self {
            Self::Regular(file) => file.read(buffer),
            Self::Memory(bytes, at) => {
                (&bytes[*at..]).read(buffer).inspect(|len| *at += len).map(Some)
            }
            Self::Stream(stream) => stream.read(buffer).map(Some),
        }
    }
}

/// A regular file, read from its start.
pub(crate) struct Regular {
    pub file: File,
    /// Its size and times when this try began.
    pub status: Status,
    position: u64,
    fetched: u64,
    has_ended: bool,
    retries: usize,
}

impl Regular {
    pub fn new(file: File) -> io::Result<Self> {
        let status = files::status(&file)?;
        Ok(Self { file, status, position: 0, fetched: 0, has_ended: false, retries: 0 })
    }

    pub fn has_changed(&self) -> io::Result<bool> {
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
        let read = self.file.read(buffer)?;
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
