//! Peers that are perfect hash functions, each with an array of records to compare against.

use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use ph::phast::{DefaultCompressedArray, Function2, Params, ShiftOnlyWrapped};
use ph::seeds::Bits8;
use ptr_hash::bucket_fn::Linear;
use ptr_hash::{PtrHash, PtrHashParams};
use rayon::prelude::*;
use sux::func::PHastR;

use crate::contender::{Contender, Ready, Set, stream};
use crate::key::{FirstWord, Key};

/// ptr_hash's fastest lookups: one part, and 1% more slots than keys instead of a remapping.
type PtrFast<K> = PtrHash<K, Linear, Vec<u32>, FirstWord, Vec<u8>, true, false>;
/// ptr_hash's fastest build: minimal, in parts that threads share.
type PtrParts<K> = PtrHash<K, Linear, Vec<u32>, FirstWord, Vec<u8>, false, true>;
/// PHast+, the variant of PHast that builds fastest.
type Phast = Function2<Bits8, ShiftOnlyWrapped, DefaultCompressedArray, FirstWord>;

pub fn contenders<const N: usize, K: Key<N>>() -> Vec<Contender<K>> {
    vec![
        ("boomphf", |keys, threads| {
            // 1.7 is the gamma that boomphf's documentation uses.
            ready(keys, || match threads {
                1 => (boomphf::Mphf::new(1.7, keys), keys.len()),
                _ => (boomphf::Mphf::new_parallel(1.7, keys, None), keys.len()),
            })
        }),
        ("ptr_hash fast", |keys, _| {
            ready(keys, || {
                let function = PtrFast::new(keys, PtrHashParams::default_fast());
                let slots = function.max_index();
                (function, slots)
            })
        }),
        ("ptr_hash parts", |keys, _| {
            ready(keys, || (PtrParts::new(keys, PtrHashParams::default_fast()), keys.len()))
        }),
        ("ph PHast", |keys, threads| {
            let params = Params::new(Bits8, ph::phast::bits_per_seed_to_100_bucket_size(8));
            let (hasher, chooser) = (FirstWord::default(), ShiftOnlyWrapped);
            ready(keys, || {
                (
                    Phast::with_slice_p_threads_hash_sc(keys, &params, threads, hasher, chooser),
                    keys.len(),
                )
            })
        }),
        ("sux PHastR", |keys, _| {
            let build = || PHastR::<K>::try_par_new(keys, dsi_progress_logger::no_logs![]);
            ready(keys, || (build().expect("the keys are distinct"), keys.len()))
        }),
        ("lexindex MPH3", |keys, threads| {
            ready(keys, || {
                let hashes: Vec<_> = keys.par_iter().map(K::first_word).collect();
                let function = lexindex::Mphf::build_with_threads(&hashes, threads);
                (Mph3::<N>(function.expect("the hashes are distinct")), keys.len())
            })
        }),
    ]
}

trait Function<K>: Send + Sync {
    /// For an absent key, any number.
    fn slot(&self, key: &K) -> usize;

    /// The slots of `keys`, with whatever prefetching the function offers.
    #[inline(always)]
    fn slots<'a>(&'a self, keys: &'a [K]) -> impl Iterator<Item = usize> {
        keys.iter().map(|key| self.slot(key))
    }
}

impl<K: std::hash::Hash + std::fmt::Debug + Send + Sync> Function<K> for boomphf::Mphf<K> {
    #[inline(always)]
    fn slot(&self, key: &K) -> usize {
        self.try_hash(key).map_or(usize::MAX, |slot| slot as usize)
    }
}

impl<K: ptr_hash::KeyT, const ONE_PART: bool, const REMAP: bool> Function<K>
    for PtrHash<K, Linear, Vec<u32>, FirstWord, Vec<u8>, ONE_PART, REMAP>
{
    #[inline(always)]
    fn slot(&self, key: &K) -> usize {
        self.index(key)
    }

    #[inline(always)]
    fn slots<'a>(&'a self, keys: &'a [K]) -> impl Iterator<Item = usize> {
        self.index_stream::<64, _>(keys)
    }
}

impl<K: std::hash::Hash> Function<K> for Phast {
    #[inline(always)]
    fn slot(&self, key: &K) -> usize {
        self.get(key)
    }
}

impl<K: sux::utils::ToSig<[u64; 1]> + Send + Sync> Function<K> for PHastR<K> {
    #[inline(always)]
    fn slot(&self, key: &K) -> usize {
        self.get(key)
    }

    #[inline(always)]
    fn slots<'a>(&'a self, keys: &'a [K]) -> impl Iterator<Item = usize> {
        let (batches, rest) = keys.as_chunks::<64>();
        let batches = batches.iter().flat_map(|batch| self.get_batch(batch.each_ref()));
        batches.chain(rest.iter().map(|key| self.get(key)))
    }
}

/// It takes hashes, and not keys.
struct Mph3<const N: usize>(lexindex::Mphf);

impl<const N: usize, K: Key<N>> Function<K> for Mph3<N> {
    #[inline(always)]
    fn slot(&self, key: &K) -> usize {
        self.0.index(key.first_word()) as usize
    }

    #[inline(always)]
    fn slots<'a>(&'a self, keys: &'a [K]) -> impl Iterator<Item = usize> {
        let batch = |keys: &[K]| self.0.index_all(&Vec::from_iter(keys.iter().map(K::first_word)));
        keys.chunks(1024).flat_map(batch).map(|slot| slot as usize)
    }
}

struct WithRecords<F, K> {
    function: F,
    records: Vec<K>,
}

/// Builds a function with some number of slots, then places the records, prefetching, on every
/// thread.
fn ready<const N: usize, K: Key<N>, F: Function<K> + 'static>(
    keys: &[K],
    build: impl FnOnce() -> (F, usize),
) -> Ready<K> {
    Ready::timed(|| {
        let (function, slots) = build();
        let mut records: Vec<K> = rayon::iter::repeat_n(keys[0], slots).collect();
        let base = AtomicPtr::new(records.as_mut_ptr());
        keys.par_chunks(1 << 16).for_each(|keys| {
            let base = base.load(Relaxed);
            stream::<64, K>(base, function.slots(keys), |i, slot| {
                assert!(slot < slots);
                // SAFETY: the slot is in bounds, and a perfect hash function gives it to one key.
                unsafe { base.add(slot).write(keys[i]) };
            });
        });
        WithRecords { function, records }
    })
}

impl<K: Eq + Send + Sync, F: Function<K>> Set<K> for WithRecords<F, K> {
    #[inline(always)]
    fn contains(&self, key: &K) -> bool {
        self.records.get(self.function.slot(key)) == Some(key)
    }

    fn count_batch(&self, keys: &[K]) -> usize {
        let mut found = 0;
        stream::<64, K>(self.records.as_ptr(), self.function.slots(keys), |i, slot| {
            found += usize::from(self.records.get(slot) == Some(&keys[i]));
        });
        found
    }
}
