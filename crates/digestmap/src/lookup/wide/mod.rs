//! The pipelines of `batch`, with the arithmetic of eight keys at a time in AVX-512.
//!
//! Memory is still read key by key, since gathers are slower than plain loads.

mod lanes;

use std::arch::x86_64::*;

use bytemuck::{must_cast, must_cast_slice, must_cast_slice_mut};
use lanes::{Groups, LANES, Lanes, load, scale, splat, words};

use crate::format::{BUMPED, Hashing, Le, MULTIPLIERS, Part, SHIFTS};
use crate::lookup::keys::{ANY, Deferred, Keys};
use crate::lookup::single::Lookup;
use crate::unchecked::prefetch;

/// Groups of eight keys between one step and the next.
const AHEAD: usize = 8;

/// Takes a multiple of 64 keys through the filter if the table is given with one, and otherwise
/// through the rest of a lookup. Returns `false`, having done nothing, unless the processor and the
/// table suit it.
#[inline(always)]
pub(crate) fn pipe<const KEY: usize, const DIGEST: usize, T>(
    lookup: &Lookup<'_>,
    keys: Keys<'_, KEY, DIGEST>,
    answers: &mut [T],
    answer: &impl Fn(Option<usize>) -> T,
    deferred: &mut Deferred,
) -> bool {
    if const { KEY == ANY } {
        return false;
    }
    // VBMI2 is not used. The processors that lack it slow their clocks for such code.
    let suits = crate::may_use_avx512()
        && is_x86_feature_detected!("avx512vbmi2")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512bw")
        && u32::try_from(lookup.pilots.all().len()).is_ok()
        && u32::try_from(size_of_val(lookup.parts.all())).is_ok()
        && lookup.filter.is_none_or(|filter| u32::try_from(filter.all().len()).is_ok())
        && !matches!(lookup.hashing, Hashing::Fenced(_))
        && lookup.records.0.len() >= KEY;
    if suits {
        let deferred = &mut must_cast_slice_mut(&mut deferred.0)[..answers.len() / LANES];
        // SAFETY: its conditions have just been checked.
        unsafe { run(lookup, keys, answers, answer, deferred) };
    }
    suits
}

/// What each step leaves for the next, by group. The last three are offsets into their sections.
struct Ring {
    hashes: [Lanes; AHEAD],
    slots: [[usize; LANES]; AHEAD],
    pilots: [[usize; LANES]; AHEAD],
    parts: [[usize; LANES]; AHEAD],
    records: [[usize; LANES]; AHEAD],
}

/// `deferred` has a byte for each group of keys.
///
/// # Safety
///
/// The processor has these features, the lengths that hashes are scaled to fit in 32 bits, and
/// there is a record.
#[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw")]
unsafe fn run<const LEN: usize, const DIGEST: usize, T>(
    lookup: &Lookup<'_>,
    keys: Keys<'_, LEN, DIGEST>,
    answers: &mut [T],
    answer: &impl Fn(Option<usize>) -> T,
    deferred: &mut [u8],
) {
    let keys = Groups::<LEN>::new(keys.digests, keys.digest_len(), lookup.hashing.is_ordered());
    if let Some(filter) = lookup.filter {
        answers.fill_with(|| answer(None));
        return filter_first(filter.all(), &keys, deferred);
    }
    let answers = &mut answers.as_chunks_mut::<LANES>().0[..deferred.len()];
    let (pilots, records) = (lookup.pilots.all(), lookup.records);
    let parts: &[u8] = must_cast_slice(lookup.parts.all());
    let last_slot = splat((records.0.len() / LEN - 1) as u64);
    let (pilots_len, parts_len) = (splat(pilots.len() as u64), splat(parts.len() as u64));
    let multipliers: Lanes = must_cast([MULTIPLIERS.map(|it| it.wrapping_mul(lookup.factor())); 2]);
    let mut ring = Ring {
        hashes: [splat(0); _],
        slots: [[0; _]; _],
        pilots: [[0; _]; _],
        parts: [[0; _]; _],
        records: [[0; _]; _],
    };

    for front in 0..deferred.len() + 2 * AHEAD {
        let (now, before) = (front % AHEAD, (front + AHEAD - 1) % AHEAD);
        // Prefetches that come in a burst overlap less, so they stand between the steps.
        let fetch = |ring: &Ring, lanes: [usize; 2]| {
            for lane in lanes {
                records.prefetch(ring.records[before][lane], LEN);
                prefetch(pilots.as_ptr().wrapping_add(ring.pilots[before][lane]));
            }
        };

        fetch(&ring, [0, 1]);
        if let Some(group) = front.checked_sub(2 * AHEAD) {
            let mut differences = [splat(0); 2];
            for at in (0..LEN.div_ceil(16)).map(|i| (16 * i).min(LEN - 16)) {
                // SAFETY: these are the offsets of slots up to `last_slot`.
                let held = unsafe { load(records.0.as_ptr().add(at), &ring.records[now]) };
                let asked = keys.bytes(group, at);
                for half in 0..2 {
                    let difference = _mm512_xor_si512(held[half], asked[half]);
                    differences[half] = _mm512_or_si512(differences[half], difference);
                }
            }
            let [first, second] = words(differences);
            let differences = _mm512_or_si512(first, second);
            let found = _mm512_testn_epi64_mask(differences, differences);
            let found: [u8; 16] = must_cast(_mm_maskz_set1_epi8(found.into(), 1));
            for (lane, out) in answers[group].iter_mut().enumerate() {
                *out = answer((found[lane] & 1 != 0).then_some(ring.slots[now][lane]));
            }
        }

        fetch(&ring, [2, 3]);
        if let Some(deferred) = deferred.get_mut(front.wrapping_sub(AHEAD)) {
            let mut bytes = [0_u8; 16];
            for (byte, &at) in bytes.iter_mut().zip(&ring.pilots[now]) {
                // SAFETY: `scale` gives less than the length.
                *byte = unsafe { *pilots.get_unchecked(at) };
            }
            *deferred = _mm_cmpeq_epi8_mask(must_cast(bytes), must_cast([BUMPED; 16])) as u8;
            let pilot = _mm512_cvtepu8_epi64(must_cast(bytes));
            // SAFETY: these are the offsets of parts, whose first words have `start` and `span`.
            let [start, span] = words(unsafe { load(parts.as_ptr(), &ring.parts[now]) });
            let multiplier = _mm512_permutexvar_epi64(_mm512_srli_epi64::<6>(pilot), multipliers);
            let position = scale(_mm512_mullo_epi64(ring.hashes[now], multiplier), span);
            let shift = _mm512_and_si512(pilot, splat(u64::from(SHIFTS) - 1));
            let slot = _mm512_add_epi64(position, _mm512_add_epi64(start, shift));
            // An absent key may point past the table. It differs from the last record as from any.
            let slot = _mm512_min_epu64(slot, last_slot);
            ring.slots[now] = must_cast(slot);
            ring.records[now] = must_cast(_mm512_mullo_epi64(slot, splat(LEN as u64)));
        }

        fetch(&ring, [4, 5]);
        if front < deferred.len() {
            let hash = keys.hash(front);
            ring.hashes[now] = hash;
            ring.pilots[now] = must_cast(scale(hash, pilots_len));
            let whole_parts = splat(!(size_of::<Part>() as u64 - 1));
            ring.parts[now] = must_cast(_mm512_and_si512(scale(hash, parts_len), whole_parts));
        }
        fetch(&ring, [6, 7]);
    }
}

/// Marks in `deferred` the keys that pass the `filter`.
#[inline]
#[target_feature(enable = "avx512f,avx512dq,avx512bw")]
fn filter_first<const LEN: usize>(filter: &[Le<8>], keys: &Groups<'_, LEN>, deferred: &mut [u8]) {
    let (mut bits, mut places) = ([splat(0); 2 * AHEAD], [[0_usize; LANES]; 2 * AHEAD]);
    for front in 0..deferred.len() + bits.len() {
        let (now, before) = (front % bits.len(), (front + bits.len() - 1) % bits.len());
        let fetch = |places: &[usize]| {
            places.iter().for_each(|&at| prefetch(filter.as_ptr().wrapping_add(at)));
        };
        fetch(&places[before][..LANES / 2]);
        if let Some(deferred) = deferred.get_mut(front.wrapping_sub(bits.len())) {
            let held: Lanes = must_cast(places[now].map(|at| filter[at]));
            *deferred = _mm512_cmpeq_epi64_mask(_mm512_and_si512(held, bits[now]), bits[now]);
        }
        fetch(&places[before][LANES / 2..]);
        if front < deferred.len() {
            let hash = keys.hash(front);
            places[now] = must_cast(scale(hash, splat(filter.len() as u64)));
            // As `format::filter_bits`.
            bits[now] = splat(0);
            for i in 0..4 {
                let nibble = _mm512_and_si512(_mm512_srlv_epi64(hash, splat(4 * i)), splat(15));
                bits[now] =
                    _mm512_or_si512(bits[now], _mm512_sllv_epi64(splat(1 << (16 * i)), nibble));
            }
        }
    }
}
