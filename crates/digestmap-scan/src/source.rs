//! An open file. It is read, not mapped: a mapped file that shrinks kills the process.

use std::fs::File;
use std::io::{self, Read};

use digestmap_support::system::files;

/// How much of a long file is fetched at a time. Lanes take turns with small reads, and a spinning
/// disk would otherwise seek for each.
const READ_AHEAD: u64 = 4 << 20;

/// Bytes to hash. A read of none is the end.
pub(crate) type Source = Box<dyn Read + Send>;

/// A regular file, read from its start.
pub(crate) struct Regular {
    file: File,
    /// Its length when it was opened.
    len: u64,
    position: u64,
    fetched: u64,
    has_ended: bool,
}

impl Regular {
    pub fn new(file: File, len: u64) -> Self {
        Self { file, len, position: 0, fetched: 0, has_ended: false }
    }

    fn fetch(&mut self) {
        let end = self.len.min(self.fetched + READ_AHEAD);
        files::will_read(&self.file, self.fetched..end);
        self.fetched = end;
    }
}

impl Read for Regular {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_ended {
            return Ok(0);
        }
        let room = buffer.len() as u64;
        if self.len > 2 * room && self.position + room > self.fetched {
            self.fetch();
        }
        let read = self.file.read(buffer)?;
        self.position += read as u64;
        // A short read that stops at the length spares the one that would return nothing.
        self.has_ended = read < buffer.len() && self.position == self.len;
        // Files in /sys are shorter than they claim without having changed.
        if read == 0 && self.position < self.len && self.file.metadata()?.len() != self.len {
            return Err(io::Error::other("it shrank while it was being read"));
        }
        Ok(read)
    }
}
