//! Gives labels their numbers as they arrive.
//!
//! A hash table of earlier labels lets a repeated label reuse its number. This only saves memory and
//! time, because sorting finds all repeats. So a large table that finds few is not enlarged: it is
//! emptied, and rests for a while.

use std::hash::{BuildHasher, Hasher};

use hashbrown::DefaultHashBuilder;

use crate::Error;
use crate::labels::ranked::{RANKING_COST, Ranked};
use crate::labels::texts::{FETCH, Texts};
use crate::memory::Array;

/// The most labels that `Arriving::number` takes at once.
pub(crate) const BATCH: usize = FETCH;
/// The bits of a cell that hold a hash.
const HASH: u64 = u64::MAX << 32;
/// A table of this many cells still fits in the processor's cache.
const CACHED_CELLS: usize = 1 << 19;
/// A larger table is worth its cost if it finds one repeat for this many new labels.
const NEW_PER_REPEAT: usize = 16;
/// The labels that a table which is not worth its cost lets pass, before it is tried again.
const REST: usize = 4 << 20;

#[derive(Default)]
pub(crate) struct Arriving {
    texts: Texts,
    /// The hash table, with open addressing. It is written here because hashbrown cannot prefetch a
    /// batch. A cell is 0, or the high half of a label's hash and its number plus one. The hash's
    /// highest bits choose the cell, so growing is one pass in order, with no hashing.
    cells: Array<u64>,
    taken: usize,
    /// The repeats found since the table was last enlarged or emptied.
    repeats: usize,
    /// How many more labels are to pass the table by.
    resting: usize,
    hasher: DefaultHashBuilder,
}

#[inline(always)]
fn hash_of(hasher: &DefaultHashBuilder, label: &[u8]) -> u64 {
    let mut hasher = hasher.build_hasher();
    hasher.write(label);
    hasher.finish() & HASH
}

/// As `==`. For the many short labels, calling `memcmp` would cost more than the comparison.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        len if len != b.len() => false,
        4..8 => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
        8..=16 => a.first_chunk::<8>() == b.first_chunk() && a.last_chunk::<8>() == b.last_chunk(),
        _ => a == b,
    }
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

impl Arriving {
    /// The most memory that these labels will take: while the table is enlarged, or in ranking.
    pub fn memory(&self) -> usize {
        self.texts.memory() + (3 * size_of_val(&*self.cells)).max(RANKING_COST * self.texts.len)
    }

    /// Whether the labels must be spilled, however much memory there is.
    pub fn is_full(&self) -> bool {
        self.texts.is_full()
    }

    /// How many numbers have been given out, and the length of their labels together.
    pub fn size(&self) -> (u64, u64) {
        (self.texts.len as u64, self.texts.bytes)
    }

    /// Puts the number of each of `labels` in `numbers`.
    pub fn number(&mut self, labels: &[&[u8]], numbers: &mut [u32; BATCH]) -> Result<(), Error> {
        if self.resting > 0 {
            self.resting = self.resting.saturating_sub(labels.len());
            for (label, number) in labels.iter().zip(numbers) {
                *number = self.texts.push(label)?;
            }
            return Ok(());
        }
        if 2 * (self.taken + BATCH) > self.cells.len() {
            self.make_room()?;
        }
        let (texts, cells, mut hashes) = (&mut self.texts, &mut *self.cells, [0; BATCH]);
        for (hash, label) in hashes.iter_mut().zip(labels) {
            *hash = hash_of(&self.hasher, label);
            digestmap::prefetch(&cells[home(cells, *hash)]);
        }
        let before = texts.len;
        for ((&label, hash), number) in labels.iter().zip(hashes).zip(numbers) {
            let is_it = |cell| cell & HASH == hash && are_equal(texts.get(cell as u32 - 1), label);
            let at = probe(cells, hash, is_it);
            if cells[at] == 0 {
                cells[at] = hash | u64::from(texts.push(label)? + 1);
                self.taken += 1;
            }
            *number = cells[at] as u32 - 1;
        }
        self.repeats += labels.len() - (texts.len - before);
        Ok(())
    }

    #[cold]
    fn make_room(&mut self) -> Result<(), Error> {
        let pays = std::mem::take(&mut self.repeats) * NEW_PER_REPEAT >= self.taken;
        if self.cells.len() >= CACHED_CELLS && !pays {
            self.cells.fill(0);
            (self.taken, self.resting) = (0, REST);
            return Ok(());
        }
        let mut larger = Array::new((2 * self.cells.len()).max(512))?;
        let cells = &mut *larger;
        for &cell in self.cells.iter().filter(|&&cell| cell != 0) {
            cells[probe(cells, cell & HASH, |_| false)] = cell;
        }
        self.cells = larger;
        Ok(())
    }

    pub fn rank(self, threads: usize) -> Result<Ranked, Error> {
        drop(self.cells);
        Ranked::new(self.texts, threads)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn numbered(all: &[String]) -> (Arriving, Vec<u32>) {
        let (mut labels, mut numbers, mut batch) = (Arriving::default(), Vec::new(), [0; BATCH]);
        for texts in Vec::from_iter(all.iter().map(String::as_bytes)).chunks(BATCH) {
            labels.number(texts, &mut batch).unwrap();
            numbers.extend(&batch[..texts.len()]);
        }
        (labels, numbers)
    }

    #[test]
    fn equal_labels_get_one_rank_and_ranks_are_in_byte_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let starts = ["", "\0", "a/long/shared/path/to/", &"x".repeat(600)];
        let mut random = |most| {
            let start = starts[rng.usize(..3) + usize::from(rng.u8(..) < 9)];
            format!("{start}{:x}{}", rng.u32(..most), "\0".repeat(rng.usize(..3)))
        };
        // The rare labels in the middle make the table forget the common ones.
        let spreads = [(40_000, 5000), (600_000, u32::MAX), (40_000, 5000)];
        let spreads =
            spreads.into_iter().flat_map(|(count, most)| std::iter::repeat_n(most, count));
        let all: Vec<_> = spreads.map(&mut random).chain([String::new()]).collect();
        let distinct = Vec::from_iter(BTreeSet::from_iter(&all));
        for threads in [1, 3] {
            let (labels, numbers) = numbered(&all);
            assert!(labels.texts.len > distinct.len() + 1000);
            let ranked = labels.rank(threads).unwrap();
            assert_eq!(ranked.len, distinct.len());
            for (label, number) in all.iter().zip(numbers) {
                let rank = ranked.ranks[number as usize] as usize;
                assert!(distinct[rank] == label && ranked.text(rank) == label.as_bytes());
            }
        }
    }

    #[test]
    fn every_byte_counts_in_a_comparison() {
        for len in 0..20 {
            let label = vec![1; len];
            assert!(are_equal(&label, &label.clone()) && !are_equal(&label, &vec![1; len + 1]));
            for at in 0..len {
                let mut other = label.clone();
                other[at] = 2;
                assert!(!are_equal(&label, &other));
            }
        }
    }

    #[test]
    fn a_table_that_finds_repeats_keeps_growing() {
        let all: Vec<_> = (0..1_200_000).map(|i| (i / 2 % 400_000).to_string()).collect();
        assert_eq!(numbered(&all).0.texts.len, 400_000);
    }
}
