//! What a contender is, and the loops that all of them are timed in.

use std::time::Duration;

/// Answers "is this key in the set?".
pub trait Set<K>: Send + Sync {
    fn contains(&self, key: &K) -> bool;

    /// How many of `keys` are in the set, by the fastest way that the contender has.
    #[inline(always)]
    fn count_batch(&self, keys: &[K]) -> usize {
        keys.iter().filter(|key| self.contains(key)).count()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// One call per key; the processor may overlap them.
    Single,
    /// Each lookup starts only when the one before has its answer.
    Dependent,
    Batch,
}

/// A `Set` behind a pointer. The loops inside are compiled for each set.
pub trait Counter<K>: Send + Sync {
    fn count(&self, mode: Mode, keys: &[K]) -> usize;

    /// For a mapped file: one prefetched 16-byte read from it per key, and no other work. With two
    /// `reads`, a byte from a stretch as long as the pilots comes first, and leads to the second.
    fn read_at_random(&self, _reads: usize, _keys: &[K]) -> u128 {
        0
    }
}

pub struct Looped<S>(pub S);

impl<K, S: Set<K>> Counter<K> for Looped<S> {
    fn count(&self, mode: Mode, keys: &[K]) -> usize {
        match mode {
            Mode::Single => count_singly(&self.0, keys, |found| found),
            Mode::Dependent => count_singly(&self.0, keys, |found| {
                let found = std::hint::black_box(found);
                barrier();
                found
            }),
            Mode::Batch => self.0.count_batch(keys),
        }
    }
}

/// A function of its own for each set and mode, so that each loop has all the registers.
#[inline(never)]
fn count_singly<K>(set: &impl Set<K>, keys: &[K], between: impl Fn(usize) -> usize) -> usize {
    keys.iter().fold(0, |found, key| between(found + usize::from(set.contains(key))))
}

/// A data dependency would not do: a contender that branches on its answer lets the processor
/// guess it and run ahead.
#[inline(always)]
fn barrier() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_lfence();
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: the barriers change no state.
    unsafe {
        std::arch::asm!("dsb ld", "isb", options(nostack, preserves_flags));
    }
}

/// With the hint that the reader uses.
#[inline(always)]
pub fn prefetch<T>(item: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(item.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{0}]", in(reg) item, options(nostack, readonly));
    }
    let _ = item;
}

/// Calls `visit(i, slot)` for each of `slots`, `AHEAD` steps after prefetching `items[slot]`.
#[inline(always)]
pub fn stream<const AHEAD: usize, T>(
    items: *const T,
    slots: impl Iterator<Item = usize>,
    mut visit: impl FnMut(usize, usize),
) {
    let (mut ring, mut seen) = ([0; AHEAD], 0);
    slots.for_each(
        #[inline(always)]
        |slot| {
            prefetch(items.wrapping_add(slot));
            let due = std::mem::replace(&mut ring[seen % AHEAD], slot);
            if seen >= AHEAD {
                visit(seen - AHEAD, due);
            }
            seen += 1;
        },
    );
    (seen.saturating_sub(AHEAD)..seen).for_each(|i| visit(i, ring[i % AHEAD]));
}

/// A contender, ready to answer.
pub struct Ready<K> {
    /// `None` if only the build is measured.
    pub counter: Option<Box<dyn Counter<K>>>,
    /// From keys in memory to a set that can answer.
    pub build: Option<Duration>,
    /// Its size, if that is not what it holds on the heap.
    pub bytes: Option<usize>,
}

impl<K> Ready<K> {
    pub fn timed<S: Set<K> + 'static>(build: impl FnOnce() -> S) -> Self {
        let start = std::time::Instant::now();
        let set = build();
        Self { build: Some(start.elapsed()), counter: Some(Box::new(Looped(set))), bytes: None }
    }
}

/// A name, and a way to build from keys on a number of threads. Rayon's current pool has as many.
pub type Contender<K> = (&'static str, fn(&[K], usize) -> Ready<K>);
