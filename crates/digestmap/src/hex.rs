//! Decodes hex text to a digest, on the stack. A hex crate would do, but scanners link this crate,
//! so it keeps to four dependencies.

use crate::Error;
use crate::format::{MAX_DIGEST_LEN, MIN_DIGEST_LEN};

/// Any byte that is not a hex digit maps to this, which no OR of digits can equal.
const INVALID: u8 = 0xff;

const DIGITS: [u8; 256] = {
    let mut digits = [INVALID; 256];
    let mut byte = 0;
    while byte < 256 {
        if let Some(digit) = (byte as u8 as char).to_digit(16) {
            digits[byte] = digit as u8;
        }
        byte += 1;
    }
    digits
};

pub(crate) fn decode<'a>(
    text: &str,
    buffer: &'a mut [u8; MAX_DIGEST_LEN],
) -> Result<&'a [u8], Error> {
    let (pairs, odd) = text.as_bytes().as_chunks::<2>();
    if !odd.is_empty() || !(MIN_DIGEST_LEN..=MAX_DIGEST_LEN).contains(&pairs.len()) {
        return Err(Error::BadHex);
    }
    let mut seen = 0;
    for (byte, pair) in buffer.iter_mut().zip(pairs) {
        let [high, low] = pair.map(|digit| DIGITS[usize::from(digit)]);
        seen |= high | low;
        *byte = high << 4 | low;
    }
    if seen == INVALID { Err(Error::BadHex) } else { Ok(&buffer[..pairs.len()]) }
}

/// The least and the greatest key of `len` bytes whose hex starts with `digits`.
pub(crate) fn bounds(digits: &str, len: usize) -> Option<[[u8; MAX_DIGEST_LEN]; 2]> {
    let mut bounds = [[0; MAX_DIGEST_LEN], [u8::MAX; MAX_DIGEST_LEN]];
    for (i, digit) in digits.bytes().map(|digit| DIGITS[usize::from(digit)]).enumerate() {
        if digit == INVALID || i / 2 >= len {
            return None;
        }
        let shift = if i % 2 == 0 { 4 } else { 0 };
        for bound in &mut bounds {
            bound[i / 2] = bound[i / 2] & !(15 << shift) | digit << shift;
        }
    }
    Some(bounds)
}
