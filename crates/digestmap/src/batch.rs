//! The steps of `lookup`, overlapped across many keys so that none waits for memory.

use crate::format;
use crate::lookup::Lookup;
use crate::raw::prefetch;

/// Keys between a prefetch and the use of what it fetches: enough to cover a trip to memory.
const AHEAD: usize = 32;
/// Keys that go through the filter at a time, before those that passed are looked up.
const FILTER_BLOCK: usize = 512;

impl Lookup<'_> {
    /// Sets `answers[i]` to `answer(slot of digest i)`. `digests` holds one digest per answer,
    /// and the first `record_len` bytes of each are its key.
    #[inline(always)]
    pub fn find_many<T>(
        &self,
        digests: &[u8],
        digest_len: usize,
        record_len: usize,
        answers: &mut [T],
        answer: impl Fn(Option<usize>) -> T,
    ) {
        let key = |i: usize| &digests[i * digest_len..][..record_len];
        let Some(filter) = self.filter else {
            let count = answers.len();
            return self.overlap(
                count,
                key,
                |i| format::hash(key(i)),
                |i, slot| {
                    answers[i] = answer(slot);
                },
            );
        };
        let mut hashes = [0; FILTER_BLOCK];
        let mut passed = [0u16; FILTER_BLOCK];
        for (block, answers) in answers.chunks_mut(FILTER_BLOCK).enumerate() {
            let key = |i: usize| key(block * FILTER_BLOCK + i);
            for (i, hash) in hashes[..answers.len()].iter_mut().enumerate() {
                *hash = format::hash(key(i));
                prefetch(filter.pick(*hash));
            }
            let mut count = 0;
            for (i, out) in answers.iter_mut().enumerate() {
                *out = answer(None);
                passed[count] = i as u16;
                count += usize::from(self.passes_filter(hashes[i]));
            }
            let at = |i: usize| usize::from(passed[i]);
            self.overlap(
                count,
                |i| key(at(i)),
                |i| hashes[at(i)],
                |i, slot| {
                    answers[at(i)] = answer(slot);
                },
            );
        }
    }

    /// A three-stage pipeline: fetch the pilot, fetch the record, compare.
    #[inline(always)]
    fn overlap<'k>(
        &self,
        count: usize,
        key: impl Fn(usize) -> &'k [u8],
        hash: impl Fn(usize) -> u64,
        mut report: impl FnMut(usize, Option<usize>),
    ) {
        let mut hashes = [0; AHEAD];
        let mut slots = [0; AHEAD];
        for i in 0..count + 2 * AHEAD {
            let lane = i % AHEAD;
            let (comparing, placing) = (i.wrapping_sub(2 * AHEAD), i.wrapping_sub(AHEAD));
            if comparing < count {
                let slot = slots[lane];
                report(comparing, self.holds(slot, key(comparing)).then_some(slot as usize));
            }
            if placing < count {
                let key = key(placing);
                slots[lane] = self.candidate(key, hashes[lane]);
                let offset = (slots[lane] as usize).wrapping_mul(key.len());
                let record = self.records.as_ptr().wrapping_add(offset);
                prefetch(record);
                if !key.len().is_power_of_two() {
                    // Such a record can straddle two cache lines.
                    prefetch(record.wrapping_add(key.len() - 1));
                }
            }
            if i < count {
                hashes[lane] = hash(i);
                prefetch(self.pilots.pick(hashes[lane]));
            }
        }
    }
}
