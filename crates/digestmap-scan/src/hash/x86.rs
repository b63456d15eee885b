//! Kernels for x86-64 extensions.

use std::arch::x86_64::*;

use bytemuck::{cast, pod_read_unaligned};

use super::rounds::{Block, CUBE_ROOTS, Rounds, State, in_lanes, sixteen};

#[target_feature(enable = "avx2")]
pub fn avx2<R: Rounds, const N: usize>(states: &mut [State], inputs: &[&[Block]]) {
    in_lanes::<R, N>(states, inputs, |blocks| transpose(blocks));
}

#[target_feature(enable = "avx512f,avx512vl,avx512bw")]
pub fn avx512<R: Rounds, const N: usize>(states: &mut [State], inputs: &[&[Block]]) {
    in_lanes::<R, N>(states, inputs, |blocks| transpose(blocks));
}

/// In squares of four words by four lanes, two squares to a vector. `N` is a multiple of 8.
#[target_feature(enable = "avx2")]
#[inline]
fn transpose<const N: usize>(blocks: [&Block; N]) -> [[u32; N]; 16] {
    let mut words = [[0; N]; 16];
    for first in (0..N).step_by(8) {
        for quarter in 0..4 {
            let piece =
                |lane: usize| pod_read_unaligned(&blocks[first + lane][16 * quarter..][..16]);
            let row = |lane| _mm256_set_m128i(piece(lane + 4), piece(lane));
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            let halves = [
                (_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d)),
                (_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d)),
            ];
            for (half, (left, right)) in halves.into_iter().enumerate() {
                let at = 4 * quarter + 2 * half;
                words[at].as_chunks_mut::<8>().0[first / 8] =
                    cast(_mm256_unpacklo_epi64(left, right));
                words[at + 1].as_chunks_mut::<8>().0[first / 8] =
                    cast(_mm256_unpackhi_epi64(left, right));
            }
        }
    }
    words
}

/// SHA-256 of two messages. Each SHA instruction waits for the one before it, which leaves room for
/// a second message's in between.
#[target_feature(enable = "sha,sse4.1")]
pub fn sha256_pair(states: &mut [State], inputs: &[&[Block]]) {
    let big_endian = _mm_set_epi64x(0x0c0d_0e0f_0809_0a0b, 0x0405_0607_0001_0203);
    let last = states.len() - 1;
    let mut held: [[__m128i; 2]; 2] =
        [states[0], states[last]].map(|[a, b, c, d, e, f, g, h]| cast([f, e, b, a, h, g, d, c]));
    for (one, other) in inputs[0].iter().zip(inputs[last]) {
        let mut w: [[__m128i; 4]; 2] = [cast(*one), cast(*other)];
        let mut v = held;
        sixteen!(i from 0 => for (w, [abef, cdgh]) in w.iter_mut().zip(&mut v) {
            w[i % 4] = if i < 4 {
                _mm_shuffle_epi8(w[i % 4], big_endian)
            } else {
                let early = _mm_sha256msg1_epu32(w[i % 4], w[(i + 1) % 4]);
                let middle = _mm_alignr_epi8::<4>(w[(i + 3) % 4], w[(i + 2) % 4]);
                _mm_sha256msg2_epu32(_mm_add_epi32(early, middle), w[(i + 3) % 4])
            };
            let sums = _mm_add_epi32(w[i % 4], cast(CUBE_ROOTS.as_chunks::<4>().0[i]));
            *cdgh = _mm_sha256rnds2_epu32(*cdgh, *abef, sums);
            *abef = _mm_sha256rnds2_epu32(*abef, *cdgh, _mm_shuffle_epi32::<0x0e>(sums));
        });
        for (held, v) in held.as_flattened_mut().iter_mut().zip(v.as_flattened()) {
            *held = _mm_add_epi32(*held, *v);
        }
    }
    for (state, held) in states.iter_mut().zip(held) {
        let [f, e, b, a, h, g, d, c]: State = cast(held);
        *state = [a, b, c, d, e, f, g, h];
    }
}
