//! The steps of `lookup` for many keys at once. Each step prefetches what the next will read, and
//! runs well ahead of it, so that no key waits for memory.

use crate::format::{self, Le};
use crate::lookup::Lookup;
use crate::raw::{Choices, prefetch};

/// Keys between one step and the next: about as many loads as a core keeps in flight.
const AHEAD: usize = 64;
/// Keys that go through the filter before those that passed are looked up. Each is named by a byte.
const SIFTED: usize = 256;

/// Keys after which the bumped ones among them are dealt with, and room for twice as many of those
/// as usual.
const RUN: usize = 16_384;
const DEFERRED: usize = 64;

/// The numbers of some bumped keys.
struct Deferred {
    keys: [usize; DEFERRED],
    count: usize,
}

/// Digests packed end to end. The first `key_len` bytes of each are its key.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a> {
    pub digests: &'a [u8],
    pub digest_len: usize,
    pub key_len: usize,
}

impl<'a> Keys<'a> {
    #[inline(always)]
    pub fn get(self, i: usize) -> &'a [u8] {
        &self.digests[i * self.digest_len..][..self.key_len]
    }

    #[inline(always)]
    pub fn some(self, first: usize, count: usize) -> Self {
        Self {
            digests: &self.digests[first * self.digest_len..][..count * self.digest_len],
            ..self
        }
    }
}

impl Lookup<'_> {
    /// Sets `answers[i]` to `answer(slot of key i)`. There is one key per answer.
    pub fn find_many<T>(
        self,
        keys: Keys<'_>,
        answers: &mut [T],
        answer: impl Fn(Option<usize>) -> T,
    ) {
        crate::specialise!(keys.key_len => key_len, {
            let keys = Keys { key_len, ..keys };
            for (run, answers) in answers.chunks_mut(RUN).enumerate() {
                let keys = keys.some(run * RUN, answers.len());
                match self.filter.filter(|_| self.is_worth_sifting(keys, answers.len())) {
                    Some(filter) => self.sift(filter, keys, answers, &answer),
                    // With the stride a constant too, no bounds check is left.
                    None if keys.digest_len == key_len => {
                        self.overlap(Keys { digest_len: key_len, ..keys }, answers, &answer);
                    }
                    None => self.overlap(keys, answers, &answer),
                }
            }
        });
    }

    /// For a key that passes, the filter is one more read. So it is left out if a sample mostly does.
    #[inline(always)]
    fn is_worth_sifting(&self, keys: Keys<'_>, count: usize) -> bool {
        const SAMPLE: usize = 16;
        // An odd step does not fall in with lists that alternate.
        let sample = (0..count).step_by((count / SAMPLE) | 1).take(SAMPLE);
        count < 4 * SAMPLE
            || sample.filter(|&i| self.passes_filter(format::hash(keys.get(i)))).count()
                < SAMPLE / 2
    }

    /// Looks up every key, the bumped ones last.
    #[inline(always)]
    fn overlap<T>(&self, keys: Keys<'_>, answers: &mut [T], answer: &impl Fn(Option<usize>) -> T) {
        let mut deferred = Deferred { keys: [0; DEFERRED], count: 0 };
        self.pipeline(keys, answers, answer, &mut deferred);
        let (bumped, mut slots) = (&deferred.keys[..deferred.count], [0; DEFERRED]);
        for (&i, slot) in bumped.iter().zip(&mut slots) {
            *slot = self
                .fetch_record(keys.get(i), self.candidate(keys.get(i), format::hash(keys.get(i))));
        }
        for (&i, slot) in bumped.iter().zip(slots) {
            answers[i] = answer(self.confirm(slot, keys.get(i)));
        }
    }

    /// Compares one block of keys while placing the next and hashing the one after.
    #[inline(always)]
    fn pipeline<T>(
        &self,
        keys: Keys<'_>,
        answers: &mut [T],
        answer: &impl Fn(Option<usize>) -> T,
        deferred: &mut Deferred,
    ) {
        let (mut hashes, mut slots, count) = ([0; AHEAD], [0; AHEAD], answers.len());
        for front in (0..count + 2 * AHEAD).step_by(AHEAD) {
            if front >= 2 * AHEAD && front + AHEAD <= count {
                // In one loop, the arithmetic hides behind the waits for memory.
                let keys = keys.some(front - 2 * AHEAD, 3 * AHEAD);
                for (i, out) in answers[front - 2 * AHEAD..][..AHEAD].iter_mut().enumerate() {
                    *out = answer(self.confirm(slots[i], keys.get(i)));
                    slots[i] =
                        self.place(keys.get(AHEAD + i), hashes[i], front - AHEAD + i, deferred);
                    hashes[i] = self.fetch_pilot(format::hash(keys.get(2 * AHEAD + i)));
                }
                continue;
            }
            let block = |behind: usize| {
                front.checked_sub(behind).map_or(0..0, |first| first..count.min(first + AHEAD))
            };
            for i in block(2 * AHEAD) {
                answers[i] = answer(self.confirm(slots[i % AHEAD], keys.get(i)));
            }
            for i in block(AHEAD) {
                slots[i % AHEAD] = self.place(keys.get(i), hashes[i % AHEAD], i, deferred);
            }
            for i in block(0) {
                hashes[i % AHEAD] = self.fetch_pilot(format::hash(keys.get(i)));
            }
        }
    }

    /// The slot to compare key number `i` with.
    #[inline(always)]
    fn place(&self, key: &[u8], hash: u64, i: usize, deferred: &mut Deferred) -> u64 {
        match self.placed(hash) {
            Some(slot) => self.fetch_record(key, slot),
            None => self.defer(key, hash, i, deferred),
        }
    }

    /// A bumped key would stall all those behind it, so it waits for the end of the run.
    #[cold]
    fn defer(&self, key: &[u8], hash: u64, i: usize, deferred: &mut Deferred) -> u64 {
        let Some(place) = deferred.keys.get_mut(deferred.count) else {
            return self.candidate(key, hash);
        };
        (*place, deferred.count) = (i, deferred.count + 1);
        // An overflow table is about three cache lines long.
        let table =
            self.overflow.as_ptr().wrapping_add(self.parts.pick(hash).overflow.get() as usize);
        (0..4).for_each(|line| prefetch(table.wrapping_add(64 * line)));
        u64::MAX
    }

    /// Takes a block of keys through the filter, and then only those that passed any further.
    #[inline(always)]
    fn sift<T>(
        &self,
        filter: Choices<'_, Le<8>>,
        keys: Keys<'_>,
        answers: &mut [T],
        answer: &impl Fn(Option<usize>) -> T,
    ) {
        let (mut hashes, mut slots, mut passed) = ([0; SIFTED], [0; SIFTED], [0u8; SIFTED]);
        for (block, answers) in answers.chunks_mut(SIFTED).enumerate() {
            let keys = keys.some(block * SIFTED, answers.len());
            for (i, hash) in hashes[..answers.len()].iter_mut().enumerate() {
                *hash = format::hash(keys.get(i));
                prefetch(filter.pick(*hash));
            }
            let mut count = 0;
            for (i, (&hash, out)) in hashes.iter().zip(&mut *answers).enumerate() {
                *out = answer(None);
                passed[count % SIFTED] = i as u8;
                count += usize::from(self.passes_filter(hash));
            }
            let passed = passed[..count].iter().map(|&i| usize::from(i));
            for i in passed.clone() {
                self.fetch_pilot(hashes[i]);
            }
            for i in passed.clone() {
                slots[i] = self.fetch_record(keys.get(i), self.candidate(keys.get(i), hashes[i]));
            }
            for i in passed {
                answers[i] = answer(self.confirm(slots[i], keys.get(i)));
            }
        }
    }

    #[inline(always)]
    fn fetch_pilot(&self, hash: u64) -> u64 {
        prefetch(self.pilots.pick(hash));
        hash
    }

    #[inline(always)]
    fn fetch_record(&self, key: &[u8], slot: u64) -> u64 {
        let record = self.records.0.as_ptr().wrapping_add((slot as usize).wrapping_mul(key.len()));
        prefetch(record);
        if !key.len().is_power_of_two() {
            // Such a record can straddle two cache lines.
            prefetch(record.wrapping_add(key.len() - 1));
        }
        slot
    }
}
