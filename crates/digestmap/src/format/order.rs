//! What an ordered table adds to the format: hashes that keep the order of the keys, and counts
//! that are too large for their place among the values.

#![allow(missing_docs)]

use bytemuck::{Pod, Zeroable};

use crate::format::layout::{Le, hash};

/// The section that marks a table as ordered.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Order {
    /// The bytes in a large count, or 0 if every count is among the values.
    pub large_len: Le<8>,
}

/// The large counts are ranked once for each block of this many slots.
pub const RANK_BLOCK: usize = 512;

/// The first 4 bytes, as a big-endian number, of the least key that a part can hold.
pub type Fence = Le<4>;

/// How a table makes the hash that picks a key's part, bucket and filter word.
#[derive(Clone, Copy)]
pub enum Hashing<'a> {
    /// From all of the key, so that any keys are spread evenly. The table is not ordered.
    Mixed,
    /// The key's first 8 bytes. Digests are spread evenly already.
    Prefix,
    /// For ordered keys that are spread unevenly. The fences choose the part, which becomes the
    /// hash's high bits, and the mixed hash gives the rest. Their number is a power of two.
    Fenced(&'a [Fence]),
}

impl Hashing<'_> {
    #[inline(always)]
    pub fn hash(self, key: &[u8]) -> u64 {
        match self {
            Self::Mixed => hash(key),
            Self::Prefix => prefix(key),
            Self::Fenced(fences) => fenced_hash(fences, key),
        }
    }

    #[inline(always)]
    pub fn is_ordered(self) -> bool {
        !matches!(self, Self::Mixed)
    }

    /// What a hash is multiplied by before its pilot places it. In an ordered table, the product is
    /// the half that is left over from choosing the bucket, so a lookup need not keep the hash.
    #[inline(always)]
    pub fn factor(self, buckets: u64) -> u64 {
        if self.is_ordered() { buckets } else { 1 }
    }
}

/// The first 8 bytes of a key, as a number that sorts as they do.
#[inline(always)]
pub fn prefix(key: &[u8]) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|i| key[..8][i]))
}

/// It is marked as cold so that the loops for the other hashes keep their registers.
#[cold]
#[inline(never)]
fn fenced_hash(fences: &[Fence], key: &[u8]) -> u64 {
    let start = prefix(key) >> 32;
    let part = fences.partition_point(|fence| fence.get() <= start).saturating_sub(1);
    (((part as u128) << 64 | u128::from(hash(key))) >> fences.len().trailing_zeros()) as u64
}

/// The largest number of `len` bytes. In a table that has large counts, it stands in for each.
#[inline(always)]
pub fn all_ones(len: usize) -> u64 {
    u64::MAX >> (64 - 8 * len)
}
