//! The format's arithmetic, for eight keys at a time.

use std::arch::x86_64::*;

use bytemuck::must_cast;

use crate::format::SCRAMBLE;

pub const LANES: usize = 8;
/// Groups by which the keys themselves are prefetched.
const KEYS_AHEAD: usize = 32;

pub type Lanes = __m512i;

/// Keys of `LEN` bytes, in groups of eight.
pub struct Groups<'a, const LEN: usize> {
    digests: &'a [u8],
    stride: usize,
    /// Whether a key's hash is its first 8 bytes.
    is_ordered: bool,
    scramble: [Lanes; 2],
}

impl<'a, const LEN: usize> Groups<'a, LEN> {
    #[inline(always)]
    pub fn new(digests: &'a [u8], stride: usize, is_ordered: bool) -> Self {
        assert!(16 <= LEN && LEN <= stride && stride <= digests.len());
        // Seeing the constants, the optimiser would turn each multiplication into a slower one.
        let scramble = std::hint::black_box([splat(SCRAMBLE), splat(SCRAMBLE >> 32)]);
        Self { digests, stride, is_ordered, scramble }
    }

    /// The sixteen bytes from `at` on of each key in a group.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub fn bytes(&self, group: usize, at: usize) -> [Lanes; 2] {
        let digests = &self.digests[group * LANES * self.stride..][..LANES * self.stride];
        assert!(at <= LEN - 16);
        // SAFETY: those bytes lie within the key, which is no longer than the stride.
        unsafe { load(digests.as_ptr().add(at), &std::array::from_fn(|lane| lane * self.stride)) }
    }

    /// As `format::hash` or `format::prefix`.
    #[inline]
    #[target_feature(enable = "avx512f,avx512dq,avx512bw")]
    pub fn hash(&self, group: usize) -> Lanes {
        let later = self.digests.as_ptr().wrapping_add((group + KEYS_AHEAD) * LANES * self.stride);
        for line in 0..(LANES * self.stride).div_ceil(64) {
            crate::unchecked::prefetch(later.wrapping_add(64 * line));
        }
        if self.is_ordered {
            // Reverses the bytes of each word. A shuffle stays within its 16 bytes.
            let reversed = must_cast([[0x0001_0203_0405_0607_u64, 0x0809_0a0b_0c0d_0e0f]; 4]);
            return _mm512_shuffle_epi8(words(self.bytes(group, 0))[0], reversed);
        }
        let mut state = splat(0);
        for pair in 0..LEN.div_ceil(16) {
            let [first, second] = words(self.bytes(group, (16 * pair).min(LEN - 16)));
            // What is left over after the pairs must fit in the last word.
            const { assert!(LEN % 16 <= 8) };
            if pair < LEN / 16 {
                state = fold(_mm512_xor_si512(state, first), self.scramble);
            }
            state = fold(_mm512_xor_si512(state, second), self.scramble);
        }
        _mm512_mullo_epi64(state, self.scramble[0])
    }
}

/// Sixteen bytes from each of eight places, four places to a vector.
///
/// # Safety
///
/// They can be read at each of the `offsets` from `base`.
#[inline]
#[target_feature(enable = "avx512f")]
pub unsafe fn load(base: *const u8, offsets: &[usize; LANES]) -> [Lanes; 2] {
    // SAFETY: the caller promises it.
    let one = |lane: usize| unsafe { _mm_loadu_si128(base.add(offsets[lane]).cast()) };
    let four = |first: usize| {
        let two = _mm512_inserti32x4::<1>(_mm512_castsi128_si512(one(first)), one(first + 1));
        _mm512_inserti32x4::<3>(_mm512_inserti32x4::<2>(two, one(first + 2)), one(first + 3))
    };
    [four(0), four(4)]
}

/// The first and the second word of each sixteen bytes.
#[inline]
#[target_feature(enable = "avx512f")]
pub fn words([low, high]: [Lanes; 2]) -> [Lanes; 2] {
    [
        _mm512_permutex2var_epi64(low, _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), high),
        _mm512_permutex2var_epi64(low, _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15), high),
    ]
}

#[inline(always)]
pub fn splat(word: u64) -> Lanes {
    must_cast([word; LANES])
}

#[inline]
#[target_feature(enable = "avx512f")]
fn high_half(x: Lanes) -> Lanes {
    _mm512_srli_epi64::<32>(x)
}

/// As `format::scale`, by the low 32 bits of `len`.
#[inline]
#[target_feature(enable = "avx512f")]
pub fn scale(hash: Lanes, len: Lanes) -> Lanes {
    let carry = high_half(_mm512_mul_epu32(hash, len));
    high_half(_mm512_add_epi64(_mm512_mul_epu32(high_half(hash), len), carry))
}

/// The two halves of a 128-bit product, xored. The factor is given as its 32-bit halves.
#[inline]
#[target_feature(enable = "avx512f")]
fn fold(x: Lanes, [low, high]: [Lanes; 2]) -> Lanes {
    let lowest = _mm512_mul_epu32(x, low);
    let middle = _mm512_add_epi64(_mm512_mul_epu32(high_half(x), low), high_half(lowest));
    let both = _mm512_add_epi64(_mm512_mul_epu32(x, high), _mm512_maskz_mov_epi32(0x5555, middle));
    let carries = _mm512_add_epi64(high_half(middle), high_half(both));
    let upper = _mm512_add_epi64(_mm512_mul_epu32(high_half(x), high), carries);
    let lower = _mm512_mask_shuffle_epi32::<0b1010_0000>(lowest, 0xaaaa, both);
    _mm512_xor_si512(upper, lower)
}
