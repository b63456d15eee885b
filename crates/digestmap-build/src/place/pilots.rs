//! Finds a pilot for each bucket of one part.
//!
//! Buckets are placed largest first, each with the first pilot that fits (after PTHash). One word
//! of the occupancy bitmap tests 64 shifts at once (after PHast). A bucket that fits nowhere evicts
//! another of its size (after PtrHash), and if a few such steps do not help, it is bumped.

use digestmap::format::{self, BUMPED, SHIFTS};

use crate::place::shape::InPart;

/// Larger buckets are bumped untried. By chance, a few buckets in a billion are this large.
const MAX_BUCKET: usize = 16;
/// Larger buckets come early enough to fit without evicting.
const MAX_EVICTING: usize = 4;
/// Evictions before a bucket is bumped. About 0.2% of keys are bumped however many are allowed.
const MAX_EVICTIONS: u64 = 32;
/// The first pilot of each multiplier.
const BASES: [u8; 4] = [0, SHIFTS, 2 * SHIFTS, 3 * SHIFTS];

/// One thread's working space. A bucket is known by where its hashes start in `grouped`.
#[derive(Default)]
pub(crate) struct Search {
    /// By bucket number: first its size, then where its next hash goes in `grouped`.
    cursors: Vec<u32>,
    /// The hashes, bucket by bucket, smallest buckets first.
    grouped: Vec<u64>,
    /// The buckets of the size in hand that still need a pilot.
    waiting: Vec<u32>,
    /// A bit per slot. Bits past the last slot are set.
    taken: Vec<u64>,
    /// The slots of buckets larger than the size in hand.
    fixed: Vec<u64>,
    /// By slot, for the others: the bucket that has it.
    owners: Vec<u32>,
}

/// Takes a key's hash and its pilot to a slot of one part.
#[derive(Clone, Copy)]
pub(crate) struct Slots {
    pub factor: u64,
    pub span: u64,
}

impl Slots {
    #[inline(always)]
    pub fn of(self, hash: u64, pilot: u8) -> usize {
        format::position(hash.wrapping_mul(self.factor), pilot, self.span) as usize
    }
}

/// The part being searched.
pub(crate) struct Target<'a> {
    pub buckets: InPart,
    pub slots: Slots,
    /// All zero at first. An empty bucket stays so, which keeps absent keys on the quick path.
    pub pilots: &'a mut [u8],
}

impl Search {
    pub fn run(&mut self, hashes: &[u64], part: &mut Target<'_>) {
        let starts = self.group(hashes, part);
        self.taken.clear();
        self.taken.resize(hashes.len() / 64, 0);
        self.taken.extend([u64::MAX << (hashes.len() % 64), u64::MAX]);
        self.owners.resize(self.taken.len() * 64, 0);
        for &hash in &self.grouped[starts[MAX_BUCKET + 1] as usize..] {
            part.pilots[part.buckets.of(hash)] = BUMPED;
        }
        for size in (1..=MAX_BUCKET).rev() {
            self.waiting.clear();
            self.waiting.extend((starts[size]..starts[size + 1]).step_by(size));
            // With a constant size, the loops over a bucket's keys unroll.
            match size {
                1 => self.place_all(1, part),
                2 => self.place_all(2, part),
                3 => self.place_all(3, part),
                4 => self.place_all(4, part),
                5 => self.place_all(5, part),
                6 => self.place_all(6, part),
                7 => self.place_all(7, part),
                _ => self.place_all(size, part),
            }
        }
    }

    /// The slots that no bucket took, in order: one for each bumped key.
    pub fn free_slots(&self) -> Vec<u32> {
        let mut free = Vec::new();
        for (i, &word) in (0..).zip(&self.taken) {
            let mut open = !word;
            while open != 0 {
                free.push(i * 64 + open.trailing_zeros());
                open &= open - 1;
            }
        }
        free
    }

    /// Fills `grouped`, and returns where the buckets of each size start in it.
    fn group(&mut self, hashes: &[u64], part: &Target<'_>) -> [u32; MAX_BUCKET + 2] {
        self.cursors.clear();
        self.cursors.resize(part.pilots.len(), 0);
        let (cursors, buckets) = (&mut self.cursors[..], part.buckets);
        for &hash in hashes {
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
        self.grouped.resize(hashes.len(), 0);
        let grouped = &mut self.grouped[..];
        for &hash in hashes {
            let cursor = &mut cursors[buckets.of(hash)];
            grouped[*cursor as usize] = hash;
            *cursor += 1;
        }
        starts
    }

    #[inline(always)]
    fn place_all(&mut self, size: usize, part: &mut Target<'_>) {
        if size <= MAX_EVICTING {
            self.fixed.clone_from(&self.taken);
        }
        for base in BASES {
            self.try_shifts(size, base, part);
        }
        if size <= MAX_EVICTING {
            while let Some(bucket) = self.waiting.pop() {
                self.evict(size, bucket, part);
            }
        }
    }

    /// Tries the 64 pilots from `base` on each waiting bucket, and leaves waiting, and marked as
    /// bumped, those that none fits. Success is unpredictable, so nothing branches on it.
    #[inline(always)]
    fn try_shifts(&mut self, size: usize, base: u8, part: &mut Target<'_>) {
        let (taken, owners) = (&mut self.taken[..], &mut self.owners[..]);
        let (waiting, grouped) = (&mut self.waiting[..], &self.grouped[..]);
        let (pilots, buckets, slots) = (&mut *part.pilots, part.buckets, part.slots);
        let nowhere = owners.len() - 1;
        let mut failed = 0;
        for i in 0..waiting.len() {
            let bucket = waiting[i];
            let hashes = &grouped[bucket as usize..][..size];
            let (positions, barred) = positions(hashes, base, slots);
            let positions = &positions[..size];
            let blocked = positions.iter().fold(barred, |blocked, &at| blocked | window(taken, at));
            let fits = blocked != u64::MAX;
            let shift = blocked.trailing_ones() as u8 % SHIFTS;
            for position in positions {
                let slot = position + usize::from(shift);
                taken[slot / 64] |= u64::from(fits) << (slot % 64);
                if size <= MAX_EVICTING {
                    owners[std::hint::select_unpredictable(fits, slot, nowhere)] = bucket;
                }
            }
            pilots[buckets.of(hashes[0])] =
                std::hint::select_unpredictable(fits, base + shift, BUMPED);
            waiting[failed] = bucket;
            failed += usize::from(!fits);
        }
        self.waiting.truncate(failed);
    }

    /// Places `bucket` where only one other is in its way, then that one, and so on.
    #[inline(always)]
    fn evict(&mut self, size: usize, mut bucket: u32, part: &mut Target<'_>) {
        for step in 0..MAX_EVICTIONS {
            let hashes = &self.grouped[bucket as usize..][..size];
            // By multiplier, the shifts that meet no other bucket, and those that meet one.
            let (mut free, mut near) = ([0; 4], [0; 4]);
            for (i, base) in BASES.into_iter().enumerate() {
                let (positions, mut barred) = positions(hashes, base, part.slots);
                let mut met = 0;
                for &position in &positions[..size] {
                    let taken = window(&self.taken, position);
                    barred |= window(&self.fixed, position) | met & taken;
                    met |= taken;
                }
                (free[i], near[i]) = (!(barred | met), !barred);
            }
            let fits = free != [0; 4];
            // A choice that looks random, so that two buckets do not evict each other for ever.
            let turn = format::position(u64::from(bucket) << 8 | step, 0, 256) as u8;
            let Some(pilot) = pick(if fits { free } else { near }, turn) else { return };

            let slot = |hash, pilot| part.slots.of(hash, pilot);
            let mut slots = hashes.iter().map(|&hash| slot(hash, pilot));
            let victim = slots
                .find(|&slot| window(&self.taken, slot) & 1 != 0)
                .map(|slot| self.owners[slot]);
            if let Some(victim) = victim {
                let hashes = &self.grouped[victim as usize..][..size];
                let pilot = std::mem::replace(&mut part.pilots[part.buckets.of(hashes[0])], BUMPED);
                for slot in hashes.iter().map(|&hash| slot(hash, pilot)) {
                    self.taken[slot / 64] &= !(1 << (slot % 64));
                }
            }
            for slot in hashes.iter().map(|&hash| slot(hash, pilot)) {
                self.taken[slot / 64] |= 1 << (slot % 64);
                self.owners[slot] = bucket;
            }
            part.pilots[part.buckets.of(hashes[0])] = pilot;
            let Some(victim) = victim else { return };
            bucket = victim;
        }
    }
}

/// Where pilot `base` puts each key, and a bit for each shift from there that cannot be used.
#[inline(always)]
fn positions(hashes: &[u64], base: u8, slots: Slots) -> ([usize; MAX_BUCKET], u64) {
    let mut positions = [0; MAX_BUCKET];
    let mut collide = false;
    for (i, &hash) in hashes.iter().enumerate() {
        let position = slots.of(hash, base);
        collide |= positions[..i].iter().fold(false, |any, &other| any | (other == position));
        positions[i] = position;
    }
    let reserved = u64::from(base + (SHIFTS - 1) == BUMPED) << 63;
    (positions, reserved | u64::from(collide).wrapping_neg())
}

/// The 64 bits of `bitmap` from bit `at` on.
#[inline(always)]
fn window(bitmap: &[u64], at: usize) -> u64 {
    ((u128::from(bitmap[at / 64 + 1]) << 64 | u128::from(bitmap[at / 64])) >> (at % 64)) as u64
}

/// One of the pilots whose bits are set, chosen by `turn`.
#[inline(always)]
fn pick(pilots: [u64; 4], turn: u8) -> Option<u8> {
    let mut words = (0..4).map(|i| usize::from(turn / SHIFTS + i) % 4);
    let word = words.find(|&word| pilots[word] != 0)?;
    let from = turn % SHIFTS;
    Some(
        BASES[word]
            + (from + pilots[word].rotate_right(from.into()).trailing_zeros() as u8) % SHIFTS,
    )
}
