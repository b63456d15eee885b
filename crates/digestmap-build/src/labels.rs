//! The distinct labels, numbered as they arrive and renumbered for the file.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use digestmap_support::pipeline::side_by_side;
use hashbrown::DefaultHashBuilder;

use crate::error::Error;
use crate::memory::Array;

/// Bytes that a label costs beyond its text: its end and its mark, and first its share of the hash
/// table, then its key while it is sorted and its two numbers in a `Ranking`.
const PER_LABEL: usize = 36;
/// Labels whose places in the hash table are fetched from memory side by side.
pub(crate) const BATCH: usize = 64;
/// Bytes of a label that its sorting key holds. The rest of the key is its number.
const PREFIX: usize = 12;

#[derive(Default)]
pub(crate) struct Labels {
    text: String,
    ends: Vec<usize>,
    used: Vec<AtomicBool>,
    /// Open addressing, with a power of two of cells. A cell is 0, or has a label's number plus one
    /// in the bits that an index has, and some of its hash in the others.
    cells: Array<u32>,
    hasher: DefaultHashBuilder,
}

/// The labels that some key kept, in byte order, so that the file does not depend on input order.
pub(crate) struct Ranking {
    /// Arrival numbers, by rank.
    pub sorted: Vec<u32>,
    /// Ranks, by arrival number.
    pub ranks: Array<u32>,
}

impl Labels {
    #[inline]
    pub fn get(&self, number: u64) -> &str {
        let number = number as usize;
        &self.text
            [number.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[number]]
    }

    pub fn memory(&self) -> usize {
        self.text.len() + PER_LABEL * self.ends.len()
    }

    /// Gives up to `BATCH` labels their numbers. All labels together may take `limit` bytes.
    pub fn intern(
        &mut self,
        labels: &[&str],
        numbers: &mut [u64],
        limit: usize,
    ) -> Result<(), Error> {
        let too_many = || Error::TooManyLabels { limit: limit as u64 };
        if (self.ends.len() + BATCH) * 3 > self.cells.len() * 2 {
            u32::try_from(2 * self.cells.len()).map_err(|_| too_many())?;
            self.grow()?;
        }
        let hashes = self.fetch(labels.iter().copied());
        for ((label, hash), number) in labels.iter().zip(hashes).zip(numbers) {
            *number = match self.find(hash, |number| self.get(number) == *label) {
                Ok(known) => known,
                Err(_) if self.memory() + label.len() > limit => return Err(too_many()),
                Err((at, tag)) => {
                    self.text.push_str(label);
                    self.ends.push(self.text.len());
                    self.used.push(AtomicBool::new(false));
                    self.cells[at] = tag | self.ends.len() as u32;
                    self.ends.len() as u64 - 1
                }
            };
        }
        Ok(())
    }

    /// Hashes the labels, and reads their cells in a loop that waits for none of them.
    fn fetch<'a>(&self, labels: impl Iterator<Item = &'a str>) -> [u64; BATCH] {
        let mut hashes = [0; BATCH];
        let count = hashes
            .iter_mut()
            .zip(labels)
            .map(|(hash, label)| *hash = self.hasher.hash_one(label))
            .count();
        let cells =
            hashes[..count].iter().map(|&hash| self.cells[hash as usize & (self.cells.len() - 1)]);
        std::hint::black_box(cells.fold(0, |all, cell| all ^ cell));
        hashes
    }

    /// The number that `is_it`, or else the free cell for `hash` and its tag.
    #[inline(always)]
    fn find(&self, hash: u64, is_it: impl Fn(u64) -> bool) -> Result<u64, (usize, u32)> {
        let mask = self.cells.len() - 1;
        let (mut at, tag) = (hash as usize & mask, (hash >> 32) as u32 & !(mask as u32));
        loop {
            let cell = self.cells[at];
            let number = u64::from(cell & mask as u32).wrapping_sub(1);
            if cell == 0 {
                return Err((at, tag));
            } else if cell & !(mask as u32) == tag && is_it(number) {
                return Ok(number);
            }
            at = (at + 1) & mask;
        }
    }

    fn grow(&mut self) -> Result<(), Error> {
        let len = (2 * std::mem::take(&mut self.cells).len()).max(1024);
        self.cells = Array::new(len)?;
        for first in (0..self.ends.len()).step_by(BATCH) {
            let numbers = first..self.ends.len().min(first + BATCH);
            let hashes = self.fetch(numbers.clone().map(|number| self.get(number as u64)));
            for (number, hash) in numbers.zip(hashes) {
                if let Err((at, tag)) = self.find(hash, |_| false) {
                    self.cells[at] = tag | (number as u32 + 1);
                }
            }
        }
        Ok(())
    }

    /// Frees what only `intern` needs.
    pub fn close(&mut self) {
        self.cells = Array::default();
    }

    pub fn mark_used(&self, number: u64) {
        let used = &self.used[number as usize];
        // Threads share a popular label's cache line as long as none writes to it.
        if !used.load(Relaxed) {
            used.store(true, Relaxed);
        }
    }

    /// Ranks the labels marked as used, or `all` of them.
    pub fn rank(&self, all: bool, threads: usize) -> Result<Ranking, Error> {
        let used = (0..).zip(&self.used).filter(|(_, used)| all || used.load(Relaxed));
        let mut keys = Array::new(self.ends.len())?;
        let count =
            keys.iter_mut().zip(used).map(|(key, (number, _))| *key = self.key(number, 0)).count();
        self.sort(&mut keys[..count], 0, threads);
        let sorted: Vec<u32> = keys[..count].iter().map(|&key| key as u32).collect();
        drop(keys);
        let mut ranks = Array::new(self.ends.len())?;
        let by_number = &mut *ranks;
        (0..).zip(&sorted).for_each(|(rank, &number)| by_number[number as usize] = rank);
        Ok(Ranking { sorted, ranks })
    }

    /// A label's bytes from `depth` on, padded with zeros, then its number.
    #[inline(always)]
    fn key(&self, number: u32, depth: usize) -> u128 {
        let rest = self.get(number.into()).as_bytes().get(depth..).unwrap_or_default();
        let mut bytes = [0; 16];
        bytes[..rest.len().min(PREFIX)].copy_from_slice(&rest[..rest.len().min(PREFIX)]);
        u128::from_be_bytes(bytes) | u128::from(number)
    }

    /// Sorts the keys of labels that share their first `depth` bytes. Comparing numbers in place is
    /// several times quicker than following each to its text.
    fn sort(&self, keys: &mut [u128], depth: usize, threads: usize) {
        const FEW: usize = 8;
        const MAX_DEPTH: usize = 40 * PREFIX;
        sort_numbers(keys, threads);
        for tied in keys.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|tied| tied.len() > 1) {
            if tied.len() <= FEW || depth >= MAX_DEPTH {
                tied.sort_unstable_by_key(|&key| self.get(u64::from(key as u32)));
            } else {
                tied.iter_mut().for_each(|key| *key = self.key(*key as u32, depth + PREFIX));
                self.sort(tied, depth + PREFIX, threads);
            }
        }
    }
}

fn sort_numbers(keys: &mut [u128], threads: usize) {
    if threads < 2 || keys.len() < 1 << 16 {
        return keys.sort_unstable();
    }
    let (low, _, high) = keys.select_nth_unstable(keys.len() / threads * (threads / 2));
    let halves = [(low, threads / 2), (high, threads - threads / 2)].map(std::sync::Mutex::new);
    side_by_side(&halves, |half| {
        half.lock().into_iter().for_each(|mut half| {
            let threads = half.1;
            sort_numbers(half.0, threads);
        })
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_numbered_once_and_ranked_in_byte_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let starts = ["", "\0", "a/long/shared/path/to/", &"x".repeat(600)];
        let all: Vec<_> = (0..150_000)
            .map(|_| {
                format!(
                    "{}{:x}{}",
                    starts[rng.usize(..4)],
                    rng.u32(..40_000),
                    "\0".repeat(rng.usize(..2))
                )
            })
            .collect();
        let (mut labels, mut numbers) = (Labels::default(), [0; BATCH]);
        for batch in all.iter().map(String::as_str).collect::<Vec<_>>().chunks(BATCH) {
            labels.intern(batch, &mut numbers, usize::MAX).unwrap();
            assert!(batch.iter().zip(numbers).all(|(label, number)| labels.get(number) == *label));
        }
        let distinct: std::collections::BTreeSet<_> = all.iter().collect();
        let ranking = labels.rank(true, 3).unwrap();
        assert!(ranking.sorted.iter().map(|&number| labels.get(number.into())).eq(distinct));
    }
}
