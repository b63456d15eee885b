//! Entries grouped by hash range, in memory and then on disk. Each range keeps arrival order.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use digestmap::format::{Hashing, read_le, scale};

use digestmap_support::pipeline::{Awaited, Workers, side_by_side};
use digestmap_support::system::files::FileExt;
use memmap2::MmapMut;

use crate::Error;
use crate::collect::entry::{EntryLayout, OwnedHashing, with_constant};
use crate::memory::{allocate, allocate_touched};

/// A store has at most 2^10 ranges: the cache holds a line for the end of each.
pub(crate) const FAN_BITS: u32 = 10;
/// A range grows by this much at a time.
const BLOCK: usize = 4096;
/// Blocks are cut from mappings of this size.
const SLAB: usize = 8 << 20;
const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;
const IO_BUFFER: usize = 256 << 10;

/// Entries in memory, written by one thread.
struct Segment {
    slabs: Vec<MmapMut>,
    /// The next slab, which another thread is faulting in.
    next: Option<Awaited<Result<MmapMut, Error>>>,
    /// Bytes of the slabs that are given out.
    used: usize,
    /// Where the last prefaulted slab ends. Such a slab takes memory before it is used.
    prefaulted: usize,
    /// Where each range's blocks start.
    blocks: Vec<Vec<usize>>,
    /// The free space in each range's last block.
    free: Vec<Range<usize>>,
}

impl Segment {
    fn new(ranges: usize) -> Self {
        let (blocks, free) = (vec![Vec::new(); ranges], vec![0..0; ranges]);
        Self { slabs: Vec::new(), next: None, used: 0, prefaulted: 0, blocks, free }
    }

    fn push(
        &mut self,
        layout: EntryLayout,
        hashing: Hashing<'_>,
        skip_bits: u32,
        entries: &[u8],
    ) -> Result<(), Error> {
        let ranges = self.free.len() as u64;
        with_constant!(layout, {
            for entry in entries.chunks_exact(layout.len()) {
                let hash = hashing.hash(&entry[..layout.record_len]);
                let range = scale(hash << skip_bits, ranges) as usize;
                if self.free[range].is_empty() {
                    self.grow(range, layout)?;
                }
                let at = self.free[range].start;
                self.free[range].start += layout.len();
                let into = &mut self.slabs[at / SLAB][at % SLAB..][..layout.len()];
                into.copy_from_slice(entry);
                // Too many ranges grow at once for the processor to foresee their next lines.
                digestmap::prefetch(into.as_ptr().wrapping_add(CACHE_LINE));
            }
            Ok(())
        })
    }

    #[cold]
    fn grow(&mut self, range: usize, layout: EntryLayout) -> Result<(), Error> {
        if self.used == self.slabs.len() * SLAB {
            self.slabs
                .push(self.next.take().and_then(Awaited::wait).unwrap_or_else(|| allocate(SLAB))?);
        }
        self.blocks[range].push(self.used);
        self.free[range] = self.used..self.used + BLOCK - BLOCK % layout.len();
        self.used += BLOCK;
        Ok(())
    }

    fn blocks(&self, range: usize, layout: EntryLayout) -> impl Iterator<Item = &[u8]> {
        let (full, end) = (BLOCK - BLOCK % layout.len(), self.free[range].start);
        // Only the last block can be the one that `end` lies in.
        self.blocks[range]
            .iter()
            .map(move |&at| &self.slabs[at / SLAB][at % SLAB..][..full.min(end - at)])
    }
}

pub(crate) struct Store {
    pub layout: EntryLayout,
    pub hashing: OwnedHashing,
    /// The number of entries.
    pub len: u64,
    /// The high bits of the hash that all entries share.
    skip_bits: u32,
    ranges: usize,
    /// Oldest first, and all newer than what is in `file`.
    segments: Vec<Segment>,
    /// Runs, end to end. A run is where each range starts, where the last ends, then the entries.
    file: Option<File>,
    run_starts: Vec<u64>,
    pub spilled: u64,
}

impl Store {
    /// A store with a range for each value of the `bits` hash bits after the first `skip_bits`.
    pub fn new(layout: EntryLayout, hashing: OwnedHashing, skip_bits: u32, bits: u32) -> Self {
        let (segments, run_starts) = (Vec::new(), Vec::new());
        Self {
            layout,
            hashing,
            len: 0,
            skip_bits,
            ranges: 1 << bits,
            segments,
            file: None,
            run_starts,
            spilled: 0,
        }
    }

    pub fn memory(&self) -> usize {
        self.segments
            .iter()
            .map(|segment| {
                (segment.used.max(segment.prefaulted) + segment.used / 128)
                    .next_multiple_of(HUGE_PAGE)
            })
            .sum()
    }

    pub fn push(&mut self, entries: &[u8]) -> Result<(), Error> {
        if self.segments.is_empty() {
            self.segments.push(Segment::new(self.ranges));
        }
        self.len += (entries.len() / self.layout.len()) as u64;
        let newest = self.segments.len() - 1;
        self.segments[newest].push(self.layout, self.hashing.borrowed(), self.skip_bits, entries)
    }

    /// Has one of `workers` fault in the memory for later entries, which can take longer than storing
    /// them. This uses up to `room` bytes. A small store does without.
    pub fn prefault(&mut self, room: usize, workers: &Workers) {
        if let Some(segment) = self.segments.last_mut()
            && segment.next.is_none()
            && segment.slabs.len() > 1
            && room >= 2 * SLAB + HUGE_PAGE
            && let Some(next) = workers.hand_off(|| allocate_touched(SLAB))
        {
            (segment.next, segment.prefaulted) = (Some(next), (segment.slabs.len() + 1) * SLAB);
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

    /// Moves the entries in memory to the end of the store's one nameless file.
    pub fn spill(&mut self, folder: &Path) -> Result<(), Error> {
        if self.segments.is_empty() {
            return Ok(());
        }
        let end = self.write_run(folder).map_err(Error::spill(folder))?;
        self.run_starts.push(std::mem::replace(&mut self.spilled, end));
        self.segments.clear();
        Ok(())
    }

    fn write_run(&mut self, folder: &Path) -> io::Result<u64> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(folder)?),
        };
        // After a failed attempt the cursor is further on.
        io::Seek::seek(file, io::SeekFrom::Start(self.spilled))?;
        let (segments, layout) = (&self.segments, self.layout);
        let blocks = |range| segments.iter().flat_map(move |segment| segment.blocks(range, layout));
        let mut out = BufWriter::with_capacity(IO_BUFFER, file);
        let mut end = self.spilled + 8 * (self.ranges as u64 + 1);
        out.write_all(&end.to_le_bytes())?;
        for range in 0..self.ranges {
            end += blocks(range).map(|block| block.len() as u64).sum::<u64>();
            out.write_all(&end.to_le_bytes())?;
        }
        (0..self.ranges).flat_map(blocks).try_for_each(|block| out.write_all(block))?;
        out.flush().map(|()| end)
    }

    /// Passes the entries of `ranges` to `f`, in slices of whole entries.
    pub fn read(
        &self,
        ranges: Range<usize>,
        folder: &Path,
        buffer: &mut Vec<u8>,
        mut f: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Some(file) = &self.file {
            let read =
                |into: &mut [u8], at| file.read_exact_at(into, at).map_err(Error::spill(folder));
            let step = IO_BUFFER - IO_BUFFER % self.layout.len();
            buffer.resize(IO_BUFFER, 0);
            for run in &self.run_starts {
                let bounds = &mut buffer[..8 * (ranges.len() + 1)];
                read(bounds, run + 8 * ranges.start as u64)?;
                let (start, end) = (read_le(&bounds[..8]), read_le(&bounds[bounds.len() - 8..]));
                for at in (start..end).step_by(step) {
                    let entries = &mut buffer[..(end - at).min(step as u64) as usize];
                    read(entries, at)?;
                    f(entries)?;
                }
            }
        }
        for range in ranges {
            self.segments
                .iter()
                .flat_map(|segment| segment.blocks(range, self.layout))
                .try_for_each(&mut f)?;
        }
        Ok(())
    }

    /// Passes all entries to `f`, for the last time.
    pub fn drain(
        &self,
        folder: &Path,
        mut f: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut buffer = Vec::new();
        (0..self.ranges)
            .try_for_each(|range| self.read(range..range + 1, folder, &mut buffer, &mut f))
    }
}

#[cfg(test)]
mod tests {
    use digestmap_support::pipeline;

    use super::*;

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
        store.read(0..store.ranges, Path::new(""), &mut Vec::new(), keep).unwrap();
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
