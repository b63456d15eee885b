//! `passwords FIRST RANGES LINES` prints made-up `SHA1:count` lines, as the downloader of Pwned
//! Passwords does: `LINES` for each of `RANGES` ranges from number `FIRST` on, in order. A range's
//! lines depend on its number alone. `ranges.py` compiles this file.

use std::io::{Result, Write, stdout};

/// SplitMix64.
fn random(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let z = (*state ^ *state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ z >> 31
}

/// Eight hex digits, worked out side by side in the bytes of a word.
fn hex(word: u32) -> [u8; 8] {
    const ONES: u64 = u64::MAX / 255;
    let halves = (u64::from(word) | u64::from(word) << 16) & 0x0000_ffff_0000_ffff;
    let bytes = (halves | halves << 8) & 0x00ff_00ff_00ff_00ff;
    let digits = (bytes | bytes << 4) & (15 * ONES);
    (digits + 48 * ONES + 7 * ((digits + 6 * ONES) >> 4 & ONES)).to_be_bytes()
}

/// As in the real list, 40% of the counts are 5 or more, and 0.2% are 255 or more.
fn count(random: u32) -> u32 {
    match random % 1000 {
        0..600 => 1 + random / 1000 % 4,
        600..860 => 5 + random / 1000 % 15,
        860..998 => 20 + random / 1000 % 235,
        _ => 255 + 52_000_000 / (1 + random / 1000 % 100_000),
    }
}

fn main() -> Result<()> {
    let numbers: Option<Vec<u64>> = std::env::args().skip(1).map(|it| it.parse().ok()).collect();
    let Some(&[first, ranges, lines]) = numbers.as_deref() else {
        return Err(std::io::Error::other("expected FIRST RANGES LINES"));
    };
    let mut text = Vec::new();
    for range in first..first + ranges {
        let mut state = random(&mut { range });
        let mut starts: Vec<_> =
            (0..lines).map(|_| range << 44 | random(&mut state) >> 20).collect();
        starts.sort_unstable();
        for start in starts {
            let [middle, end] = [0; 2].map(|_| random(&mut state));
            for word in [start >> 32, start, middle >> 32, middle, end >> 32] {
                text.extend_from_slice(&hex(word as u32));
            }
            match count(end as u32) {
                digit @ ..10 => text.extend_from_slice(&[b':', b'0' + digit as u8, b'\r', b'\n']),
                count => write!(text, ":{count}\r\n")?,
            }
        }
        stdout().write_all(&text)?;
        text.clear();
    }
    Ok(())
}
