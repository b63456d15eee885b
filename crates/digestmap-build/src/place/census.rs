//! How the keys of an ordered table are spread, and the parts that suit that.
//!
//! Digests are spread evenly, so their first bytes can be the hash. A partial download of Pwned
//! Passwords has some stretches of keys and lacks the others. Its parts get *fences*, which stand
//! wherever they give the parts equal numbers of keys.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use digestmap::format::{Fence, prefix};

use crate::budget::LEAST_CROWD;
use crate::collect::entry::EntryLayout;
use crate::place::shape::{MAX_DEPTH, PART_KEYS, depth_for};

/// Keys are counted by this many of their first bits: five hex digits, as in a range of Pwned
/// Passwords.
const BITS: u32 = MAX_DEPTH;
/// A range is read by reading whole parts. So where a range has this many keys on average, parts are
/// small. They are otherwise large, which bumps a quarter as many keys and makes lookups faster.
const FULL_RANGE: u128 = 128;
const SMALL_PART_KEYS: u64 = 1 << 12;

/// The number of distinct keys that start with each value of the first `BITS` bits.
pub(crate) struct Census(Vec<AtomicU32>);

impl Census {
    pub fn new() -> Self {
        Self(std::iter::repeat_with(AtomicU32::default).take(1 << BITS).collect())
    }

    /// Counts `entries`. Threads that call this at once must have different hash ranges.
    pub fn add(&self, entries: &[u8], layout: EntryLayout) {
        for entry in entries.chunks_exact(layout.len()) {
            let count = &self.0[(prefix(entry) >> (64 - BITS)) as usize];
            count.store(count.load(Relaxed) + 1, Relaxed);
        }
    }

    /// The numbers of keys by their first `bits` bits.
    fn counts(&self, bits: u32) -> impl Iterator<Item = u64> {
        let sum = |counts: &[AtomicU32]| counts.iter().map(|it| u64::from(it.load(Relaxed))).sum();
        self.0.chunks(1 << (BITS - bits)).map(sum)
    }

    /// The ordered pairs of different keys that have the same first `bits` bits.
    fn pairs(&self, bits: u32) -> u128 {
        self.counts(bits).map(|count| u128::from(count) * u128::from(count.saturating_sub(1))).sum()
    }

    /// How many high bits of the hash choose a part, in a table of these `keys`.
    pub fn depth(&self, keys: u64) -> u32 {
        let has_full_ranges = self.pairs(BITS) >= FULL_RANGE * u128::from(keys);
        depth_for(keys, if has_full_ranges { SMALL_PART_KEYS } else { PART_KEYS })
    }

    /// Whether the keys fall into buckets and parts about as evenly as random ones would.
    pub fn is_even(&self, keys: u64, depth: u32) -> bool {
        let bits = (keys / 2).max(1).ilog2().min(BITS);
        let expected = u128::from(keys).pow(2) >> bits;
        // The last term is over five standard deviations.
        self.pairs(bits) <= expected + expected / 20 + 8 * expected.isqrt()
            && self.counts(depth).all(|count| count <= LEAST_CROWD as u64)
    }

    /// The fences of 2^`depth` parts. Within a range, the keys are taken to be spread evenly.
    pub fn fences(&self, keys: u64, depth: u32) -> Vec<Fence> {
        let (mut fences, mut before) = (vec![Fence::new(0)], 0);
        for (range, count) in (0..).zip(self.counts(BITS)) {
            let keys_before_part =
                |part: usize| ((u128::from(keys) * part as u128) >> depth) as u64;
            while keys_before_part(fences.len()) < before + count {
                let within = ((keys_before_part(fences.len()) - before) << (32 - BITS)) / count;
                fences.push(Fence::new(range << (32 - BITS) | within));
            }
            before += count;
        }
        fences
    }
}
