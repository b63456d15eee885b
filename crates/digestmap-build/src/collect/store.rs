//! Entries grouped by hash range, in memory and then on disk. Each range keeps arrival order.

use std::ops::Range;
use std::path::Path;

use digestmap_support::pipeline::{Workers, side_by_side};

use crate::Error;
use crate::collect::entry::{EntryLayout, OwnedHashing};
use crate::collect::runs::Runs;
use crate::collect::segment::{BLOCK, Segment};
use crate::memory::HUGE_PAGE;

/// A store has at most 2^10 ranges: the cache holds a line for the end of each.
pub(crate) const FAN_BITS: u32 = 10;

pub(crate) struct Store {
    pub layout: EntryLayout,
    pub hashing: OwnedHashing,
    /// The number of entries.
    pub len: u64,
    /// The high bits of the hash that all entries share.
    skip_bits: u32,
    ranges: usize,
    /// Oldest first, and all newer than what is in `runs`.
    segments: Vec<Segment>,
    runs: Option<Runs>,
}

impl Store {
    /// A store with a range for each value of the `bits` hash bits after the first `skip_bits`.
    pub fn new(layout: EntryLayout, hashing: OwnedHashing, skip_bits: u32, bits: u32) -> Self {
        Self {
            layout,
            hashing,
            len: 0,
            skip_bits,
            ranges: 1 << bits,
            segments: Vec::new(),
            runs: None,
        }
    }

    pub fn memory(&self) -> usize {
        self.segments.iter().map(Segment::memory).sum()
    }

    /// The bytes that have been written to disk.
    pub fn spilled(&self) -> u64 {
        self.runs.as_ref().map_or(0, Runs::bytes)
    }

    pub fn push(&mut self, entries: &[u8]) -> Result<(), Error> {
        if self.segments.is_empty() {
            self.segments.push(Segment::new(self.ranges));
        }
        self.len += (entries.len() / self.layout.len()) as u64;
        let newest = self.segments.len() - 1;
        self.segments[newest].push(self.layout, self.hashing.borrowed(), self.skip_bits, entries)
    }

    /// As [`Segment::prefault`].
    pub fn prefault(&mut self, room: usize, workers: &Workers) {
        if let Some(segment) = self.segments.last_mut() {
            segment.prefault(room, workers);
        }
    }

    /// As `push`, with a thread and a new segment for each of `threads` shares of `entries`.
    pub fn push_parallel(&mut self, entries: &[u8], threads: usize) -> Result<(), Error> {
        let count = entries.len() / self.layout.len();
        let shares: Vec<_> = entries.chunks(count.div_ceil(threads) * self.layout.len()).collect();
        for segment in side_by_side(&shares, |share| {
            let mut segment = Segment::new(self.ranges);
            segment
                .push(self.layout, self.hashing.borrowed(), self.skip_bits, share)
                .map(|()| segment)
        }) {
            self.segments.push(segment?);
        }
        self.len += count as u64;
        Ok(())
    }

    /// The most memory that `push_parallel` takes.
    pub fn parallel_cost(bytes: usize, threads: usize) -> usize {
        bytes + bytes / 32 + threads * ((BLOCK << FAN_BITS) + HUGE_PAGE)
    }

    /// Moves the entries in memory to the end of the store's one temporary file.
    pub fn spill(&mut self, folder: &Path) -> Result<(), Error> {
        if self.segments.is_empty() {
            return Ok(());
        }
        let (segments, layout) = (&self.segments, self.layout);
        let runs = match &mut self.runs {
            Some(runs) => runs,
            none => none.insert(Runs::new(folder, self.ranges, layout.len())?),
        };
        runs.add(|range| segments.iter().flat_map(move |segment| segment.blocks(range, layout)))?;
        self.segments.clear();
        Ok(())
    }

    /// Passes the entries of `ranges` to `f`, in slices of whole entries.
    pub fn read(
        &self,
        ranges: Range<usize>,
        buffer: &mut Vec<u8>,
        mut f: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Some(runs) = &self.runs {
            runs.read(ranges.clone(), buffer, &mut f)?;
        }
        for range in ranges {
            self.segments
                .iter()
                .flat_map(|segment| segment.blocks(range, self.layout))
                .try_for_each(&mut f)?;
        }
        Ok(())
    }

    /// Says that the first `done` ranges will not be read again, so that their disk space can go.
    pub fn release(&self, done: usize) -> Result<(), Error> {
        self.runs.as_ref().map_or(Ok(()), |runs| runs.release(done))
    }

    /// Passes all entries to `f`, for the last time.
    pub fn drain(&self, mut f: impl FnMut(&[u8]) -> Result<(), Error>) -> Result<(), Error> {
        let mut buffer = Vec::new();
        (0..self.ranges).try_for_each(|range| {
            self.read(range..range + 1, &mut buffer, &mut f)?;
            self.release(range + 1)
        })
    }

    /// Replaces each value `v` by `new[v]`, in the entries of one spilled `generation` of labels, or
    /// with `None` in those that have none yet.
    pub fn renumber<T: Copy + Into<u64>>(
        &mut self,
        generation: Option<usize>,
        new: &[T],
        folder: &Path,
    ) -> Result<(), Error> {
        let layout = self.layout;
        let renumber = |entries: &mut [u8]| {
            layout.renumber(entries, new).ok_or_else(|| Error::spill_changed(folder))
        };
        self.runs.iter().try_for_each(|runs| runs.change(generation, renumber))?;
        let mut segments = self.segments.iter_mut().filter(|_| generation.is_none());
        segments.try_for_each(|segment| segment.change(layout, renumber))
    }

    /// Spills the entries, and notes that those which have no generation of labels have this one.
    pub fn close_generation(&mut self, generation: usize, folder: &Path) -> Result<(), Error> {
        self.spill(folder)?;
        self.runs.iter_mut().for_each(|runs| runs.close_generation(generation));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use digestmap_support::pipeline;

    use super::*;
    use crate::collect::segment::SLAB;

    /// A store of five slabs' worth of numbers, filled by a thread that has `threads - 1` workers.
    fn filled(threads: usize, room: usize) -> Store {
        let mut store = Store::new(
            EntryLayout { record_len: 16, valued: false },
            OwnedHashing::Mixed,
            0,
            FAN_BITS,
        );
        let numbers: Vec<u128> = (0..5 * SLAB as u128 / 16).collect();
        let fill = |(): &mut (), workers: &Workers| {
            numbers.chunks(8192).try_for_each(|numbers| {
                store.push(bytemuck::cast_slice(numbers)).map(|()| store.prefault(room, workers))
            })
        };
        pipeline::run(threads, |(): &mut (), ()| {}, fill, |feed| feed.submit(())).unwrap();
        store
    }

    fn contents(store: &Store) -> Vec<u8> {
        let mut all = Vec::new();
        let keep = |entries: &[u8]| {
            all.extend_from_slice(entries);
            Ok(())
        };
        store.read(0..store.ranges, &mut Vec::new(), keep).unwrap();
        all
    }

    #[test]
    fn prefaulted_memory_is_counted_and_changes_no_entry() {
        let (alone, helped) = (filled(1, usize::MAX), filled(2, usize::MAX));
        assert_eq!(contents(&alone).len(), 5 * SLAB);
        assert!(contents(&alone) == contents(&helped));
        assert!(helped.memory() >= alone.memory() + SLAB);
        assert_eq!(filled(2, SLAB).memory(), alone.memory());
    }
}
