//! The keys, and the one hash that every peer is given: a digest's first 8 bytes, which cost nothing.

use std::hash::{BuildHasherDefault, Hash, Hasher};

use bytemuck::{Pod, Zeroable};
use digestmap::Algorithm;

/// A digest of `N` bytes, aligned so that no peer's record straddles a cache line.
pub trait Key<const N: usize>:
    Pod + Hash + Ord + Send + Sync + std::fmt::Debug + sux::utils::ToSig<[u64; 1]>
{
    const ALGORITHM: Algorithm;

    #[inline(always)]
    fn bytes(&self) -> &[u8; N] {
        bytemuck::cast_ref(self)
    }

    /// The first 8 bytes, in the order that takes no instruction to load.
    #[inline(always)]
    fn first_word(&self) -> u64 {
        u64::from_ne_bytes(std::array::from_fn(|i| self.bytes()[i]))
    }

    /// The most significant bits in the order of `Ord`.
    fn prefix(&self) -> u64;
}

macro_rules! key {
    ($name:ident, $len:literal, $algorithm:expr) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
        #[repr(C, align($len))]
        pub struct $name([u128; $len / 16]);

        impl Key<$len> for $name {
            const ALGORITHM: Algorithm = $algorithm;

            #[inline(always)]
            fn prefix(&self) -> u64 {
                (self.0[0] >> 64) as u64
            }
        }

        impl Hash for $name {
            #[inline(always)]
            fn hash<H: Hasher>(&self, hasher: &mut H) {
                hasher.write_u64(self.first_word());
            }
        }

        impl sux::utils::ToSig<[u64; 1]> for $name {
            #[inline(always)]
            fn to_sig(key: impl std::borrow::Borrow<Self>, seed: u64) -> [u64; 1] {
                [seeded(key.borrow().first_word(), seed)]
            }
        }
    };
}

key!(Md5, 16, Algorithm::MD5);
key!(Sha256, 32, Algorithm::SHA256);

pub fn random<K: Pod>(count: usize, seed: u64) -> Vec<K> {
    let mut keys = vec![K::zeroed(); count];
    fastrand::Rng::with_seed(seed).fill(bytemuck::cast_slice_mut(&mut keys));
    keys
}

/// The word itself for seed 0, which is what nearly every lookup uses. The later levels of a
/// function ask with other seeds, and need hashes that are independent of the first.
#[inline(always)]
fn seeded(word: u64, seed: u64) -> u64 {
    if seed == 0 {
        return word;
    }
    std::hint::cold_path();
    let product =
        u128::from(word ^ seed.wrapping_mul(0x9E37_79B9_7F4A_7C15)) * 0xD6E8_FEB8_6659_FD93;
    product as u64 ^ (product >> 64) as u64
}

/// `seeded`, in the form that each peer asks for.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct FirstWord(u64);

pub type BuildFirstWord = BuildHasherDefault<FirstWord>;

impl Hasher for FirstWord {
    fn write(&mut self, _: &[u8]) {
        unreachable!("a key hashes as one word");
    }

    #[inline(always)]
    fn write_u64(&mut self, word: u64) {
        self.0 = seeded(word, self.0);
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}

impl ph::BuildSeededHasher for FirstWord {
    type Hasher = Self;

    #[inline(always)]
    fn build_hasher(&self, seed: u64) -> Self {
        Self(seed)
    }
}

impl odht::HashFn for FirstWord {
    #[inline(always)]
    fn hash(bytes: &[u8]) -> u32 {
        u32::from_ne_bytes(std::array::from_fn(|i| bytes[i]))
    }
}
