//! Builds one part: its pilots, its filter words, and its records and values in slot order.

use digestmap::format::{self, BUMPED, Hashing, Le, Part, SHIFTS, all_ones};

use crate::collect::entry::{EntryLayout, with_constant};
use crate::place::overflow;
use crate::place::pilots::{Search, Slots, Target};
use crate::place::shape::{InPart, Shape, Widths};

/// What is the same for every part of a table.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub shape: Shape,
    pub layout: EntryLayout,
    pub hashing: Hashing<'a>,
    pub widths: Widths,
    /// The ranks of the labels, by their numbers. It is empty if the entries' values are final.
    pub label_ranks: &'a [u32],
}

/// One part's share of each section.
#[derive(Default)]
pub(crate) struct Placed {
    span: u64,
    pub overflow: overflow::Overflow,
    pub pilots: Vec<u8>,
    pub filter: Vec<Le<8>>,
    pub records: Vec<u8>,
    pub values: Vec<u8>,
    /// The slots, within the part, that have large counts, in order, and those counts.
    pub large: Vec<(usize, u64)>,
}

impl Placed {
    pub fn part(&self, start: u64, overflow: u64) -> Part {
        Part {
            start: Le::new(start),
            span: Le::new(self.span),
            cells: Le::new(self.overflow.cells),
            overflow: Le::new(overflow),
            seed: Le::new(self.overflow.seed),
        }
    }
}

/// Some key came twice, so the part has no perfect hash function.
pub(crate) struct Repeated;

/// One thread's working space.
#[derive(Default)]
pub(crate) struct Placer {
    hashes: Vec<u64>,
    search: Search,
}

impl Placer {
    /// Places `entries`, the keys of part `number`. Their order has no say in the result.
    pub fn place(
        &mut self,
        plan: &Plan<'_>,
        number: u64,
        entries: &mut [u8],
        out: &mut Placed,
    ) -> Result<(), Repeated> {
        let shape = plan.shape;
        self.hashes.resize(entries.len() / plan.layout.len(), 0);
        let layout = plan.layout;
        with_constant!(layout, {
            for (hash, entry) in self.hashes.iter_mut().zip(entries.chunks_exact(layout.len())) {
                *hash = plan.hashing.hash(&entry[..layout.record_len]);
            }
        });
        layout.give_ranks(entries, plan.label_ranks);
        // Leaving room for the largest shift spares lookups a wrap-around.
        out.span = self.hashes.len().saturating_sub(usize::from(SHIFTS) - 1).max(1) as u64;
        out.pilots.clear();
        out.pilots.resize(shape.buckets_per_part as usize, 0);
        let buckets = shape.in_part(shape.buckets_per_part, number);
        let slots = Slots { factor: plan.hashing.factor(shape.buckets()), span: out.span };
        self.search.run(&self.hashes, &mut Target { buckets, slots, pilots: &mut out.pilots });

        out.filter.clear();
        out.filter.resize(shape.words_per_part as usize, Le::new(0));
        if shape.words_per_part > 0 {
            let words = shape.in_part(shape.words_per_part, number);
            for &hash in &self.hashes {
                let word = &mut out.filter[words.of(hash)];
                *word = Le::new(word.get() | format::filter_bits(hash));
            }
        }
        self.fill_slots(plan, entries, buckets, slots, out)
    }

    /// Copies each entry to its slot. Bumped keys take the slots left over.
    fn fill_slots(
        &self,
        plan: &Plan<'_>,
        entries: &[u8],
        buckets: InPart,
        slots: Slots,
        out: &mut Placed,
    ) -> Result<(), Repeated> {
        out.records.resize(self.hashes.len() * plan.layout.record_len, 0);
        out.values.resize(self.hashes.len() * plan.widths.value_len, 0);
        out.large.clear();
        let (records, values, large) = (&mut out.records[..], &mut out.values[..], &mut out.large);
        let (pilots, span) = (&out.pilots[..], out.span);
        let mut bumped = Vec::new();
        let layout = plan.layout;
        with_constant!(layout, {
            for (entry, &hash) in entries.chunks_exact(layout.len()).zip(&self.hashes) {
                match pilots[buckets.of(hash)] {
                    BUMPED => bumped.push(entry),
                    pilot => {
                        let slot = slots.of(hash, pilot);
                        put(&Plan { layout, ..*plan }, entry, slot, records, values, large);
                    }
                }
            }
        });
        bumped.sort_unstable();
        let free = self.search.free_slots();
        for (entry, &slot) in bumped.iter_mut().zip(&free) {
            put(plan, entry, slot as usize, records, values, large);
            *entry = &entry[..plan.layout.record_len];
        }
        large.sort_unstable();
        // No pilot can separate equal keys, so they always end up here.
        if bumped.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(Repeated);
        }
        out.overflow = overflow::build(&bumped, &free, format::cell_len(span));
        Ok(())
    }
}

#[inline(always)]
fn put(
    plan: &Plan<'_>,
    entry: &[u8],
    slot: usize,
    records: &mut [u8],
    values: &mut [u8],
    large: &mut Vec<(usize, u64)>,
) {
    let Plan { layout, widths: Widths { value_len, large_len, .. }, .. } = *plan;
    records[slot * layout.record_len..][..layout.record_len]
        .copy_from_slice(&entry[..layout.record_len]);
    if layout.valued {
        let mut value = layout.value(entry);
        if large_len > 0 && value >= all_ones(value_len) {
            large.push((slot, std::mem::replace(&mut value, u64::MAX)));
        }
        let value = value.to_le_bytes();
        let into = &mut values[slot * value_len..][..value_len];
        // A few stores are cheaper than a copy of variable length.
        #[allow(clippy::needless_range_loop)]
        for i in 0..8 {
            if let Some(byte) = into.get_mut(i) {
                *byte = value[i];
            }
        }
    }
}
