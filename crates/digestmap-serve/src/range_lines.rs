//! The body of a range: `SUFFIX:count` lines. A range has thousands, and writing them is much of the
//! server's work. So each line is written with a few stores of fixed length, which the crates for
//! hex and for numbers do not offer.

/// The digits of a digest that the request has, and the lines leave out.
pub(crate) const PREFIX_DIGITS: usize = 5;
const LINE_END: &[u8] = b"\r\n";
/// A line of SHA-1 with the largest count, or with a small one and what is stored past its end.
const MOST_PER_LINE: usize = 64;
/// The buffer grows by this much at a time.
const STEP: usize = 16 << 10;

/// For each small count: `:`, its digits and the line end, and in the last byte their length.
const ENDINGS: [[u8; 8]; 1000] = {
    let mut endings = [[0; 8]; 1000];
    let mut count = 0;
    while count < endings.len() {
        let [a, b, c] = [count / 100, count / 10 % 10, count % 10];
        let [a, b, c] = [b'0' + a as u8, b'0' + b as u8, b'0' + c as u8];
        endings[count] = match count {
            0..10 => [b':', c, b'\r', b'\n', 0, 0, 0, 4],
            10..100 => [b':', b, c, b'\r', b'\n', 0, 0, 5],
            _ => [b':', a, b, c, b'\r', b'\n', 0, 6],
        };
        count += 1;
    }
    endings
};

pub(crate) struct Lines {
    /// The lines, each with its line end, and then room for more.
    buffer: Vec<u8>,
    len: usize,
}

impl Lines {
    /// No lines yet, and room for a range of Pwned Passwords with its padding.
    pub fn new() -> Self {
        Self { buffer: Vec::with_capacity(6 * STEP), len: 0 }
    }

    /// Adds the line of an NTLM or SHA-1 `digest`.
    #[inline(always)]
    pub fn push(&mut self, digest: &[u8], count: u64) {
        if self.buffer.len() - self.len < MOST_PER_LINE {
            self.buffer.resize(self.buffer.len() + STEP, 0);
        }
        let line = &mut self.buffer[self.len..][..MOST_PER_LINE];
        let mut put = |at: usize, bytes: [u8; 8]| line[at..at + 8].copy_from_slice(&bytes);
        let words = digest.as_chunks::<4>().0;
        put(0, (hex(words[0]) << (8 * PREFIX_DIGITS)).to_be_bytes());
        for (i, &word) in words.iter().enumerate().take(5).skip(1) {
            put(8 * i - PREFIX_DIGITS, hex(word).to_be_bytes());
        }
        let at = 2 * digest.len() - PREFIX_DIGITS;
        self.len += at
            + match usize::try_from(count).ok().and_then(|count| ENDINGS.get(count)) {
                Some(&ending) => {
                    put(at, ending);
                    ending[7].into()
                }
                None => {
                    let ending = format!(":{count}\r\n");
                    line[at..][..ending.len()].copy_from_slice(ending.as_bytes());
                    ending.len()
                }
            };
    }

    /// The lines, with no line end after the last.
    pub fn text(&self) -> &[u8] {
        &self.buffer[..self.len.saturating_sub(LINE_END.len())]
    }

    pub fn into_text(mut self) -> Vec<u8> {
        self.buffer.truncate(self.text().len());
        self.buffer
    }
}

/// The eight upper-case hex digits of `bytes`, the first in the highest byte.
#[inline(always)]
fn hex(bytes: [u8; 4]) -> u64 {
    const PAIRS: [u16; 256] = {
        let (digits, mut pairs, mut byte) = (b"0123456789ABCDEF", [0; 256], 0);
        while byte < pairs.len() {
            pairs[byte] = u16::from_be_bytes([digits[byte / 16], digits[byte % 16]]);
            byte += 1;
        }
        pairs
    };
    bytes.iter().fold(0, |all, &byte| all << 16 | u64::from(PAIRS[usize::from(byte)]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_as_the_formatter_writes_them() {
        for len in [16, 20] {
            let (mut lines, mut expected) = (Lines::new(), Vec::new());
            for count in (0..3000).chain([u64::MAX; 700]) {
                let digest: Vec<_> = (0..len).map(|i| (count as u8).wrapping_add(13 * i)).collect();
                lines.push(&digest, count);
                let hex = faster_hex::hex_string_upper(&digest);
                expected.push(format!("{}:{count}", &hex[PREFIX_DIGITS..]));
            }
            assert!(lines.into_text() == expected.join("\r\n").as_bytes());
        }
    }
}
