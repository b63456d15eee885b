//! The steps of `lookup`, each done for a block of keys at a time, with what the next step needs
//! prefetched, so that no key waits for memory.

use crate::format;
use crate::lookup::Lookup;
use crate::raw::prefetch;

/// Enough keys that a prefetch has arrived by the next step, few enough to stay in the L1 cache.
const BLOCK: usize = 256;

impl Lookup<'_> {
    /// Sets `answers[i]` to `answer(slot of digest i)`. `digests` holds one digest per answer.
    pub fn find_many<T>(
        &self,
        digests: &[u8],
        digest_len: usize,
        record_len: usize,
        answers: &mut [T],
        answer: impl Fn(Option<usize>) -> T,
    ) {
        let (mut hashes, mut slots, mut passed) = ([0; BLOCK], [0; BLOCK], [0u8; BLOCK]);
        crate::specialise!(record_len => len, {
            for (digests, answers) in digests.chunks(BLOCK * digest_len).zip(answers.chunks_mut(BLOCK)) {
                let keys = digests.chunks_exact(digest_len).map(|digest| &digest[..len]);
                let Some(filter) = self.filter else {
                    for (key, hash) in keys.clone().zip(&mut hashes) {
                        *hash = format::hash(key);
                        prefetch(self.pilots.pick(*hash));
                    }
                    for ((key, &hash), slot) in keys.clone().zip(&hashes).zip(&mut slots) {
                        *slot = self.fetch_candidate(key, hash);
                    }
                    for ((key, &slot), out) in keys.zip(&slots).zip(answers) {
                        *out = answer(self.confirm(slot, key));
                    }
                    continue;
                };
                for (key, hash) in keys.zip(&mut hashes) {
                    *hash = format::hash(key);
                    prefetch(filter.pick(*hash));
                }
                let mut count = 0;
                for (i, (&hash, out)) in hashes.iter().zip(&mut *answers).enumerate() {
                    *out = answer(None);
                    passed[count % BLOCK] = i as u8;
                    count += usize::from(self.passes_filter(hash));
                }
                let passed = passed[..count].iter().map(|&i| usize::from(i));
                let key = |i: usize| &digests[i * digest_len..][..len];
                passed.clone().for_each(|i| prefetch(self.pilots.pick(hashes[i])));
                for i in passed.clone() {
                    slots[i] = self.fetch_candidate(key(i), hashes[i]);
                }
                for i in passed {
                    answers[i] = answer(self.confirm(slots[i], key(i)));
                }
            }
        });
    }

    #[inline(always)]
    fn fetch_candidate(&self, key: &[u8], hash: u64) -> u64 {
        let slot = self.candidate(key, hash);
        let record = self.records.0.as_ptr().wrapping_add((slot as usize).wrapping_mul(key.len()));
        prefetch(record);
        if !key.len().is_power_of_two() {
            // Such a record can straddle two cache lines.
            prefetch(record.wrapping_add(key.len() - 1));
        }
        slot
    }
}
