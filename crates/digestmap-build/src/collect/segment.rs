//! Entries in memory, grouped by hash range.

use std::ops::Range;

use digestmap::format::{Hashing, scale};
use digestmap_support::pipeline::{Awaited, Workers};
use memmap2::MmapMut;

use crate::Error;
use crate::collect::entry::{EntryLayout, with_constant};
use crate::memory::{HUGE_PAGE, allocate, allocate_touched};

/// A range grows by this much at a time.
pub(super) const BLOCK: usize = 4096;
/// Blocks are cut from mappings of this size.
pub(super) const SLAB: usize = 8 << 20;
const CACHE_LINE: usize = 64;

/// One thread writes a segment.
pub(super) struct Segment {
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
    pub fn new(ranges: usize) -> Self {
        let (blocks, free) = (vec![Vec::new(); ranges], vec![0..0; ranges]);
        Self { slabs: Vec::new(), next: None, used: 0, prefaulted: 0, blocks, free }
    }

    pub fn push(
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

    pub fn blocks(&self, range: usize, layout: EntryLayout) -> impl Iterator<Item = &[u8]> {
        let (full, end) = (BLOCK - BLOCK % layout.len(), self.free[range].start);
        // Only the last block can be the one that `end` lies in.
        self.blocks[range]
            .iter()
            .map(move |&at| &self.slabs[at / SLAB][at % SLAB..][..full.min(end - at)])
    }

    /// Passes all entries to `change`, in slices of whole entries.
    pub fn change<E>(
        &mut self,
        layout: EntryLayout,
        mut change: impl FnMut(&mut [u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let full = BLOCK - BLOCK % layout.len();
        for (blocks, free) in self.blocks.iter().zip(&self.free) {
            for &at in blocks {
                change(&mut self.slabs[at / SLAB][at % SLAB..][..full.min(free.start - at)])?;
            }
        }
        Ok(())
    }

    pub fn memory(&self) -> usize {
        (self.used.max(self.prefaulted) + self.used / 128).next_multiple_of(HUGE_PAGE)
    }

    /// Has one of `workers` fault in the memory for later entries, which can take longer than storing
    /// them. This uses up to `room` bytes. A small segment does without.
    pub fn prefault(&mut self, room: usize, workers: &Workers) {
        if self.next.is_none()
            && self.slabs.len() > 1
            && room >= 2 * SLAB + HUGE_PAGE
            && let Some(next) = workers.hand_off(|| allocate_touched(SLAB))
        {
            (self.next, self.prefaulted) = (Some(next), (self.slabs.len() + 1) * SLAB);
        }
    }
}
