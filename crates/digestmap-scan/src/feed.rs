//! Carries the bytes of a caller's reader to the thread that hashes them. The reader stays on the
//! caller's thread, so it may be of any type.

use std::io::{self, Cursor, Read};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, SendTimeoutError, Sender};

const CHUNK: usize = 64 << 10;
const IN_FLIGHT: usize = 16;

/// An empty chunk is the end.
type Chunk = io::Result<Vec<u8>>;

pub(crate) struct Feed<'a> {
    reader: &'a mut dyn Read,
    sender: Sender<Chunk>,
    /// A chunk for which there was no room.
    waiting: Option<Chunk>,
}

/// The other end of a [`Feed`].
pub(crate) struct Fed {
    receiver: Receiver<Chunk>,
    /// `None` after the end.
    chunk: Option<Cursor<Vec<u8>>>,
}

impl<'a> Feed<'a> {
    pub fn new(reader: &'a mut dyn Read) -> (Self, Fed) {
        let (sender, receiver) = crossbeam_channel::bounded(IN_FLIGHT);
        (Self { reader, sender, waiting: None }, Fed { receiver, chunk: Some(Cursor::default()) })
    }

    /// Reads and sends for about this `time`. Returns whether there is more to send.
    pub fn run_for(&mut self, time: Duration) -> bool {
        let deadline = Instant::now() + time;
        while Instant::now() < deadline {
            let chunk = self.waiting.take().unwrap_or_else(|| {
                let mut bytes = Vec::with_capacity(CHUNK);
                self.reader.take(CHUNK as u64).read_to_end(&mut bytes).map(|_| bytes)
            });
            let is_last = chunk.as_ref().map_or(true, Vec::is_empty);
            match self.sender.send_deadline(chunk, deadline) {
                Ok(()) if !is_last => {}
                Err(SendTimeoutError::Timeout(chunk)) => self.waiting = Some(chunk),
                _ => return false,
            }
        }
        true
    }
}

impl Read for Fed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(chunk) = self.chunk.as_mut().filter(|_| !buffer.is_empty()) {
            if let len @ 1.. = chunk.read(buffer)? {
                return Ok(len);
            }
            let next = self
                .receiver
                .recv()
                .map_err(|_| io::Error::other("it was not read to its end"))??;
            self.chunk = (!next.is_empty()).then(|| Cursor::new(next));
        }
        Ok(0)
    }
}
