//! A part's overflow table: a small perfect hash function from bumped keys to their slots.

use std::cmp::Reverse;

use digestmap::format::{overflow_cell, overflow_hash, overflow_pilots, scale};

#[derive(Default)]
pub(crate) struct Overflow {
    pub cells: u64,
    pub seed: u64,
    /// The pilots, then the cells.
    pub bytes: Vec<u8>,
}

/// Maps each of the distinct, sorted `keys` to the slot beside it in `slots`.
pub(crate) fn build(keys: &[&[u8]], slots: &[u32], cell_len: usize) -> Overflow {
    // A seed that depends on the keys cannot be aimed at by whoever chose them. Each new seed is an
    // independent try, and almost every try succeeds.
    let mut seed = 0;
    if keys.is_empty() {
        return Overflow::default();
    }
    loop {
        seed = keys.iter().fold(seed + 1, |seed, key| overflow_hash(key, seed)) >> 1;
        if let Some(table) = attempt(keys, slots, cell_len, seed) {
            return table;
        }
    }
}

fn attempt(keys: &[&[u8]], slots: &[u32], cell_len: usize, seed: u64) -> Option<Overflow> {
    // One spare cell in 17 keeps the search for the last pilots short.
    let cells = (keys.len() + keys.len() / 16 + 1) as u64;
    let pilots = overflow_pilots(cells);
    let mut hashed: Vec<(u64, u32)> =
        keys.iter().zip(slots).map(|(key, &slot)| (overflow_hash(key, seed), slot)).collect();
    hashed.sort_unstable_by_key(|&(hash, _)| hash);
    let mut buckets: Vec<_> =
        hashed.chunk_by(|a, b| scale(a.0, pilots) == scale(b.0, pilots)).collect();
    buckets.sort_by_key(|bucket| Reverse(bucket.len()));

    let mut bytes = vec![0; 2 * pilots as usize + cell_len * cells as usize];
    let (pilot_bytes, cell_bytes) = bytes.split_at_mut(2 * pilots as usize);
    let mut taken = vec![false; cells as usize];
    for bucket in buckets {
        let cell = |hash, pilot: u16| overflow_cell(hash, pilot.into(), cells) as usize;
        let pilot = (0..=u16::MAX).find(|&pilot| {
            if bucket.iter().fold(false, |any, &(hash, _)| any | taken[cell(hash, pilot)]) {
                return false;
            }
            let clash = bucket
                .iter()
                .position(|&(hash, _)| std::mem::replace(&mut taken[cell(hash, pilot)], true));
            bucket[..clash.unwrap_or(0)]
                .iter()
                .for_each(|&(hash, _)| taken[cell(hash, pilot)] = false);
            clash.is_none()
        })?;
        pilot_bytes[2 * scale(bucket[0].0, pilots) as usize..][..2]
            .copy_from_slice(&pilot.to_le_bytes());
        for &(hash, slot) in bucket {
            cell_bytes[cell_len * cell(hash, pilot)..][..cell_len]
                .copy_from_slice(&slot.to_le_bytes()[..cell_len]);
        }
    }
    Some(Overflow { cells, seed, bytes })
}
