//! The steps of `single` for many keys at once. Each step prefetches what the next will read, and
//! runs well ahead of it, so that no key waits for memory.
//!
//! The keys are taken in *runs* of 8,192. A software pipeline answers most keys of a run. A key that
//! needs extra steps would stall those behind it, so it is *deferred* to the end of the run. Bumped
//! keys are deferred, and so are the keys that pass the filter when the filter is used.

use crate::format::{self, Le};
use crate::lookup::keys::{ANY, Deferred, Keys, RUN};
use crate::lookup::single::Lookup;
use crate::unchecked::{Choices, prefetch};

/// Keys between one step and the next: about as many loads as a core keeps in flight.
const AHEAD: usize = u64::BITS as usize;

impl Lookup<'_> {
    /// Sets `answers[i]` to `answer(slot of key i)`. There is one key per answer.
    pub fn find_many<T>(
        self,
        keys: Keys<'_>,
        answers: &mut [T],
        answer: impl Fn(Option<usize>) -> T,
    ) {
        match (keys.key_len(), keys.digest_len()) {
            (16, 16) => self.find_runs(keys.fixed::<16, 16>(), answers, answer),
            (20, 20) => self.find_runs(keys.fixed::<20, 20>(), answers, answer),
            (32, 32) => self.find_runs(keys.fixed::<32, 32>(), answers, answer),
            (16, _) => self.find_runs(keys.fixed::<16, ANY>(), answers, answer),
            _ => self.find_runs(keys, answers, answer),
        }
    }

    #[inline(never)]
    fn find_runs<const KEY: usize, const DIGEST: usize, T>(
        self,
        keys: Keys<'_, KEY, DIGEST>,
        answers: &mut [T],
        answer: impl Fn(Option<usize>) -> T,
    ) {
        for (run, answers) in answers.chunks_mut(RUN).enumerate() {
            let (keys, count) = (keys.slice(run * RUN, answers.len()), answers.len());
            let piped = count - count % AHEAD;
            if piped > 0 {
                let mut deferred = Deferred([0; _]);
                self.pipe(keys, &mut answers[..piped], &answer, &mut deferred);
                self.in_blocks(keys, deferred.among(piped), answers, &answer);
            }
            if piped < count {
                self.in_blocks(keys, piped..count, answers, &answer);
            }
        }
    }

    /// Takes a multiple of `AHEAD` keys through the pipeline that suits them.
    #[inline(always)]
    fn pipe<const KEY: usize, const DIGEST: usize, T>(
        &self,
        keys: Keys<'_, KEY, DIGEST>,
        answers: &mut [T],
        answer: &impl Fn(Option<usize>) -> T,
        deferred: &mut Deferred,
    ) {
        let filter = self.filter.filter(|_| self.is_filter_worthwhile(keys, answers.len()));
        #[cfg(all(target_arch = "x86_64", target_pointer_width = "64"))]
        if crate::lookup::wide::pipe(&Self { filter, ..*self }, keys, answers, answer, deferred) {
            return;
        }
        match filter {
            Some(filter) => self.filter_first(filter, keys, answers, answer, deferred),
            None => self.overlap(keys, answers, answer, deferred),
        }
    }

    /// Whether to use the filter. It saves reads only for keys that it rejects, so it is skipped if a
    /// quarter of a sample of the keys pass it.
    #[inline(always)]
    fn is_filter_worthwhile<const KEY: usize, const DIGEST: usize>(
        &self,
        keys: Keys<'_, KEY, DIGEST>,
        count: usize,
    ) -> bool {
        const SAMPLE: usize = 16;
        // With an even step, a list of alternating hits and misses would show only one kind.
        let sample = (0..count).step_by((count / SAMPLE) | 1).take(SAMPLE);
        sample.filter(|&i| self.passes_filter(self.hashing.hash(keys.get(i)))).count() < SAMPLE / 4
    }

    /// Compares one block of keys while placing the next and hashing the one after.
    #[inline(always)]
    fn overlap<const KEY: usize, const DIGEST: usize, T>(
        &self,
        keys: Keys<'_, KEY, DIGEST>,
        answers: &mut [T],
        answer: &impl Fn(Option<usize>) -> T,
        deferred: &mut Deferred,
    ) {
        let (mut hashed, mut slots) = ([(0, self.pilots.pick(0)); AHEAD], [0; AHEAD]);
        let hash = |key| {
            let hash = self.hashing.hash(key);
            (hash, self.fetch_pilot(hash))
        };
        let place = |(hash, &pilot): (u64, &u8), deferred: &mut u64, i: usize| {
            let slot = self.placed_by(pilot, hash).unwrap_or_else(|| {
                rarely();
                *deferred |= 1 << i;
                u64::MAX
            });
            self.fetch_record(slot, keys.key_len())
        };
        let blocks = answers.as_chunks_mut::<AHEAD>().0;
        let block = |number: usize| keys.slice(number * AHEAD, AHEAD);
        for front in 0..blocks.len() + 2 {
            if (2..blocks.len()).contains(&front) {
                // In one loop, the arithmetic hides behind the waits for memory.
                let (keys, deferred) =
                    (keys.slice((front - 2) * AHEAD, 3 * AHEAD), &mut deferred.0[front - 1]);
                for (i, out) in blocks[front - 2].iter_mut().enumerate() {
                    *out = answer(self.confirm(slots[i], keys.get(i)));
                    slots[i] = place(hashed[i], deferred, i);
                    hashed[i] = hash(keys.get(2 * AHEAD + i));
                }
                continue;
            }
            if let Some(back) = front.checked_sub(2) {
                for (i, out) in blocks[back].iter_mut().enumerate() {
                    *out = answer(self.confirm(slots[i], block(back).get(i)));
                }
            }
            if (1..=blocks.len()).contains(&front) {
                (0..AHEAD).for_each(|i| slots[i] = place(hashed[i], &mut deferred.0[front - 1], i));
            }
            if front < blocks.len() {
                (0..AHEAD).for_each(|i| hashed[i] = hash(block(front).get(i)));
            }
        }
    }

    /// Tests one block of keys against the filter while hashing the next.
    #[inline(always)]
    fn filter_first<const KEY: usize, const DIGEST: usize, T>(
        &self,
        filter: Choices<'_, Le<8>>,
        keys: Keys<'_, KEY, DIGEST>,
        answers: &mut [T],
        answer: &impl Fn(Option<usize>) -> T,
        deferred: &mut Deferred,
    ) {
        let ask = |key| {
            let hash = self.hashing.hash(key);
            prefetch(filter.pick(hash));
            (format::filter_bits(hash), filter.pick(hash))
        };
        let passes = |(bits, word): (u64, &Le<8>)| u64::from(bits & !word.get() == 0);
        let mut asked: [_; AHEAD] = std::array::from_fn(|i| ask(keys.get(i)));
        let last = answers.len() / AHEAD - 1;
        for (block, deferred) in deferred.0[..last].iter_mut().enumerate() {
            let next = keys.slice((block + 1) * AHEAD, AHEAD);
            let passed =
                (0..AHEAD).map(|i| passes(std::mem::replace(&mut asked[i], ask(next.get(i)))));
            *deferred = passed.fold(0, |all, one| all << 1 | one).reverse_bits();
        }
        deferred.0[last] = asked.into_iter().rfold(0, |all, one| all << 1 | passes(one));
        answers.fill_with(|| answer(None));
    }

    /// Looks up the keys with these `numbers`, taking each step for a block of them in turn.
    #[inline(always)]
    fn in_blocks<const KEY: usize, const DIGEST: usize, T>(
        &self,
        keys: Keys<'_, KEY, DIGEST>,
        mut numbers: impl Iterator<Item = usize>,
        answers: &mut [T],
        answer: &impl Fn(Option<usize>) -> T,
    ) {
        let (mut hashed, mut slots) = ([(0, 0); AHEAD], [0; AHEAD]);
        loop {
            let filled = hashed.iter_mut().zip(&mut numbers).map(|(place, i)| {
                *place = (i, self.hashing.hash(keys.get(i)));
                self.fetch_pilot(place.1);
            });
            let count = filled.count();
            for (&(_, hash), slot) in hashed[..count].iter().zip(&mut slots) {
                *slot = match self.placed(hash) {
                    Some(slot) => self.fetch_record(slot, keys.key_len()),
                    None => self.fetch_overflow(hash),
                };
            }
            for (&(i, hash), slot) in hashed[..count].iter().zip(&mut slots) {
                if *slot == u64::MAX {
                    *slot = self.fetch_record(self.candidate(keys.get(i), hash), keys.key_len());
                }
            }
            for (&(i, _), &slot) in hashed[..count].iter().zip(&slots) {
                answers[i] = answer(self.confirm(slot, keys.get(i)));
            }
            if count < AHEAD {
                return;
            }
        }
    }

    #[inline(always)]
    fn fetch_pilot(&self, hash: u64) -> &u8 {
        let pilot = self.pilots.pick(hash);
        prefetch(pilot);
        pilot
    }

    /// Prefetches a bumped key's overflow table. Returns `u64::MAX`, for "slot not yet known".
    #[inline(always)]
    fn fetch_overflow(&self, hash: u64) -> u64 {
        // An overflow table is about three cache lines long.
        let table =
            self.overflow.as_ptr().wrapping_add(self.parts.pick(hash).overflow.get() as usize);
        (0..4).for_each(|line| prefetch(table.wrapping_add(64 * line)));
        u64::MAX
    }

    #[inline(always)]
    fn fetch_record(&self, slot: u64, len: usize) -> u64 {
        self.records.prefetch((slot as usize).wrapping_mul(len), len);
        slot
    }
}

/// Marks a path as cold, as `std::hint::cold_path` does from Rust 1.95 on.
#[cold]
#[inline(always)]
fn rarely() {}
