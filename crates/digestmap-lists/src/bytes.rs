//! Small operations on text that need not be UTF-8.

use std::io::{self, Read};

/// Trims blanks, and the invisible characters that come with pasted or joined text.
pub(crate) fn trim(mut text: &[u8]) -> &[u8] {
    const INVISIBLE: [&[u8]; 5] =
        [b"\xef\xbb\xbf", b"\xc2\xa0", b"\xe2\x80\x8b", b"\xe2\x80\x8e", b"\x1a"];
    loop {
        text = text.trim_ascii();
        if let [b' '..=b'~', .., b' '..=b'~'] = text {
            return text;
        }
        let strip = |mark: &&[u8]| text.strip_prefix(*mark).or(text.strip_suffix(*mark));
        match INVISIBLE.iter().find_map(strip) {
            Some(rest) => text = rest,
            // A no-break space in a legacy encoding.
            None => match text {
                [0xa0, rest @ ..] => text = rest,
                [.., 0..0x80, 0xa0] => text = &text[..text.len() - 1],
                _ => return text,
            },
        }
    }
}

/// `text` without any of `marks` at its start.
pub(crate) fn skip<'a>(text: &'a [u8], marks: &[u8]) -> &'a [u8] {
    &text[text.iter().take_while(|byte| marks.contains(byte)).count()..]
}

/// `text` without any of `marks` at its end.
pub(crate) fn skip_back<'a>(text: &'a [u8], marks: &[u8]) -> &'a [u8] {
    &text[..text.len() - text.iter().rev().take_while(|byte| marks.contains(byte)).count()]
}

/// What follows the last byte that `ends` holds for; all of `text` if there is none.
pub(crate) fn after_last(text: &[u8], ends: impl Fn(u8) -> bool) -> &[u8] {
    &text[text.iter().rposition(|&byte| ends(byte)).map_or(0, |at| at + 1)..]
}

/// At most the last `len` bytes.
pub(crate) fn tail(text: &[u8], len: usize) -> &[u8] {
    &text[text.len().saturating_sub(len)..]
}

/// At most the first `len` bytes.
pub(crate) fn head(text: &[u8], len: usize) -> &[u8] {
    &text[..text.len().min(len)]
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

/// Whether `part`, which is not empty, is in `text`, in any case.
pub(crate) fn contains(text: &[u8], part: &[u8]) -> bool {
    let starts =
        memchr::memchr2_iter(part[0].to_ascii_lowercase(), part[0].to_ascii_uppercase(), text);
    starts.into_iter().any(|at| starts_with(&text[at..], part))
}

/// Whether `text` starts with `start`, in any case.
pub(crate) fn starts_with(text: &[u8], start: &[u8]) -> bool {
    head(text, start.len()).eq_ignore_ascii_case(start)
}

pub(crate) fn newlines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

/// Whether the file called `name` has one of `extensions`, under any that a compressor added.
pub(crate) fn has_extension(name: &[u8], extensions: &[&str]) -> bool {
    let is = |extension: &[u8], known: &&str| extension.eq_ignore_ascii_case(known.as_bytes());
    let is_compressor =
        |last: &&[u8]| ["gz", "zst", "xz", "bz2"].iter().any(|known| is(last, known));
    let (_, all) = split_once(name, b'.').unwrap_or_default();
    let last = all.rsplit(|&byte| byte == b'.').find(|last| !is_compressor(last));
    last.is_some_and(|last| extensions.iter().any(|known| is(last, known)))
}

/// The first of `marks` from `at` on. Fields are short, so looking at eight bytes at a time in line
/// is quicker than a call to `memchr`.
#[inline(always)]
pub(crate) fn find<const N: usize>(text: &[u8], mut at: usize, marks: [u8; N]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    while let Some(word) = text.get(at..)?.first_chunk::<8>() {
        let word = u64::from_le_bytes(*word);
        let zeros = marks.map(|mark| word ^ (ONES * u64::from(mark)));
        let found =
            zeros.iter().fold(0, |found, word| found | word.wrapping_sub(ONES) & !word & ONES << 7);
        if found != 0 {
            return Some(at + found.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
    text[at..].iter().position(|byte| marks.contains(byte)).map(|len| at + len)
}

/// Appends what one read gives, up to `most` bytes, and returns how much that was.
pub(crate) fn read_once(
    input: &mut dyn Read,
    buffer: &mut Vec<u8>,
    most: usize,
) -> io::Result<usize> {
    let start = buffer.len();
    buffer.resize(start + most, 0);
    let result = loop {
        match input.read(&mut buffer[start..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => break result,
        }
    };
    buffer.truncate(start + *result.as_ref().unwrap_or(&0));
    result
}

/// `text` without its backslashes. One before a letter of `letters` gives that byte of `meanings`.
pub(crate) fn unescape(text: &[u8], letters: &[u8], meanings: &[u8]) -> Vec<u8> {
    let mut bytes = text.iter().copied();
    let plain = std::iter::from_fn(|| {
        let byte = bytes.next()?;
        let Some(letter) = (byte == b'\\').then(|| bytes.next()).flatten() else {
            return Some(byte);
        };
        Some(memchr::memchr(letter, letters).map_or(letter, |at| meanings[at]))
    });
    plain.collect()
}
