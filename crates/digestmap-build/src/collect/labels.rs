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
/// The number of labels whose cells in the hash table are fetched from memory together.
pub(crate) const BATCH: usize = 64;
const HASH: u64 = u64::MAX << 32;
/// Bytes of a label that its sorting key holds. The rest of the key is its number.
const PREFIX: usize = 12;

#[derive(Default)]
pub(crate) struct Labels {
    text: String,
    ends: Vec<usize>,
    used: Vec<AtomicBool>,
    /// A hash table with open addressing, written here because hashbrown cannot prefetch a batch.
    ///  A cell is 0, or the high half of a label's hash and its number plus one. The
    /// hash's highest bits choose the cell, so growing is one pass in order, with no hashing.
    cells: Array<u64>,
    hasher: DefaultHashBuilder,
}

/// The labels that some key kept, in byte order, so that the file does not depend on input order.
pub(crate) struct Ranking {
    /// Arrival numbers, by rank.
    pub sorted: Vec<u32>,
    /// Ranks, by arrival number.
    pub ranks: Array<u32>,
}

#[inline(always)]
fn get<'a>(text: &'a str, ends: &[usize], number: u64) -> &'a str {
    let number = number as usize;
    &text[number.checked_sub(1).map_or(0, |previous| ends[previous])..ends[number]]
}

#[inline(always)]
fn home(cells: &[u64], hash: u64) -> usize {
    digestmap::format::scale(hash, cells.len() as u64) as usize
}

/// Probes from the hash's own cell, and returns the first that is free or for which `is_it` holds.
#[inline(always)]
fn probe(cells: &[u64], hash: u64, is_it: impl Fn(u64) -> bool) -> usize {
    let mut at = home(cells, hash);
    while cells[at] != 0 && !is_it(cells[at]) {
        at = (at + 1) & (cells.len() - 1);
    }
    at
}

impl Labels {
    #[inline]
    pub fn get(&self, number: u64) -> &str {
        get(&self.text, &self.ends, number)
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
        u32::try_from(self.ends.len() + BATCH).map_err(|_| too_many())?;
        if (self.ends.len() + BATCH) * 5 > self.cells.len() * 4 {
            self.grow()?;
        }
        let Self { text, ends, cells, hasher, .. } = self;
        let (cells, mut hashes) = (&mut **cells, [0; BATCH]);
        let hashes = &mut hashes[..labels.len()];
        hashes
            .iter_mut()
            .zip(labels)
            .for_each(|(hash, label)| *hash = hasher.hash_one(label) & HASH);
        // In a loop of their own, the reads of the cells overlap.
        std::hint::black_box(hashes.iter().fold(0, |all, &hash| all ^ cells[home(cells, hash)]));
        for ((label, &hash), number) in labels.iter().zip(&*hashes).zip(numbers) {
            let at = probe(cells, hash, |cell| {
                cell & HASH == hash && get(text, ends, (cell & !HASH) - 1) == *label
            });
            if cells[at] == 0 {
                if text.len() + label.len() + PER_LABEL * ends.len() > limit {
                    return Err(too_many());
                }
                text.push_str(label);
                ends.push(text.len());
                cells[at] = hash | ends.len() as u64;
            }
            *number = (cells[at] & !HASH) - 1;
        }
        Ok(())
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.ends.len() as u64).map(|number| self.get(number))
    }

    /// The number of `label`, if the labels were closed as `findable`.
    pub fn find(&self, label: &str) -> Option<u64> {
        let hash = self.hasher.hash_one(label) & HASH;
        let is_it = |cell| cell & HASH == hash && self.get((cell & !HASH) - 1) == label;
        (self.cells[probe(&self.cells, hash, is_it)] & !HASH).checked_sub(1)
    }

    fn grow(&mut self) -> Result<(), Error> {
        let mut larger = Array::new((2 * self.cells.len()).max(512))?;
        let cells = &mut *larger;
        for &cell in self.cells.iter().filter(|&&cell| cell != 0) {
            cells[probe(cells, cell & HASH, |_| false)] = cell;
        }
        self.cells = larger;
        Ok(())
    }

    /// Ends the interning, and makes room for the marks.
    pub fn close(&mut self, findable: bool) {
        if !findable {
            self.cells = Array::default();
        }
        self.used.resize_with(self.ends.len(), AtomicBool::default);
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
        labels.close(false);
        let ranking = labels.rank(true, 3).unwrap();
        assert!(ranking.sorted.iter().map(|&number| labels.get(number.into())).eq(distinct));
    }
}
