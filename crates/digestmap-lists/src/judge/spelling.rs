//! The ways in which one word or cell can spell a digest.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use digestmap::Algorithm;
use digestmap::format::MAX_DIGEST_LEN;

use crate::Options;
use crate::bytes::{starts_with, trim};

/// The fewest characters that spell a digest: 16 bytes in base64.
pub(crate) const SHORTEST_SPELLING: usize = 22;

/// The bytes that a word spells.
pub(crate) struct Decoded {
    bytes: [u8; MAX_DIGEST_LEN],
    len: usize,
    /// The algorithm that the word itself names, as `sha256:…` does.
    pub tag: Option<Algorithm>,
}

impl Decoded {
    /// Plain hex, of a length that `named` or an unnamed digest has.
    #[inline(always)]
    pub fn from_hex(text: &[u8], named: Option<Algorithm>, options: &Options) -> Option<Self> {
        let mut decoded = Self { bytes: [0; MAX_DIGEST_LEN], len: text.len() / 2, tag: None };
        (decoded.fits(named, options) && text.len() == 2 * decoded.len).then_some(())?;
        faster_hex::hex_decode(text, &mut decoded.bytes[..decoded.len]).ok()?;
        Some(decoded)
    }

    /// Any spelling. Only a `named` algorithm or a tag can tell base32 or base64 from other text.
    pub fn new(text: &[u8], named: Option<Algorithm>, options: &Options) -> Option<Self> {
        let text = unwrap(text);
        if text.len() < SHORTEST_SPELLING {
            return None;
        }
        let mut bytes = [0; MAX_DIGEST_LEN];
        let decode = if options.is_base64() { base64 } else { hex };
        let (len, tag) = if let Some(len) = decode(text, &mut bytes) {
            (len, None)
        } else if let Some((tag, separator, rest)) = tagged(text) {
            let len = Some(tag.digest_len());
            let is_hex = rest.iter().all(u8::is_ascii_hexdigit);
            let spells = match separator {
                b'=' => !is_hex && base64(rest, &mut bytes) == len,
                b'-' if !is_hex => base64(rest, &mut bytes) == len,
                _ => hex(rest, &mut bytes) == len || encoded(rest, &mut bytes) == len,
            };
            (len.filter(|_| spells)?, Some(tag))
        } else {
            (Some(named?.digest_len()).filter(|&len| encoded(text, &mut bytes) == Some(len))?, None)
        };
        Some(Self { bytes, len, tag }).filter(|decoded| decoded.fits(tag.or(named), options))
    }

    pub fn from_base64(text: &[u8], options: &Options) -> Option<Self> {
        let mut bytes = [0; MAX_DIGEST_LEN];
        let len = base64(text, &mut bytes)?;
        Some(Self { bytes, len, tag: None }).filter(|decoded| decoded.fits(None, options))
    }

    /// Base64 of the `named` algorithm's length, padded or not.
    pub fn base64_of(text: &[u8], named: Algorithm) -> Option<Self> {
        let mut bytes = [0; MAX_DIGEST_LEN];
        let len = base64(text, &mut bytes).filter(|&len| len == named.digest_len())?;
        Some(Self { bytes, len, tag: None })
    }

    #[inline(always)]
    fn fits(&self, named: Option<Algorithm>, options: &Options) -> bool {
        named.is_some_and(|named| named.digest_len() == self.len)
            || is_digest_len(self.len, options)
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

/// Whether an unnamed digest can have `len` bytes.
#[inline(always)]
pub(crate) fn is_digest_len(len: usize, options: &Options) -> bool {
    matches!(len, 16 | 20 | 28 | 32 | 48 | 64)
        || options.declared().any(|known| known.digest_len() == len)
}

pub(crate) fn is_digest(text: &[u8], options: &Options) -> bool {
    Decoded::new(text, None, options).is_some()
}

/// Decodes `hex` into `digest`, if it has two digits for each byte and is not all zeros. This is what
/// fast paths do: with a constant length, it compiles to a few vector instructions and no call.
#[inline(always)]
pub(crate) fn decode_plain(hex: &[u8], digest: &mut [u8]) -> bool {
    let (Some(last), true) = (digest.len().checked_sub(16), hex.len() == 2 * digest.len()) else {
        return false;
    };
    let mut is_hex = true;
    for block in 0..digest.len().div_ceil(16) {
        // The last block overlaps the one before if the length is no multiple of 16.
        let at = (16 * block).min(last);
        let (hex, mut nibbles) = (&hex[2 * at..][..32], [0; 32]);
        let mut any = 0;
        for i in 0..32 {
            let digit = hex[i].wrapping_sub(b'0');
            let letter = (hex[i] | 0x20).wrapping_sub(b'a').saturating_add(10);
            nibbles[i] = if digit < 10 { digit } else { letter };
            any |= nibbles[i];
        }
        is_hex &= any < 16;
        for (byte, pair) in digest[at..][..16].iter_mut().zip(nibbles.as_chunks::<2>().0) {
            let pair = u16::from_le_bytes(*pair);
            *byte = (pair << 4 | pair >> 8) as u8;
        }
    }
    is_hex && digest[..16] != [0; 16]
}

#[inline(always)]
pub(crate) fn is_zero(digest: &[u8]) -> bool {
    digest.iter().all(|&byte| byte == 0)
}

/// `sha256:HEX` as in container images, `sha384-BASE64` as in subresource integrity,
/// `sha256=BASE64` as in Python's `RECORD`, John the Ripper's `$NT$HEX`, and apk's `Z:Q1BASE64`.
pub(crate) fn tagged(text: &[u8]) -> Option<(Algorithm, u8, &[u8])> {
    if let Some(rest) = text.strip_prefix(b"$NT$") {
        return Some((Algorithm::NTLM, b'$', rest));
    } else if let Some(rest) = text.strip_prefix(b"Z:Q1") {
        return Some((Algorithm::SHA1, b'$', rest));
    }
    matches!(text.first()?, b'm' | b'M' | b's' | b'S').then_some(())?;
    Algorithm::STANDARD.iter().find_map(|&algorithm| {
        let name = algorithm.name().as_bytes();
        let (&separator @ (b':' | b'-' | b'='), rest) = text.get(name.len()..)?.split_first()?
        else {
            return None;
        };
        starts_with(text, name).then_some((algorithm, separator, rest))
    })
}

/// Takes off what spreadsheets and databases put around a digest.
pub(crate) fn unwrap(text: &[u8]) -> &[u8] {
    let text = trim(text);
    let mut text = match text {
        [b'=', b'"', ..] | [b'X' | b'x', b'\'', ..] => &text[1..],
        _ => text,
    };
    while let [b'"' | b'\'' | b'`', rest @ ..] | [rest @ .., b'"' | b'\'' | b'`'] = text {
        text = rest.trim_ascii();
    }
    text
}

/// `text` without the mark that says that it is hex.
pub(crate) fn hex_digits(text: &[u8]) -> &[u8] {
    match text {
        [b'0', b'x' | b'X', digits @ ..]
        | [b'\\', b'x', digits @ ..]
        | [b'\\', b'\\', b'x', digits @ ..] => digits,
        _ => text,
    }
}

/// Windows' Amcache puts four zeros before a SHA-1.
pub(crate) fn amcache(text: &[u8]) -> Option<&[u8]> {
    text.strip_prefix(b"0000").filter(|digits| digits.len() == 40)
}

fn hex(text: &[u8], out: &mut [u8]) -> Option<usize> {
    let digits = hex_digits(text);
    let group = match *digits {
        [_, _, separator @ (b':' | b' ' | b'-'), ..] => Some((separator, 1)),
        [_, _, _, _, b' ', ..] if digits.iter().any(u8::is_ascii_alphabetic) => Some((b' ', 2)),
        _ => None,
    };
    if let Some((separator, size)) = group {
        let mut len = 0;
        for group in digits.split(|&byte| byte == separator) {
            (group.len() == 2 * size).then_some(())?;
            faster_hex::hex_decode(group, out.get_mut(len..len + size)?).ok()?;
            len += size;
        }
        return Some(len);
    }
    let digits = amcache(digits).unwrap_or(digits);
    let out = out.get_mut(..digits.len() / 2)?;
    (digits.len() == 2 * out.len() && faster_hex::hex_decode(digits, out).is_ok())
        .then_some(out.len())
}

/// Decodes what cannot be mistaken for damaged hex: padded base64, a SHA-1 in base32, or an MD5
/// that a database keeps as a UUID.
fn encoded(text: &[u8], out: &mut [u8]) -> Option<usize> {
    if text.ends_with(b"=") {
        return base64(text, out);
    }
    if text.split(|&byte| byte == b'-').map(<[u8]>::len).eq([8, 4, 4, 4, 12]) {
        return hex(&text.iter().copied().filter(|&byte| byte != b'-').collect::<Vec<_>>(), out);
    }
    let others = text.iter().filter(|byte| !byte.is_ascii_hexdigit()).count();
    (text.len() == 32 && others > 4).then_some(())?;
    data_encoding::BASE32_NOPAD.decode_mut(text, &mut out[..20]).ok()
}

fn base64(text: &[u8], out: &mut [u8]) -> Option<usize> {
    const CONFIG: GeneralPurposeConfig =
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    static ENGINES: [GeneralPurpose; 2] = [
        GeneralPurpose::new(&base64::alphabet::STANDARD, CONFIG),
        GeneralPurpose::new(&base64::alphabet::URL_SAFE, CONFIG),
    ];
    ENGINES.iter().find_map(|engine| engine.decode_slice(text, out).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_hex_is_decoded_as_by_the_general_decoder() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [16, 20, 28, 32, 48, 64] {
            let digest: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
            let (mut ours, mut theirs) = (vec![0; len], vec![0; len]);
            for (at, byte) in (0..2 * len).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
                let mut hex = faster_hex::hex_string(&digest).into_bytes();
                hex[at] = byte;
                let is_hex = faster_hex::hex_decode(&hex, &mut theirs).is_ok();
                assert_eq!(decode_plain(&hex, &mut ours), is_hex, "{byte} at {at}");
                assert!(!is_hex || ours == theirs, "{byte} at {at}");
            }
            assert!(!decode_plain(&b"0".repeat(2 * len), &mut ours));
            assert!(!decode_plain(&b"1".repeat(2 * len - 1), &mut ours));
            assert!(!decode_plain(&b"1".repeat(2 * len + 2), &mut ours));
        }
    }
}
