//! The header, the directory entries, and the arithmetic that takes a key to its slot. The terms
//! (part, bucket, pilot, bumped) are defined in the `lookup` module.

#![allow(missing_docs)]

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The high bit, CRLF and ^Z expose a copy that was made in text mode.
pub const MAGIC: [u8; 8] = *b"\x89DMAP\r\n\x1a";
pub const VERSION: u32 = 1;
/// Sections start on a cache line, so that no 16, 32 or 64-byte record straddles two.
pub const ALIGNMENT: u64 = 64;
/// With `MAX_METADATA_LEN`, this bounds the work of opening.
pub const MAX_SECTIONS: usize = 1024;
pub const MAX_METADATA_LEN: usize = 64 << 10;
pub const NAME_LEN: usize = 16;
pub const MIN_DIGEST_LEN: usize = 16;
pub const MAX_DIGEST_LEN: usize = 64;
/// The record length of a truncated table.
pub const TRUNCATED_LEN: usize = 16;

/// A little-endian integer of `N` bytes, at any alignment.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Le<const N: usize>([u8; N]);

impl<const N: usize> Le<N> {
    #[inline(always)]
    pub fn new(value: u64) -> Self {
        debug_assert!(N == 8 || value >> (8 * N % 64) == 0);
        Self(std::array::from_fn(|i| value.to_le_bytes()[i]))
    }

    #[inline(always)]
    pub fn get(self) -> u64 {
        read_le(&self.0)
    }
}

/// Reads a little-endian integer of at most 8 bytes.
#[inline(always)]
pub fn read_le(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub magic: [u8; 8],
    pub version: Le<4>,
    pub sections: Le<4>,
    pub file_len: Le<8>,
    pub directory_checksum: Le<8>,
    pub checksum: Le<8>,
}

impl Header {
    /// The bytes that `checksum` covers.
    pub fn checked_bytes(&self) -> &[u8] {
        &bytemuck::bytes_of(self)[..std::mem::offset_of!(Self, checksum)]
    }
}

/// An entry of the directory. The directory ends the file, so a copy that was given its full
/// length but not all its bytes fails to open.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Section {
    pub kind: Le<2>,
    pub flags: Le<2>,
    /// The digest length of the table that the section belongs to, or 0 for the whole file.
    pub table: Le<4>,
    pub offset: Le<8>,
    pub len: Le<8>,
    pub checksum: Le<8>,
}

/// The flag of a section that a reader must understand.
pub const REQUIRED: u64 = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Descriptor = 1,
    Parts,
    Pilots,
    Overflow,
    Records,
    Filter,
    Values,
    LabelEnds,
    LabelText,
    Metadata,
    PageChecksums,
    Order,
    Fences,
    LargeRanks,
    LargeCounts,
}

impl Kind {
    const NAMED: [(Self, &str); 15] = [
        (Self::Descriptor, "table descriptor"),
        (Self::Parts, "parts"),
        (Self::Pilots, "pilots"),
        (Self::Overflow, "overflow"),
        (Self::Records, "records"),
        (Self::Filter, "filter"),
        (Self::Values, "values"),
        (Self::LabelEnds, "label ends"),
        (Self::LabelText, "label text"),
        (Self::Metadata, "metadata"),
        (Self::PageChecksums, "page checksums"),
        (Self::Order, "order"),
        (Self::Fences, "fences"),
        (Self::LargeRanks, "ranks of large counts"),
        (Self::LargeCounts, "large counts"),
    ];

    pub fn flags(self) -> u64 {
        if matches!(self, Self::Filter | Self::Metadata | Self::PageChecksums) {
            0
        } else {
            REQUIRED
        }
    }

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize - 1].1
    }
}

impl Section {
    /// The section's name, if this reader knows its kind.
    pub fn name(&self) -> Option<&'static str> {
        let known = Kind::NAMED.iter().find(|(kind, _)| *kind as u64 == self.kind.get());
        known.map(|(_, name)| *name)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Descriptor {
    pub name: [u8; NAME_LEN],
    pub keys: Le<8>,
    pub record_len: Le<4>,
    pub value_kind: Le<2>,
    pub value_len: Le<2>,
}

pub const NO_VALUES: u64 = 0;
pub const COUNT_VALUES: u64 = 1;
pub const LABEL_VALUES: u64 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Part {
    /// The part's first slot.
    pub start: Le<8>,
    /// How many positions a key can take before its pilot shifts it.
    pub span: Le<4>,
    /// How many cells the part's overflow table has.
    pub cells: Le<4>,
    /// Where that table starts in the overflow section.
    pub overflow: Le<8>,
    pub seed: Le<8>,
}

/// The pilot of a bucket whose keys are in the overflow table.
pub const BUMPED: u8 = 255;
/// A pilot's low 6 bits are a shift, so one word of an occupancy bitmap tests 64 pilots.
pub const SHIFTS: u8 = 64;
/// A pilot's high 2 bits choose one of these odd, well-mixed multipliers (XXH64's primes).
pub const MULTIPLIERS: [u64; 4] =
    [0x9E37_79B1_85EB_CA87, 0xC2B2_AE3D_27D4_EB4F, 0x1656_67B1_9E37_79F9, 0x85EB_CA77_C2B2_AE63];

/// The multiplier of each pilot, and its shift negated. Loads take fewer steps than picking bits out,
/// and the compiler leaves a subtraction as one step, where it would reorder a sum into two.
/// `BUMPED` shifts a key past the end of any table, so the bounds check on the slot notices it too.
const OF_PILOT: &[[u64; 256]; 2] = &{
    let mut table = [[0; 256]; 2];
    let mut pilot = 0;
    while pilot < 256 {
        table[0][pilot] = MULTIPLIERS[pilot / SHIFTS as usize];
        table[1][pilot] = (pilot as u64 % SHIFTS as u64).wrapping_neg();
        pilot += 1;
    }
    table[1][BUMPED as usize] = 1 << 63;
    table
};

/// The odd number nearest to 2^64 over the golden ratio.
pub(crate) const SCRAMBLE: u64 = 0x9E37_79B9_7F4A_7C15;

/// The mixed hash of a key: a folded multiplication per 8 bytes, and one more multiplication so that
/// counters scatter as random keys do. It takes less than half the instructions of XXH3, and the
/// fewer instructions a lookup takes, the more lookups the processor overlaps. Keys whose hashes
/// collide are still found, through the overflow table.
#[inline(always)]
pub fn hash(record: &[u8]) -> u64 {
    let mut state = 0;
    for i in 0..record.len().div_ceil(8) {
        // The last word overlaps the one before if the length is no multiple of 8.
        let word = read_le(&record[(8 * i).min(record.len() - 8)..][..8]);
        let product = u128::from(state ^ word) * u128::from(SCRAMBLE);
        state = product as u64 ^ (product >> 64) as u64;
    }
    state.wrapping_mul(SCRAMBLE)
}

/// Maps `hash` to `0..len`, keeping order.
#[inline(always)]
pub fn scale(hash: u64, len: u64) -> u64 {
    ((u128::from(hash) * u128::from(len)) >> 64) as u64
}

/// The slot, within its part, that `pilot` gives to a key.
#[inline(always)]
pub fn position(hash: u64, pilot: u8, span: u64) -> u64 {
    let [multiplier, negated_shift] = OF_PILOT.each_ref().map(|table| table[usize::from(pilot)]);
    scale(hash.wrapping_mul(multiplier), span).wrapping_sub(negated_shift)
}

/// The bits that a key sets in its filter word: one in each 16, chosen by the hash's four low
/// nibbles, which have no say in the choice of word. A table does two nibbles in one load.
#[inline(always)]
pub fn filter_bits(hash: u64) -> u64 {
    const BITS: &[[u64; 256]; 2] = &{
        let mut table = [[0; 256]; 2];
        let mut byte = 0;
        while byte < 256 {
            table[0][byte] = 1 << (byte % 16) | 1 << (16 + byte / 16);
            table[1][byte] = table[0][byte] << 32;
            byte += 1;
        }
        table
    };
    BITS[0][usize::from(hash as u8)] | BITS[1][usize::from((hash >> 8) as u8)]
}

/// Hashes a bumped key afresh, which also separates keys whose first hashes are equal.
#[inline]
pub fn overflow_hash(record: &[u8], seed: u64) -> u64 {
    xxh3_64_with_seed(record, seed)
}

/// How many two-byte pilots precede the cells of an overflow table.
#[inline]
pub fn overflow_pilots(cells: u64) -> u64 {
    cells.div_ceil(4)
}

/// The cell that `pilot` gives to a bumped key.
#[inline]
pub fn overflow_cell(hash: u64, pilot: u64, cells: u64) -> u64 {
    scale((hash ^ pilot.wrapping_mul(MULTIPLIERS[0])).wrapping_mul(MULTIPLIERS[1]), cells)
}

/// The bytes in a cell: two, unless the part has too many slots for that.
#[inline]
pub fn cell_len(span: u64) -> usize {
    if span + u64::from(SHIFTS) <= 1 << 16 { 2 } else { 4 }
}

/// Evaluates `$body` with `$len` bound to a record length, as a constant for the common lengths, so
/// that hashing, comparing and copying compile to a few instructions. With a closure in place of
/// this macro, the optimiser merges the cases back into one.
#[doc(hidden)]
#[macro_export]
macro_rules! specialise {
    ($record_len:expr => $len:ident, $body:expr) => {
        $crate::specialise!(@cases $record_len => $len, $body, 16 20 32)
    };
    (@cases $record_len:expr => $len:ident, $body:expr, $($case:literal)*) => {
        match $record_len {
            $($case => {
                #[allow(non_upper_case_globals)]
                const $len: usize = $case;
                $body
            })*
            $len => $body,
        }
    };
}
