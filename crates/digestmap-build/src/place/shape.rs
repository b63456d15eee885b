//! The sizes that follow from a table's number of keys. These are the builder's choices: a reader
//! takes them from the file.

use digestmap::format::{RANK_BLOCK, scale};

use crate::collect::store::FAN_BITS;

/// A part has between half this many keys and this many, so it is built inside the L2 cache.
pub(crate) const PART_KEYS: u64 = 1 << 15;
/// Two rounds of splitting reach this depth. Beyond 2^35 keys the parts grow instead.
pub(crate) const MAX_DEPTH: u32 = 2 * FAN_BITS;
/// Keys per 100 buckets. Fewer would cost more pilots, and more a longer search for them.
const KEYS_PER_100_BUCKETS: u64 = 300;
/// 1.2 bytes per key, which lets about 2% of absent keys through.
const FILTER_WORDS_PER_100_KEYS: u64 = 15;

/// How many high bits of the hash cut `keys` keys into ranges of at most `part_keys`.
pub(crate) fn depth_for(keys: u64, part_keys: u64) -> u32 {
    keys.div_ceil(part_keys).next_power_of_two().ilog2().min(MAX_DEPTH)
}

/// The fewest bytes that hold `value`.
fn width_of(value: u64) -> usize {
    value.checked_ilog2().unwrap_or(0) as usize / 8 + 1
}

/// How a table stores its values.
#[derive(Clone, Copy, Default)]
pub(crate) struct Widths {
    /// The bytes of each value.
    pub value_len: usize,
    /// The bytes of each count that is too large for that, and how many of them there are.
    pub large_len: usize,
    pub large: u64,
}

impl Widths {
    /// Every value gets the bytes that `max_value` needs.
    pub fn uniform(max_value: u64) -> Self {
        Self { value_len: width_of(max_value), ..Self::default() }
    }

    /// The widths that take the least room. Of the `keys` counts, `too_large[i]` would be large
    /// ones if a value had `i + 1` bytes.
    pub fn smallest(keys: u64, max_value: u64, too_large: [u64; 8]) -> Self {
        let large_len = width_of(max_value);
        let narrower = (1..large_len).zip(too_large);
        let narrower = narrower.map(|(value_len, large)| Self { value_len, large_len, large });
        let bytes = |widths: &Self| {
            keys * widths.value_len as u64 + widths.ranks_bytes(keys) + widths.large_bytes()
        };
        narrower
            .fold(Self::uniform(max_value), |best, next| std::cmp::min_by_key(best, next, bytes))
    }

    pub fn ranks_bytes(&self, keys: u64) -> u64 {
        if self.large_len == 0 { 0 } else { 8 * keys.div_ceil(RANK_BLOCK as u64) }
    }

    pub fn large_bytes(&self) -> u64 {
        self.large * self.large_len as u64
    }
}

/// Every part has the same number of buckets and of filter words, so one multiplication finds a
/// key's pilot without waiting for its part.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub depth: u32,
    pub buckets_per_part: u64,
    pub words_per_part: u64,
}

impl Shape {
    pub fn new(keys: u64, depth: u32, filter: bool) -> Self {
        let part_keys = (keys >> depth).max(1);
        let words = (part_keys * FILTER_WORDS_PER_100_KEYS).div_ceil(100);
        Self {
            depth,
            buckets_per_part: (part_keys * 100).div_ceil(KEYS_PER_100_BUCKETS),
            words_per_part: if filter { words } else { 0 },
        }
    }

    pub fn parts(&self) -> u64 {
        1 << self.depth
    }

    pub fn buckets(&self) -> u64 {
        self.buckets_per_part << self.depth
    }

    pub fn words(&self) -> u64 {
        self.words_per_part << self.depth
    }

    /// A mapping for buckets or for filter words, of which every part has `per_part`.
    pub fn in_part(&self, per_part: u64, part: u64) -> InPart {
        InPart { total: per_part << self.depth, first: part * per_part }
    }
}

/// Maps a hash to its bucket or filter word, counted from its part's first.
#[derive(Clone, Copy)]
pub(crate) struct InPart {
    total: u64,
    first: u64,
}

impl InPart {
    #[inline(always)]
    pub fn of(self, hash: u64) -> usize {
        (scale(hash, self.total) - self.first) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_and_words_stay_in_their_part_beyond_32_bits() {
        let mut rng = fastrand::Rng::with_seed(2);
        for keys in [0, 1, 1 << 15, (1 << 15) + 1, (1 << 32) + 1, 20_000_000_000, 1 << 40] {
            let shape = Shape::new(keys, depth_for(keys, PART_KEYS), true);
            assert!(shape.buckets() >= keys / 4 && shape.buckets() <= keys * 2 / 5 + 1);
            assert!(shape.words() * 8 <= keys * 5 / 4 + 8);
            let edge = u64::MAX >> shape.depth;
            let hashes = [0, edge, edge.wrapping_add(1), u64::MAX];
            for hash in hashes.into_iter().chain((0..1000).map(|_| rng.u64(..))) {
                let part = scale(hash, shape.parts());
                assert_eq!(scale(hash, shape.buckets()) / shape.buckets_per_part, part);
                assert_eq!(scale(hash, shape.words()) / shape.words_per_part, part);
            }
        }
    }

    #[test]
    fn widths_change_at_each_byte() {
        let values = [0, 255, 256, 65_535, 65_536, 1 << 32, u64::MAX];
        assert_eq!(values.map(width_of), [1, 1, 2, 2, 3, 5, 8]);
    }
}
