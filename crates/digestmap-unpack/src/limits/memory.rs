//! The memory that one thread takes to unpack.
//!
//! Most of it is *windows*: the recent output that a decompressor keeps to copy from. A window counts
//! only as it fills. One that outgrows the thread's share waits for the *large turn*, which one thread
//! has at a time. So 7-Zip's largest preset can be read, and two such archives do not add up.

use std::cell::Cell;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::values::Limits;
use crate::errors::{exceeded, too_much_memory};

/// Headers may take this share of the memory, or `LEAST_HEADERS` if that is more.
const HEADERS_SHARE: u64 = 12;
const LEAST_HEADERS: u64 = 8 << 20;

/// How a thread gets the large turn.
#[derive(Clone, Copy)]
pub struct LargeTurn<'a> {
    /// All threads share this.
    pub lock: &'a Mutex<()>,
    /// Is called before the thread waits for it.
    pub before_waiting: &'a dyn Fn(),
}

/// One thread's account of memory.
pub struct Memory<'a> {
    limits: Limits,
    used: Cell<u64>,
    large_turn: Option<LargeTurn<'a>>,
    has_large_turn: Cell<bool>,
}

/// Memory that counts until this is dropped.
pub struct Held<'a> {
    memory: &'a Memory<'a>,
    bytes: u64,
    /// The most that it can grow to, if it is a window.
    window: u64,
    turn: Option<MutexGuard<'a, ()>>,
}

impl<'a> Memory<'a> {
    /// An account with nothing in it.
    pub fn new(limits: Limits, large_turn: Option<LargeTurn<'a>>) -> Self {
        Self { limits, used: Cell::new(0), large_turn, has_large_turn: Cell::new(false) }
    }

    /// The limits that it keeps to.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Counts `bytes`, or fails if they pass the limit.
    pub fn hold(&self, bytes: u64) -> io::Result<Held<'_>> {
        let mut held = Held { memory: self, bytes: 0, window: 0, turn: None };
        held.add(bytes).map(|()| held)
    }

    /// Fails if one member has more `bytes` of headers than it may.
    pub(crate) fn check_headers(&self, bytes: u64) -> io::Result<()> {
        match (self.limits.memory / HEADERS_SHARE).max(LEAST_HEADERS) {
            most if bytes > most => {
                Err(exceeded(format_args!("a member has over {} MiB of headers", most >> 20)))
            }
            _ => Ok(()),
        }
    }
}

impl Held<'_> {
    /// Counts `bytes` more.
    pub(crate) fn add(&mut self, bytes: u64) -> io::Result<()> {
        let Memory { limits, used, .. } = self.memory;
        if bytes > limits.memory - used.get() {
            return Err(too_much_memory());
        }
        used.set(used.get() + bytes);
        self.bytes += bytes;
        Ok(())
    }

    /// Counts a window of `size` bytes, before `output` bytes in all have gone through it.
    pub(crate) fn fill_window(&mut self, size: u64, output: u64) -> io::Result<()> {
        let Memory { limits, used, large_turn, has_large_turn } = self.memory;
        self.window = self.window.max(size);
        let may_be_large = self.window <= limits.large_window;
        // The LZMA decoder doubles its buffer.
        let filled = self.window.min(output.checked_next_power_of_two().unwrap_or(u64::MAX));
        if self.turn.is_some() && may_be_large
            || self.add(filled.saturating_sub(self.bytes)).is_ok()
        {
            return Ok(());
        }
        let turn = large_turn.filter(|_| may_be_large && !has_large_turn.get());
        let turn = turn.ok_or_else(too_much_memory)?;
        (turn.before_waiting)();
        let guard = turn.lock.lock().unwrap_or_else(PoisonError::into_inner);
        // Under `ulimit -v`, a failed allocation would end the process without naming the archive.
        let rest = usize::try_from(self.window - self.bytes).unwrap_or(usize::MAX);
        memmap2::MmapMut::map_anon(rest).map_err(|_| {
            let mib = self.window >> 20;
            io::Error::other(format!("unpacking it takes {mib} MiB, which the system refuses"))
        })?;
        used.set(used.get() - std::mem::take(&mut self.bytes));
        has_large_turn.set(true);
        self.turn = Some(guard);
        Ok(())
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.memory.used.set(self.memory.used.get() - self.bytes);
        if self.turn.is_some() {
            self.memory.has_large_turn.set(false);
        }
    }
}
