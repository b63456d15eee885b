//! Tells a damaged digest from text that never was one, and says what is wrong with it.
//!
//! A *near miss* is one slip away from a digest. A *stump* is a short piece of one, such as `d41d8c`.

use digestmap::Algorithm;

use super::spelling::{SHORTEST_SPELLING, hex_digits, is_digest_len, tagged, unwrap};
use crate::Options;
use crate::bytes::{is_number, split_once, trim};
use crate::error::Fault;

/// A word shorter than this is not taken for a damaged digest by its looks alone.
const SUSPICIOUS_LEN: usize = 16;

/// A shorter run of decimal digits is a number, even where a digest is expected.
const SHORTEST_DECIMAL_STUMP: usize = 12;

/// Whether a long word that is mostly hex is one slip from a digest: a digit too few or too many,
/// or the right length with stray letters. Nothing else is damage in a report.
pub(crate) fn is_near_miss(word: &[u8], options: &Options) -> bool {
    let fits = |digits: usize| digits.is_multiple_of(2) && is_digest_len(digits / 2, options);
    let (len, is_hex) = (word.len(), word.iter().all(u8::is_ascii_hexdigit));
    is_mixed(word) && if is_hex { fits(len - 1) || fits(len + 1) } else { fits(len) }
}

/// Whether `word` has both digits and letters, as numbers and words do not.
pub(crate) fn is_mixed(word: &[u8]) -> bool {
    word.iter().any(u8::is_ascii_digit) && word.iter().any(u8::is_ascii_alphabetic)
}

/// Whether `text`, which is no digest and stands where one could, looks as if it had been one.
pub(crate) fn looks_damaged(text: &[u8], options: &Options) -> bool {
    let text = hex_digits(unwrap(text));
    if is_scientific(text)
        || tagged(text).is_some_and(|(_, mark, rest)| {
            mark != b'=' && rest.len() >= SUSPICIOUS_LEN && !rest.iter().any(|b| b". ".contains(b))
        })
    {
        return true;
    }
    if options.is_base64() {
        let digits =
            text.iter().filter(|b| b.is_ascii_alphanumeric() || b"+/=".contains(b)).count();
        return text.len() >= 20 && digits + 1 >= text.len();
    }
    let digits = text.iter().filter(|byte| byte.is_ascii_hexdigit()).count();
    let others = text.iter().filter(|byte| !byte.is_ascii_hexdigit() && !b" :-".contains(byte));
    let is_path = text.iter().skip(1).any(|byte| b"/\\".contains(byte)) || text.starts_with(b"/");
    // With no letter, and separators, it is a list of numbers.
    let plausible =
        text.iter().any(|b| matches!(b, b'a'..=b'f' | b'A'..=b'F')) || digits + 2 >= text.len();
    // A date or an IPv6 address has short groups of several lengths.
    let groups = || text.split(|byte| b" :-".contains(byte));
    let is_grouped = groups().any(|group| group.len() >= 8)
        || groups().filter(|group| group.len() != 2).count() <= 1;
    let is_mostly_hex = digits >= SUSPICIOUS_LEN && others.count() <= 3 + digits / 16;
    is_mostly_hex && plausible && !is_path && is_grouped
}

pub(crate) fn is_guid(text: &[u8]) -> bool {
    let groups = unwrap(text).split(|&byte| byte == b'-');
    groups.map(|group| group.iter().filter(|b| b.is_ascii_hexdigit()).count()).eq([8, 4, 4, 4, 12])
}

/// Whether a cell that is expected to hold a digest, and holds none, has a damaged one rather
/// than a remark such as `pending`.
pub(crate) fn is_damaged_cell(text: &[u8], named: Option<Algorithm>, options: &Options) -> bool {
    let is_base64 = text.len() >= SHORTEST_SPELLING
        && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+/=".contains(byte));
    // A spreadsheet makes an error or an infinity of a digest such as `12e3456…`.
    let is_error = matches!(trim(text), b"#NUM!" | b"#VALUE!" | b"#NAME?" | b"#REF!");
    let is_infinite = trim(text).eq_ignore_ascii_case(b"inf");
    is_stump(text, options) || is_error || is_infinite || named.is_some() && is_base64
}

/// Whether a cell says that it has nothing.
pub(crate) fn is_blank(cell: &[u8]) -> bool {
    ["", "-", "n/a", "na", "null", "none", "unknown", "\\n"]
        .iter()
        .any(|word| trim(cell).eq_ignore_ascii_case(word.as_bytes()))
}

/// As `looks_damaged`, where a digest is expected, so that a short stump counts too.
pub(crate) fn is_stump(text: &[u8], options: &Options) -> bool {
    let digits = hex_digits(unwrap(text));
    let digits =
        digits.strip_suffix(b"...").or(digits.strip_suffix("…".as_bytes())).unwrap_or(digits);
    digits.iter().all(u8::is_ascii_hexdigit)
        && (is_mixed(digits) || digits.len() >= SHORTEST_DECIMAL_STUMP)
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
    let len = digits.len();
    let stray = digits.iter().position(|byte| !byte.is_ascii_hexdigit());
    let why = if is_scientific(digits) {
        "a spreadsheet has made a number of it (import that column as text)".to_owned()
    } else if digits.ends_with(b"...") || digits.ends_with("…".as_bytes()) {
        "it is cut off (export the list with wider columns, or as CSV)".to_owned()
    } else if let Some(at) = stray {
        let hint = if digits.ends_with(b"=") { " (for base64, pass [format base64])" } else { "" };
        let hint = digestmap_support::advice::advice(hint);
        format!("character {} is not a hex digit{hint}", at + 1)
    } else if let Some(algorithm) = named {
        format!("it has {len} hex digits, and {algorithm} has {}", 2 * algorithm.digest_len())
    } else {
        let hint = match len {
            27 | 35 => " (a Pwned Passwords range file must keep its five-digit name)",
            _ => "",
        };
        format!("it has {len} hex digits, not 32, 40, 56, 64, 96 or 128{hint}")
    };
    Fault::damaged(text, why)
}
