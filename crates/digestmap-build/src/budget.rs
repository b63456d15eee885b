//! How the memory limit is shared out, and how soon temporary disk space is given back.

const MIB: usize = 1 << 20;
pub(crate) const MIN_MEMORY: u64 = 64 << 20;
/// The output's unfinished pages: up to two for each of a table's sections.
const OUTPUT: usize = 24 * MIB;
/// A thread's scratch space and its jobs in flight, at the longest records.
const PER_THREAD: usize = 12 * MIB;
/// The least that a thread needs to split a hash range further.
const MIN_SPLIT: usize = 4 * MIB;
/// What a store can take between two checks of the limit, and the buffer that spills it.
const OVERSHOOT: usize = 8 * MIB;
/// Bytes that a key costs while its part is deduplicated and placed, apart from copies of its entry.
pub(crate) const PER_CROWDED_KEY: usize = 96;

/// This many keys in one hash range fit in any memory limit.
pub(crate) const LEAST_CROWD: usize = 1 << 16;

/// The bytes of a temporary file, of `len` in all, that may have been used up before their space is
/// given back.
pub(crate) fn release_step(len: u64) -> u64 {
    (len / 32).max(256 << 10)
}

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    total: usize,
    pub threads: usize,
}

impl Budget {
    pub fn new(memory: u64, threads: usize) -> Self {
        let total = usize::try_from(memory).unwrap_or(usize::MAX);
        let affordable = (total - OUTPUT) / (2 * (PER_THREAD + MIN_SPLIT));
        Self { total, threads: threads.min(affordable).max(1) }
    }

    /// The memory for keys and labels while keys arrive.
    pub fn arriving(&self) -> usize {
        self.total - OVERSHOOT
    }

    /// The memory for keys and labels while the index is written.
    pub fn retained(&self) -> usize {
        self.total - OUTPUT - self.for_threads()
    }

    /// The memory for work done ahead, such as prefaulting, when keys and labels take `held` bytes.
    /// It stays far below the limit, so that it never causes a spill.
    pub fn ahead(&self, held: usize) -> usize {
        (self.retained() / 2).saturating_sub(held)
    }

    /// The most memory that labels keep when the keys are spilled, if `reserved` bytes serve
    /// something else.
    pub fn labels(&self, reserved: usize) -> usize {
        self.retained().min(self.arriving().saturating_sub(reserved)) / 2
    }

    /// The length of the longest label.
    pub fn label_len(&self) -> usize {
        self.retained()
    }

    /// The memory that the threads which deduplicate take, beyond a share of what is spare.
    pub fn for_threads(&self) -> usize {
        self.threads * (PER_THREAD + MIN_SPLIT)
    }

    /// The memory for each thread's splits, when keys and labels take `held` bytes. Splits get half
    /// of what is spare, and crowded ranges the other half.
    pub fn split(&self, held: usize) -> usize {
        MIN_SPLIT + self.retained().saturating_sub(held) / 2 / self.threads
    }

    /// A limit at which `entries` bytes of keys fit, and one key can join all `labels`, which have `text` bytes.
    pub fn enough_to_join(threads: usize, entries: u64, labels: u64, text: u64) -> u64 {
        let threads = threads as u64;
        // A quarter of a crowded key for each label, in each thread's half of its share of what is spare.
        let crowds =
            (LEAST_CROWD as u64 + labels / 4) * (PER_CROWDED_KEY as u64 + 5 * 72) * 2 * threads;
        let held = 2 * entries + text + 64 * labels;
        MIN_MEMORY + 2 * threads * (PER_THREAD + MIN_SPLIT) as u64 + held + crowds.max(4 * text)
    }

    /// The most distinct keys that one range may have. Random keys stay far below this at any
    /// memory limit, so only keys that were made to collide reach it.
    pub fn crowd(&self, held: usize, entry_len: usize) -> usize {
        let keys = (self.split(held) - MIN_SPLIT) / (PER_CROWDED_KEY + 5 * entry_len);
        keys.clamp(LEAST_CROWD, 1 << 30)
    }
}
