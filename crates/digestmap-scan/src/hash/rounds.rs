//! The compression functions of MD5 (RFC 1321), SHA-1 and SHA-256 (FIPS 180-4), generic over the
//! number of messages that they work on at once.
//!
//! Each is written for one message, with every round spelt out by a macro. [`in_lanes`] loops over
//! the messages, and the compiler turns that loop into whatever vector instructions it is allowed.

pub const BLOCK: usize = 64;
pub type Block = [u8; BLOCK];
/// MD5 uses four of its words, and SHA-1 five.
pub type State = [u32; 8];

pub trait Rounds {
    /// `words` were read as little-endian.
    fn compress(state: &mut State, words: [u32; 16]);
}

/// Repeats `$body` with `$i` as each number from `$start` to `$start + 15`.
macro_rules! sixteen {
    ($i:ident from $start:expr => $body:expr) => {
        sixteen!(@ $i $start, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@ $i:ident $start:expr, $body:expr, $($n:literal)*) => {{
        $({ let $i: usize = $start + $n; $body; })*
    }};
}
#[cfg(target_arch = "x86_64")]
pub(super) use sixteen;

/// Feeds each state its input. There are up to `N` of each, and the inputs are equally long.
/// `transpose` gives word `i` of block `lane` as `[i][lane]`.
#[inline(always)]
pub fn in_lanes<R: Rounds, const N: usize>(
    states: &mut [State],
    inputs: &[&[Block]],
    transpose: impl Fn([&Block; N]) -> [[u32; N]; 16],
) {
    // Spare lanes repeat the first.
    let inputs: [_; N] = std::array::from_fn(|lane| *inputs.get(lane).unwrap_or(&inputs[0]));
    let mut columns: [[u32; N]; 8] = std::array::from_fn(|i| {
        std::array::from_fn(|lane| states.get(lane).map_or(0, |state| state[i]))
    });
    for (at, _) in inputs[0].iter().enumerate() {
        let words = transpose(std::array::from_fn(|lane| &inputs[lane][at]));
        for lane in 0..N {
            let (mut state, mut block) = ([0; 8], [0; 16]);
            sixteen!(i from 0 => (state[i % 8], block[i]) = (columns[i % 8][lane], words[i][lane]));
            R::compress(&mut state, block);
            sixteen!(i from 0 => columns[i % 8][lane] = state[i % 8]);
        }
    }
    for (lane, state) in states.iter_mut().enumerate() {
        *state = columns.map(|column| column[lane]);
    }
}

#[inline(always)]
pub fn transpose<const N: usize>(blocks: [&Block; N]) -> [[u32; N]; 16] {
    let mut words = [[0; N]; 16];
    for (lane, block) in blocks.iter().enumerate() {
        sixteen!(i from 0 => words[i][lane] = u32::from_le_bytes(block.as_chunks().0[i]));
    }
    words
}

#[inline(always)]
fn add<const N: usize>(state: &mut State, words: [u32; N]) {
    sixteen!(i from 0 => if i < N { state[i % 8] = state[i % 8].wrapping_add(words[i % N]) });
}

pub struct Md5;

impl Rounds for Md5 {
    #[inline(always)]
    fn compress(state: &mut State, words: [u32; 16]) {
        #[inline(always)]
        fn step([a, b, c, d]: [u32; 4], words: &[u32; 16], i: usize) -> [u32; 4] {
            let (mixed, word, shifts) = match i / 16 {
                0 => (d ^ (b & (c ^ d)), i, [7, 12, 17, 22]),
                // The halves have no bit in common. A sum lets one be added before `b` is known.
                1 => ((!d & c).wrapping_add(d & b), 5 * i + 1, [5, 9, 14, 20]),
                2 => (c ^ d ^ b, 3 * i + 5, [4, 11, 16, 23]),
                _ => (c ^ (b | !d), 7 * i, [6, 10, 15, 21]),
            };
            let sum = a.wrapping_add(words[word % 16]).wrapping_add(SINES[i]).wrapping_add(mixed);
            [d, b.wrapping_add(sum.rotate_left(shifts[i % 4])), b, c]
        }
        let mut v = [state[0], state[1], state[2], state[3]];
        sixteen!(i from 0 => v = step(v, &words, i));
        sixteen!(i from 16 => v = step(v, &words, i));
        sixteen!(i from 32 => v = step(v, &words, i));
        sixteen!(i from 48 => v = step(v, &words, i));
        add(state, v);
    }
}

pub struct Sha1;

impl Rounds for Sha1 {
    #[inline(always)]
    fn compress(state: &mut State, mut w: [u32; 16]) {
        #[inline(always)]
        fn step([a, b, c, d, e]: [u32; 5], w: &mut [u32; 16], i: usize) -> [u32; 5] {
            w[i % 16] = match i {
                ..16 => w[i].swap_bytes(),
                _ => (w[(i + 13) % 16] ^ w[(i + 8) % 16] ^ w[(i + 2) % 16] ^ w[i % 16])
                    .rotate_left(1),
            };
            let (mixed, constant) = match i / 20 {
                0 => (d ^ (b & (c ^ d)), 0x5a82_7999),
                1 => (b ^ c ^ d, 0x6ed9_eba1),
                2 => ((b & c) | (d & (b | c)), 0x8f1b_bcdc),
                _ => (b ^ c ^ d, 0xca62_c1d6),
            };
            let sum = e.wrapping_add(w[i % 16]).wrapping_add(constant).wrapping_add(mixed);
            [sum.wrapping_add(a.rotate_left(5)), a, b.rotate_left(30), c, d]
        }
        let mut v = [state[0], state[1], state[2], state[3], state[4]];
        sixteen!(i from 0 => v = step(v, &mut w, i));
        sixteen!(i from 16 => v = step(v, &mut w, i));
        sixteen!(i from 32 => v = step(v, &mut w, i));
        sixteen!(i from 48 => v = step(v, &mut w, i));
        sixteen!(i from 64 => v = step(v, &mut w, i));
        add(state, v);
    }
}

pub struct Sha256;

impl Rounds for Sha256 {
    #[inline(always)]
    fn compress(state: &mut State, mut w: [u32; 16]) {
        #[inline(always)]
        fn step([a, b, c, d, e, f, g, h]: State, w: &mut [u32; 16], i: usize) -> State {
            let (x, y) = (w[(i + 1) % 16], w[(i + 14) % 16]);
            w[i % 16] = match i {
                ..16 => w[i].swap_bytes(),
                _ => w[i % 16]
                    .wrapping_add(x.rotate_right(7) ^ x.rotate_right(18) ^ (x >> 3))
                    .wrapping_add(w[(i + 9) % 16])
                    .wrapping_add(y.rotate_right(17) ^ y.rotate_right(19) ^ (y >> 10)),
            };
            let first = h
                .wrapping_add(w[i % 16])
                .wrapping_add(CUBE_ROOTS[i])
                .wrapping_add(g ^ (e & (f ^ g)))
                .wrapping_add(e.rotate_right(6) ^ e.rotate_right(11) ^ e.rotate_right(25));
            let second = (a.rotate_right(2) ^ a.rotate_right(13) ^ a.rotate_right(22))
                .wrapping_add(b ^ ((a ^ b) & (b ^ c)));
            [first.wrapping_add(second), a, b, c, d.wrapping_add(first), e, f, g]
        }
        let mut v = *state;
        sixteen!(i from 0 => v = step(v, &mut w, i));
        sixteen!(i from 16 => v = step(v, &mut w, i));
        sixteen!(i from 32 => v = step(v, &mut w, i));
        sixteen!(i from 48 => v = step(v, &mut w, i));
        add(state, v);
    }
}

/// The first 32 bits of the fraction of |sin(i + 1)|.
const SINES: [u32; 64] = [
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391,
];

/// The first 32 bits of the fractions of the cube roots of the first primes.
pub const CUBE_ROOTS: [u32; 64] = [
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
];
