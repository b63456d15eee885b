//! Gives each key of one part a slot of its own.
//!
//! Buckets are placed largest first, each with the first pilot that fits, and none is ever evicted
//! (after PTHash, by Pibiri and Trani). One word of the occupancy bitmap tests 64 shifts at once,
//! and a bucket that fits nowhere is bumped (after PHast, by Beling and Sanders).

use digestmap::format::{self, BUMPED, Le, MULTIPLIERS, Part, SHIFTS, scale};

use crate::overflow;
use crate::shape::Shape;
use crate::store::Entry;

/// Larger buckets are bumped untried. By chance, one bucket in a billion is this large.
const MAX_BUCKET: usize = 16;

/// What is the same for every part of a table.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub shape: Shape,
    pub layout: Entry,
    pub value_len: usize,
    /// What the file calls each label; empty for counts.
    pub label_ranks: &'a [u32],
}

/// One part's share of each section.
#[derive(Default)]
pub(crate) struct Placed {
    span: u64,
    overflow_table: overflow::Table,
    pub pilots: Vec<u8>,
    pub filter: Vec<Le<8>>,
    pub records: Vec<u8>,
    pub values: Vec<u8>,
}

impl Placed {
    pub fn part(&self, start: u64, overflow: u64) -> Part {
        Part {
            start: Le::new(start),
            span: Le::new(self.span),
            cells: Le::new(self.overflow_table.cells),
            overflow: Le::new(overflow),
            seed: Le::new(self.overflow_table.seed),
        }
    }

    pub fn overflow(&self) -> &[u8] {
        &self.overflow_table.bytes
    }
}

/// One thread's working space.
#[derive(Default)]
pub(crate) struct Placer {
    /// By entry.
    hashes: Vec<u64>,
    /// By bucket: first its size, then where its next hash goes in `grouped`.
    cursors: Vec<u32>,
    /// The hashes, bucket by bucket, smallest buckets first.
    grouped: Vec<u64>,
    /// Where in `grouped` the buckets start that still need a pilot.
    waiting: Vec<u32>,
    /// A bit per slot. Bits past the last slot are set.
    taken: Vec<u64>,
}

/// Maps a hash to its bucket or filter word, counted from the part's first.
#[derive(Clone, Copy)]
struct Local {
    total: u64,
    first: u64,
}

impl Local {
    #[inline(always)]
    fn of(self, hash: u64) -> usize {
        (scale(hash, self.total) - self.first) as usize
    }
}

impl Placer {
    /// Places `entries`, the distinct keys of part `number`. Their order has no say in the result.
    pub fn place(&mut self, plan: &Plan<'_>, number: u64, entries: &[u8], out: &mut Placed) {
        let shape = plan.shape;
        let buckets = Local { total: shape.buckets(), first: number * shape.buckets_per_part };
        self.hashes.clear();
        plan.layout.specialise(
            #[inline(always)]
            |layout| {
                let records =
                    entries.chunks_exact(layout.len()).map(|entry| &entry[..layout.record_len]);
                self.hashes.extend(records.map(format::hash));
            },
        );
        let keys = self.hashes.len();
        // Leaving room for the largest shift spares lookups a wrap-around.
        out.span = keys.saturating_sub(usize::from(SHIFTS) - 1).max(1) as u64;

        let starts = self.group(buckets, shape.buckets_per_part as usize);
        self.taken.clear();
        self.taken.resize(keys / 64, 0);
        self.taken.extend([u64::MAX << (keys % 64), u64::MAX]);
        self.choose_pilots(&starts, buckets, shape.buckets_per_part as usize, out);
        self.fill_slots(plan, entries, buckets, out);

        out.filter.clear();
        out.filter.resize(shape.words_per_part as usize, Le::new(0));
        if shape.words_per_part > 0 {
            let words = Local { total: shape.words(), first: number * shape.words_per_part };
            for &hash in &self.hashes {
                let word = &mut out.filter[words.of(hash)];
                *word = Le::new(word.get() | format::filter_bits(hash));
            }
        }
    }

    /// Fills `grouped`, and returns where the buckets of each size start in it.
    fn group(&mut self, buckets: Local, count: usize) -> [u32; MAX_BUCKET + 2] {
        self.cursors.clear();
        self.cursors.resize(count, 0);
        let cursors = &mut self.cursors[..];
        for &hash in &self.hashes {
            cursors[buckets.of(hash)] += 1;
        }
        let class = |size: u32| (size as usize).min(MAX_BUCKET + 1);
        let mut starts = [0; MAX_BUCKET + 2];
        for &size in &*cursors {
            starts[class(size)] += size;
        }
        let mut total = 0;
        for start in &mut starts {
            total += std::mem::replace(start, total);
        }
        let mut next = starts;
        for cursor in &mut *cursors {
            let size = std::mem::replace(cursor, next[class(*cursor)]);
            next[class(size)] += size;
        }
        self.grouped.resize(self.hashes.len(), 0);
        let grouped = &mut self.grouped[..];
        for &hash in &self.hashes {
            let cursor = &mut cursors[buckets.of(hash)];
            grouped[*cursor as usize] = hash;
            *cursor += 1;
        }
        starts
    }

    fn choose_pilots(&mut self, starts: &[u32], buckets: Local, count: usize, out: &mut Placed) {
        // An empty bucket keeps pilot 0, so that an absent key takes the quick path.
        out.pilots.clear();
        out.pilots.resize(count, 0);
        for &hash in &self.grouped[starts[MAX_BUCKET + 1] as usize..] {
            out.pilots[buckets.of(hash)] = BUMPED;
        }
        for size in (1..=MAX_BUCKET).rev() {
            self.waiting.clear();
            self.waiting.extend((starts[size]..starts[size + 1]).step_by(size));
            for base in (0..MULTIPLIERS.len() as u8).map(|multiplier| multiplier * SHIFTS) {
                // With a constant size, the loops over a bucket's keys unroll.
                match size {
                    1 => self.try_shifts(1, base, buckets, out),
                    2 => self.try_shifts(2, base, buckets, out),
                    3 => self.try_shifts(3, base, buckets, out),
                    4 => self.try_shifts(4, base, buckets, out),
                    5 => self.try_shifts(5, base, buckets, out),
                    6 => self.try_shifts(6, base, buckets, out),
                    _ => self.try_shifts(size, base, buckets, out),
                }
            }
        }
    }

    /// Tries the 64 pilots from `base` on each waiting bucket, and leaves waiting, and marked as
    /// bumped, those that none fits. Success is unpredictable, so nothing branches on it.
    #[inline(always)]
    fn try_shifts(&mut self, size: usize, base: u8, buckets: Local, out: &mut Placed) {
        let reserved = u64::from(base + (SHIFTS - 1) == BUMPED) << 63;
        let (taken, waiting, pilots) =
            (&mut self.taken[..], &mut self.waiting[..], &mut out.pilots[..]);
        let mut failed = 0;
        for i in 0..waiting.len() {
            let start = waiting[i];
            let hashes = &self.grouped[start as usize..][..size];
            let mut positions = [0; MAX_BUCKET];
            let (mut blocked, mut collide) = (reserved, false);
            for (k, &hash) in hashes.iter().enumerate() {
                let position = format::position(hash, base, out.span) as usize;
                let words =
                    u128::from(taken[position / 64 + 1]) << 64 | u128::from(taken[position / 64]);
                blocked |= (words >> (position % 64)) as u64;
                collide |=
                    positions[..k].iter().fold(false, |any, &other| any | (other == position));
                positions[k] = position;
            }
            let fits = (blocked != u64::MAX) & !collide;
            let shift = blocked.trailing_ones() as u8 % SHIFTS;
            for position in &positions[..size] {
                let slot = position + usize::from(shift);
                taken[slot / 64] |= u64::from(fits) << (slot % 64);
            }
            pilots[buckets.of(hashes[0])] =
                std::hint::select_unpredictable(fits, base + shift, BUMPED);
            waiting[failed] = start;
            failed += usize::from(!fits);
        }
        self.waiting.truncate(failed);
    }

    /// Copies each entry to its slot. Bumped keys take the slots left over.
    fn fill_slots(&mut self, plan: &Plan<'_>, entries: &[u8], buckets: Local, out: &mut Placed) {
        out.records.resize(self.hashes.len() * plan.layout.record_len, 0);
        out.values.resize(self.hashes.len() * plan.value_len, 0);
        let (records, values, pilots) =
            (&mut out.records[..], &mut out.values[..], &out.pilots[..]);
        let mut bumped = Vec::new();
        plan.layout.specialise(
            #[inline(always)]
            |layout| {
                for (entry, &hash) in entries.chunks_exact(layout.len()).zip(&self.hashes) {
                    match pilots[buckets.of(hash)] {
                        BUMPED => bumped.push(entry),
                        pilot => {
                            let slot = format::position(hash, pilot, out.span) as usize;
                            put(&Plan { layout, ..*plan }, entry, slot, records, values);
                        }
                    }
                }
            },
        );
        bumped.sort_unstable();
        let mut free = Vec::with_capacity(bumped.len());
        for (i, &word) in self.taken.iter().enumerate() {
            let mut open = !word;
            while open != 0 {
                free.push(i as u32 * 64 + open.trailing_zeros());
                open &= open - 1;
            }
        }
        for (entry, &slot) in bumped.iter_mut().zip(&free) {
            put(plan, entry, slot as usize, records, values);
            *entry = &entry[..plan.layout.record_len];
        }
        out.overflow_table = overflow::build(&bumped, &free, format::cell_len(out.span));
    }
}

#[inline(always)]
fn put(plan: &Plan<'_>, entry: &[u8], slot: usize, records: &mut [u8], values: &mut [u8]) {
    let Plan { layout, value_len, label_ranks, .. } = *plan;
    records[slot * layout.record_len..][..layout.record_len]
        .copy_from_slice(&entry[..layout.record_len]);
    if layout.valued {
        let value = layout.value(entry);
        let value = if label_ranks.is_empty() { value } else { label_ranks[value as usize].into() };
        values[slot * value_len..][..value_len].copy_from_slice(&value.to_le_bytes()[..value_len]);
    }
}
