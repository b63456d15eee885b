//! Notices that a mapped index is being read from its disk, and starts reads without waiting.
//!
//! An index is *cold* while its pages are not in memory. A batch of lookups finds that out by timing
//! itself now and then, and by asking the system how many pages were read for it.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::format::stripes::PAGE;

/// The number of keys whose pages are requested together.
pub(crate) const BLOCK: usize = 2048;
/// The most keys that are put in file order at once. The work grows with the square of this.
const MOST_IN_ORDER: usize = 1 << 18;
/// How many keys are looked up as if in memory between two timings: at first, and at most.
const FIRST_TRUST: usize = 4;
const FULL_TRUST: usize = 16_384;
/// A shorter batch is not timed, because reading the clock would slow it noticeably.
const WORTH_TIMING: usize = 256;
/// A time per key that suggests disk reads. A lookup in memory takes far less.
const SLOW_KEY: Duration = Duration::from_nanos(500);
/// With fewer than one disk read per this many keys, requesting pages costs more than it saves.
const KEYS_PER_READ: u64 = 48;
/// Requests this close together are merged: an extra page costs less than another request.
const GAP: u64 = 2;

const OFF: usize = usize::MAX;
const COLD: usize = 0;

/// What batches have learnt of an index: `OFF`, `COLD`, or how many keys they trust to be in memory.
/// Threads share it, and write to it only when it changes.
pub(crate) struct Disk(AtomicUsize);

/// How to look up the next keys of a batch.
pub(crate) enum Step {
    /// Look up this many keys as if their pages were in memory.
    Warm(usize),
    /// Request the pages of this many keys, then look them up.
    Cold(usize),
}

impl Default for Disk {
    fn default() -> Self {
        Self(AtomicUsize::new(OFF))
    }
}

impl Disk {
    /// Switches detection on. That suits only a file that is mapped and read a page at a time: small
    /// reads would keep a resident file from getting huge pages.
    pub fn watch(&self, is_on: bool) {
        self.0.store(if is_on && system::IS_SUPPORTED { FIRST_TRUST } else { OFF }, Relaxed);
    }

    /// Whether the file is mapped and read a page at a time.
    pub fn is_watched(&self) -> bool {
        self.0.load(Relaxed) != OFF
    }

    pub fn is_cold(&self) -> bool {
        self.0.load(Relaxed) == COLD
    }

    /// Has `look_up` deal with some of `left` keys, and returns how many.
    #[inline]
    pub fn step<E>(
        &self,
        left: usize,
        look_up: impl FnOnce(Step) -> Result<(), E>,
    ) -> Result<usize, E> {
        let state = self.0.load(Relaxed);
        let is_timed = !(state == OFF || state == FULL_TRUST && left < WORTH_TIMING);
        let count = left.min(if state == COLD { MOST_IN_ORDER } else { state });
        let start = is_timed.then(Instant::now);
        look_up(if state == COLD { Step::Cold(count) } else { Step::Warm(count) })?;
        if let Some(start) = start {
            // Slowness alone may be the mapping of cached pages, or another process's turn.
            let is_slow = state == COLD || start.elapsed() > SLOW_KEY * (count as u32 + 8);
            let is_cold = is_slow && new_reads() * KEYS_PER_READ >= count as u64;
            let trust = (state + 4 * count).clamp(FIRST_TRUST, FULL_TRUST);
            let next = if is_cold {
                COLD
            } else if state == COLD {
                FIRST_TRUST
            } else {
                trust
            };
            if next != state {
                let _ = self.0.compare_exchange(state, next, Relaxed, Relaxed);
            }
        }
        Ok(count)
    }
}

/// The pages that this thread has had read since it last asked.
fn new_reads() -> u64 {
    thread_local!(static SEEN: Cell<u64> = const { Cell::new(0) });
    let now = system::reads();
    now.wrapping_sub(SEEN.replace(now)).min(u32::MAX.into())
}

/// Starts reading the pages of the mapped `file` that have these bytes. It takes up to `BLOCK`.
pub(crate) fn request(file: &[u8], offsets: impl Iterator<Item = u64>) {
    let mut pages = [0; BLOCK];
    let offsets = offsets.filter(|&offset| offset < file.len() as u64);
    let count = pages.iter_mut().zip(offsets).map(|(page, offset)| *page = offset / PAGE).count();
    pages[..count].sort_unstable();
    // Linux cuts a long request short.
    for run in pages[..count].chunk_by(|a, b| b - a <= GAP + 1 && a / 32 == b / 32) {
        let (first, last) = ((run[0] * PAGE) as usize, (run[run.len() - 1] * PAGE) as usize);
        system::will_need(&file[first..file.len().min(last + PAGE as usize)]);
    }
}

/// Starts reading all of `bytes`, which are part of a mapped file.
pub(crate) fn request_all(bytes: &[u8]) {
    // Linux cuts a long request short.
    bytes.chunks(32 * PAGE as usize).for_each(system::will_need);
}

#[cfg(all(unix, target_pointer_width = "64"))]
mod system {
    use std::ffi::{c_int, c_void};

    pub const IS_SUPPORTED: bool = true;

    // The standard library links the C library already.
    unsafe extern "C" {
        safe fn getpagesize() -> c_int;
        fn posix_madvise(address: *mut c_void, len: usize, advice: c_int) -> c_int;
        fn getrusage(who: c_int, usage: *mut [u64; 36]) -> c_int;
    }

    pub fn will_need(bytes: &[u8]) {
        const POSIX_MADV_WILLNEED: c_int = 3;
        let before = bytes.as_ptr().addr() % getpagesize() as usize;
        let start = bytes.as_ptr().wrapping_sub(before).cast_mut().cast();
        // SAFETY: this advice changes no memory, whatever the address.
        unsafe { posix_madvise(start, before + bytes.len(), POSIX_MADV_WILLNEED) };
    }

    /// A count that grows by one for each page that is read for this thread, or this process.
    pub fn reads() -> u64 {
        // `RUSAGE_THREAD`, or else `RUSAGE_SELF`.
        const WHO: c_int = cfg!(target_os = "linux") as c_int;
        const MAJOR_FAULTS: usize = 9;
        const SECTORS_READ: usize = 11;
        let mut usage = [0; 36];
        // SAFETY: a `struct rusage` is 18 words here, and musl reserves 16 more.
        unsafe { getrusage(WHO, &mut usage) };
        usage[MAJOR_FAULTS] + usage[SECTORS_READ] / 8
    }
}

#[cfg(not(all(unix, target_pointer_width = "64")))]
mod system {
    pub const IS_SUPPORTED: bool = false;

    pub fn will_need(_: &[u8]) {}

    pub fn reads() -> u64 {
        0
    }
}
