//! Peers that are not perfect hash functions.

use rayon::prelude::*;

use crate::contender::{Contender, Ready, Set, prefetch};
use crate::key::{BuildFirstWord, FirstWord, Key};

pub fn contenders<const N: usize, K: Key<N>>() -> Vec<Contender<K>> {
    vec![
        ("hashbrown", |keys, _| Ready::timed(|| Swiss(keys.iter().copied().collect()))),
        ("odht", |keys, _| {
            let items = keys.iter().map(|key| (*key.bytes(), ()));
            // 87% is the load that odht's own benchmarks use.
            Ready::timed(|| Odht::<N>(odht::HashTableOwned::from_iterator(items, 87)))
        }),
        ("sorted + directory", |keys, _| Ready::timed(|| Sorted::<N, K>::new(keys))),
    ]
}

struct Swiss<K>(hashbrown::HashSet<K, BuildFirstWord>);

impl<K: Eq + std::hash::Hash + Send + Sync> Set<K> for Swiss<K> {
    #[inline(always)]
    fn contains(&self, key: &K) -> bool {
        self.0.contains(key)
    }
}

struct Odht<const N: usize>(odht::HashTableOwned<OdhtConfig<N>>);
struct OdhtConfig<const N: usize>;

impl<const N: usize> odht::Config for OdhtConfig<N> {
    type Key = [u8; N];
    type Value = ();
    type EncodedKey = [u8; N];
    type EncodedValue = [u8; 0];
    type H = FirstWord;

    #[inline]
    fn encode_key(key: &[u8; N]) -> [u8; N] {
        *key
    }

    #[inline]
    fn decode_key(key: &[u8; N]) -> [u8; N] {
        *key
    }

    #[inline]
    fn encode_value((): &()) -> [u8; 0] {
        []
    }

    #[inline]
    fn decode_value(_: &[u8; 0]) {}
}

impl<const N: usize, K: Key<N>> Set<K> for Odht<N> {
    #[inline(always)]
    fn contains(&self, key: &K) -> bool {
        self.0.contains_key(key.bytes())
    }
}

/// A sorted array, with a directory of where each prefix starts: two to four keys per prefix.
struct Sorted<const N: usize, K> {
    keys: Vec<K>,
    starts: Vec<u32>,
    shift: u32,
}

impl<const N: usize, K: Key<N>> Sorted<N, K> {
    fn new(keys: &[K]) -> Self {
        let mut keys = keys.to_vec();
        keys.par_sort_unstable();
        let bits = (keys.len() / 2).max(2).ilog2();
        let mut starts = vec![0; (1 << bits) + 1];
        keys.iter().for_each(|key| starts[(key.prefix() >> (64 - bits)) as usize + 1] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        Self { keys, starts, shift: 64 - bits }
    }

    #[inline(always)]
    fn prefix(&self, key: &K) -> usize {
        (key.prefix() >> self.shift) as usize
    }

    #[inline(always)]
    fn candidates(&self, key: &K) -> &[K] {
        let prefix = self.prefix(key);
        &self.keys[self.starts[prefix] as usize..self.starts[prefix + 1] as usize]
    }
}

impl<const N: usize, K: Key<N>> Set<K> for Sorted<N, K> {
    #[inline(always)]
    fn contains(&self, key: &K) -> bool {
        self.candidates(key).contains(key)
    }

    fn count_batch(&self, keys: &[K]) -> usize {
        let mut found = 0;
        for (i, key) in keys.iter().enumerate() {
            if let Some([near, .., far]) = keys.get(i + 24..i + 49) {
                prefetch(&self.starts[self.prefix(far)]);
                let candidates = self.candidates(near).as_ptr_range();
                prefetch(candidates.start);
                prefetch(candidates.end.wrapping_sub(1));
            }
            found += usize::from(self.contains(key));
        }
        found
    }
}
