//! The keys, and the one hash that every peer that takes a hash is given.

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
                hasher.write(self.bytes());
            }
        }

        impl sux::utils::ToSig<[u64; 1]> for $name {
            #[inline(always)]
            fn to_sig(key: impl std::borrow::Borrow<Self>, seed: u64) -> [u64; 1] {
                [fold(key.borrow().bytes(), seed)]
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

/// One folded multiplication per 16 bytes: about the cheapest hash that reads the whole key, and
/// cheaper than digestmap's own.
#[inline(always)]
pub fn fold(bytes: &[u8], seed: u64) -> u64 {
    bytes.as_chunks::<16>().0.iter().fold(
        seed.wrapping_mul(0x9E37_79B9_7F4A_7C15),
        |state, chunk| {
            let chunk = u128::from_le_bytes(*chunk);
            let product = u128::from(chunk as u64 ^ state) * (chunk >> 64 ^ 0xD6E8_FEB8_6659_FD93);
            product as u64 ^ (product >> 64) as u64
        },
    )
}

/// `fold`, in the form that each peer asks for.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Fold(u64);

pub type BuildFold = BuildHasherDefault<Fold>;

impl Hasher for Fold {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        self.0 = fold(bytes, self.0);
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}

impl ph::BuildSeededHasher for Fold {
    type Hasher = Self;

    #[inline(always)]
    fn build_hasher(&self, seed: u64) -> Self {
        Self(seed)
    }
}

impl odht::HashFn for Fold {
    #[inline(always)]
    fn hash(bytes: &[u8]) -> u32 {
        fold(bytes, 0) as u32
    }
}
