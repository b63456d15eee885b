//! One word or cell: is it a digest, a damaged one, or something else?

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use digestmap::format::MAX_DIGEST_LEN;
use digestmap::{Algorithm, text_digest};

use crate::error::Fault;
use crate::{Format, Options};

/// A word shorter than this is not taken for a damaged digest by its looks alone.
const SUSPICIOUS_LEN: usize = 16;

pub(crate) struct Digest {
    pub algorithm: Algorithm,
    bytes: [u8; MAX_DIGEST_LEN],
}

impl Digest {
    pub fn of_text(key: &[u8]) -> Self {
        let mut bytes = [0; MAX_DIGEST_LEN];
        bytes[..16].copy_from_slice(&text_digest(key));
        Self { algorithm: Algorithm::TEXT, bytes }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.algorithm.digest_len()]
    }

    pub fn is_zero(&self) -> bool {
        self.bytes().iter().all(|&byte| byte == 0)
    }
}

/// The digest that `text` spells, if it is one: of `named`, or else of what its length implies.
pub(crate) fn digest(text: &[u8], named: Option<Algorithm>, options: &Options) -> Option<Digest> {
    let text = unwrap(text);
    let mut bytes = [0; MAX_DIGEST_LEN];
    let decode = if options.format == Some(Format::Base64) { base64 } else { hex };
    let (len, named) = match decode(text, &mut bytes) {
        Some(len) => (len, named),
        None => {
            // `sha256:HEX` as in container images, or `sha384-BASE64` as in subresource integrity.
            let (algorithm, separator, rest) = prefixed(text)?;
            let len = algorithm.digest_len();
            let is_base64 = separator == b'-' && base64(rest, &mut bytes) == Some(len);
            (is_base64 || hex(rest, &mut bytes) == Some(len)).then_some(())?;
            (len, Some(named.unwrap_or(algorithm)))
        }
    };
    let algorithm = named.or_else(|| options.algorithm_of_len(len))?;
    (algorithm.digest_len() == len).then_some(Digest { algorithm, bytes })
}

fn prefixed(text: &[u8]) -> Option<(Algorithm, u8, &[u8])> {
    Algorithm::STANDARD.iter().find_map(|&algorithm| {
        let (name, rest) = text.split_at_checked(algorithm.name().len())?;
        let (&separator @ (b':' | b'-'), rest) = rest.split_first()? else { return None };
        name.eq_ignore_ascii_case(algorithm.name().as_bytes())
            .then_some((algorithm, separator, rest))
    })
}

/// Takes off what spreadsheets and databases put around a digest.
fn unwrap(text: &[u8]) -> &[u8] {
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

fn hex(text: &[u8], out: &mut [u8]) -> Option<usize> {
    let digits = hex_digits(text);
    if let [_, _, separator @ (b':' | b' ' | b'-'), ..] = *digits {
        let mut len = 0;
        for pair in digits.split(|&byte| byte == separator) {
            (pair.len() == 2).then_some(())?;
            faster_hex::hex_decode(pair, out.get_mut(len..=len)?).ok()?;
            len += 1;
        }
        return Some(len);
    }
    let out = out.get_mut(..digits.len() / 2)?;
    (digits.len() == 2 * out.len() && faster_hex::hex_decode(digits, out).is_ok())
        .then_some(out.len())
}

fn hex_digits(text: &[u8]) -> &[u8] {
    match text {
        [b'0', b'x' | b'X', digits @ ..]
        | [b'\\', b'x', digits @ ..]
        | [b'\\', b'\\', b'x', digits @ ..] => digits,
        _ => text,
    }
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

/// Whether `text`, which is no digest, looks as if it had been one.
pub(crate) fn looks_damaged(text: &[u8], options: &Options) -> bool {
    let text = hex_digits(unwrap(text));
    if is_scientific(text)
        || prefixed(text)
            .is_some_and(|(_, _, rest)| rest.len() >= SUSPICIOUS_LEN && !rest.contains(&b'.'))
    {
        return true;
    }
    if options.format == Some(Format::Base64) {
        let digits =
            text.iter().filter(|b| b.is_ascii_alphanumeric() || b"+/=".contains(b)).count();
        return text.len() >= 20 && digits + 1 >= text.len();
    }
    let digits = text.iter().filter(|byte| byte.is_ascii_hexdigit()).count();
    let others = text.iter().filter(|byte| !byte.is_ascii_hexdigit() && !b" :-".contains(byte));
    let is_path = text.iter().skip(1).any(|byte| b"/\\".contains(byte)) || text.starts_with(b"/");
    // With no letter, and separators, it is a date or a list of numbers.
    let plausible =
        text.iter().any(|b| matches!(b, b'a'..=b'f' | b'A'..=b'F')) || digits + 2 >= text.len();
    digits >= SUSPICIOUS_LEN && others.count() <= 3 + digits / 16 && plausible && !is_path
}

/// As `looks_damaged`, where a digest is expected, so that a short stump counts too.
pub(crate) fn is_stump(text: &[u8], options: &Options) -> bool {
    let digits = hex_digits(unwrap(text));
    let digits =
        digits.strip_suffix(b"...").or(digits.strip_suffix("…".as_bytes())).unwrap_or(digits);
    let mixed = digits.iter().any(u8::is_ascii_digit) && digits.iter().any(u8::is_ascii_alphabetic);
    digits.iter().all(u8::is_ascii_hexdigit) && (mixed || digits.len() >= 12)
        || looks_damaged(text, options)
}

/// A spreadsheet's `1.2E+31`, which is what it makes of a digest such as `12000…0` or `12e30…`.
fn is_scientific(text: &[u8]) -> bool {
    let Some((mantissa, exponent)) = split_once(text, b'E').or(split_once(text, b'e')) else {
        return false;
    };
    let signed = exponent.strip_prefix(b"+");
    // With neither a sign nor a point it is plain hex.
    (signed.is_some() || !is_number(mantissa))
        && mantissa.splitn(2, |byte| b".,".contains(byte)).all(is_number)
        && is_number(signed.unwrap_or(exponent))
}

/// Says what is wrong with `text`, which was to be a digest.
pub(crate) fn diagnose(text: &[u8], named: Option<Algorithm>) -> Fault {
    let text = trim(text);
    let digits = hex_digits(unwrap(text));
    let stray = digits.iter().position(|byte| !byte.is_ascii_hexdigit());
    let why = if is_scientific(digits) {
        "a spreadsheet has made a number of it (import that column as text)".to_owned()
    } else if digits.ends_with(b"...") || digits.ends_with("…".as_bytes()) {
        "it is cut off (export the list with wider columns, or as CSV)".to_owned()
    } else if let Some(at) = stray {
        let hint = if digits.ends_with(b"=") { " (for base64, pass --format base64)" } else { "" };
        format!("character {} is not a hex digit{hint}", at + 1)
    } else if let Some(algorithm) = named {
        format!(
            "it has {} hex digits, and {algorithm} has {}",
            digits.len(),
            2 * algorithm.digest_len()
        )
    } else {
        let hint = match digits.len() {
            27 | 35 => " (a Pwned Passwords range file must keep its five-digit name)",
            _ => "",
        };
        format!("it has {} hex digits, not 32, 40, 56, 64, 96 or 128{hint}", digits.len())
    };
    Fault::damaged(text, why)
}

/// Whether a digest stands on its own anywhere in `line`, rather than in a name, path or URL.
pub(crate) fn holds_digest(line: &[u8], options: &Options) -> bool {
    let words = line
        .split(u8::is_ascii_whitespace)
        .filter(|word| memchr::memmem::find(word, b"://").is_none());
    let base64 = options.format == Some(Format::Base64);
    words
        .flat_map(|word| {
            word.split(|&byte| b",;|:\"'()[]{}<>".contains(&byte) || byte == b'=' && !base64)
        })
        .any(|word| word.len() >= 22 && digest(word, None, options).is_some())
}

/// The word of `text` that has a digest's worth of hex digits in a row, as when colour codes or
/// markup cling to one. A path, a URL or a file name does not count.
pub(crate) fn encrusted(text: &[u8]) -> Option<&[u8]> {
    let is_name = |word: &[u8]| {
        word.windows(2).any(|pair| {
            matches!(pair, [b'.', b'a'..=b'z' | b'A'..=b'Z'] | [_, b'\\'])
                || pair[0] != b'<' && pair[1] == b'/'
        })
    };
    let has_run =
        |word: &[u8]| word.split(|byte| !byte.is_ascii_hexdigit()).any(|run| run.len() >= 32);
    text.split(u8::is_ascii_whitespace)
        .find(|word| has_run(word) && !is_name(word) && !word.starts_with(b"/"))
}

/// Trims blanks, and the invisible characters that come with pasted or joined text.
pub(crate) fn trim(mut text: &[u8]) -> &[u8] {
    const INVISIBLE: [&[u8]; 5] =
        [b"\xef\xbb\xbf", b"\xc2\xa0", b"\xe2\x80\x8b", b"\xe2\x80\x8e", b"\x1a"];
    loop {
        text = text.trim_ascii();
        if let [b' '..=b'~', .., b' '..=b'~'] = text {
            return text;
        }
        match INVISIBLE
            .iter()
            .find_map(|mark| text.strip_prefix(*mark).or(text.strip_suffix(*mark)))
        {
            Some(rest) => text = rest,
            None => return text,
        }
    }
}

pub(crate) fn unquote(text: &[u8]) -> &[u8] {
    if let [b'"', inner @ .., b'"'] = text { inner } else { text }
}

pub(crate) fn is_number(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

pub(crate) fn split_once(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    memchr::memchr(separator, text).map(|at| (&text[..at], &text[at + 1..]))
}
