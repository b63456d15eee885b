//! Finds, in any text, the words that have the form of a digest or nearly so.
//!
//! The ledger rests on one definition: a word is a whole run of hex digits as long as a digest,
//! whatever stands around it.

use std::ops::Range;

use super::Decoded;
use super::spelling::{SHORTEST_SPELLING, is_digest_len, tagged};
use crate::Options;
use crate::bytes::{after_last, skip_back};

// The classes of a byte, as bits.
const HEX: u8 = 1;
const LETTERS: u8 = 2;
const BASE64: u8 = 4;

const CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut byte = 0;
    while byte < 128_u8 {
        classes[byte as usize] = match byte {
            _ if byte.is_ascii_hexdigit() => HEX | LETTERS | BASE64,
            _ if byte.is_ascii_alphabetic() => LETTERS | BASE64,
            b'+' | b'/' | b'-' | b'_' | b'=' => BASE64,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

/// The fewest digits that a digest has.
pub(crate) const SHORTEST_HEX: usize = 32;
/// A shorter word is not taken for a damaged digest in running text, where commit ids and
/// addresses of 16 or 20 digits are common.
const SUSPICIOUS: usize = 24;

/// The whole runs of `class` that have `least` bytes or more. It looks where such a run would have
/// to end, and so skips most of any other text.
#[inline(always)]
fn runs(text: &[u8], class: u8, least: usize) -> impl Iterator<Item = Range<usize>> {
    let is_in = move |byte: &u8| CLASSES[usize::from(*byte)] & class != 0;
    let mut at = 0;
    std::iter::from_fn(move || {
        while let Some(other) = text.get(at..at + least)?.iter().rposition(|byte| !is_in(byte)) {
            at += other + 1;
        }
        let start = at;
        at += least + text[at + least..].iter().take_while(|byte| is_in(byte)).count();
        Some(start..at)
    })
}

/// Whether `text` may hold a word in hex. This is the test that fast paths make.
#[inline(always)]
pub(crate) fn has_hex(text: &[u8]) -> bool {
    runs(text, HEX, SHORTEST_HEX).next().is_some()
}

/// Whether `text` may hold a word of any form.
#[inline(always)]
pub(crate) fn may_hold(text: &[u8]) -> bool {
    runs(text, BASE64, SHORTEST_SPELLING).next().is_some()
}

/// Where `text` has runs of hex digits of a digest's length.
pub(crate) fn hex_words<'a>(
    text: &'a [u8],
    options: &'a Options,
) -> impl Iterator<Item = Range<usize>> {
    runs(text, HEX, SHORTEST_HEX)
        .filter(|run| run.len() % 2 == 0 && is_digest_len(run.len() / 2, options))
}

/// How a word is written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    /// Hex of a digest's length.
    Hex,
    /// A digest in another spelling that leaves no doubt: tagged, or asked for.
    Other,
    /// Padded base64 of a digest's length.
    Base64,
    /// Mostly hex, and no digest.
    Odd,
}

/// Every word of `text`, in order.
pub(crate) fn all(text: &[u8], options: &Options) -> Vec<(Range<usize>, Form)> {
    let mut found = Vec::new();
    let from = |start: usize, inner: Range<usize>| start + inner.start..start + inner.end;
    for run in runs(text, BASE64, SHORTEST_SPELLING) {
        let (letters, before) = (&text[run.clone()], found.len());
        if !options.is_base64() {
            found
                .extend(hex_words(letters, options).map(|word| (from(run.start, word), Form::Hex)));
        }
        // The tag of `sha1:BASE32` is no part of the run.
        let tag = text[..run.start]
            .strip_suffix(b":")
            .map(|rest| after_last(rest, |it| !it.is_ascii_alphanumeric()));
        let whole =
            tag.map(|tag| run.start - 1 - tag.len()..run.end).filter(|_| found.len() == before);
        let is_tagged = |at: &Range<usize>| {
            Decoded::new(&text[at.clone()], None, options).is_some_and(|it| it.tag.is_some())
        };
        if let Some(whole) = whole
            .filter(|it| is_tagged(it) && found.last().is_none_or(|last| last.0.end <= it.start))
        {
            found.push((whole, Form::Other));
        } else if found.len() == before
            && let Some((start, form)) = encoded(letters, options)
        {
            found.push((run.start + start..run.end, form));
        } else if !options.is_base64() {
            let is_odd = |word: &Range<usize>| {
                let word = &letters[word.clone()];
                word.iter().filter(|byte| !byte.is_ascii_hexdigit()).count() * 8 <= word.len()
                    && hex_words(word, options).next().is_none()
            };
            let odd = runs(letters, LETTERS, SUSPICIOUS).filter(is_odd);
            found.extend(odd.map(|word| (from(run.start, word), Form::Odd)));
            found[before..].sort_by_key(|(word, _)| word.start);
        }
    }
    found
}

/// Where a digest in base64 starts, if `run` ends with one.
fn encoded(run: &[u8], options: &Options) -> Option<(usize, Form)> {
    let unpadded = skip_back(run, b"=");
    let last = unpadded.len() - after_last(unpadded, |byte| byte == b'=').len();
    let is_tagged = |&at: &usize| {
        tagged(&run[at..]).is_some() && Decoded::new(&run[at..], None, options).is_some()
    };
    if let Some(at) = [0, last].into_iter().find(is_tagged) {
        return Some((at, Form::Other));
    }
    (options.is_base64() || unpadded.len() < run.len()).then_some(())?;
    Decoded::from_base64(&run[last..], options)?;
    Some((last, if options.is_base64() { Form::Other } else { Form::Base64 }))
}

/// Whether a digest stands anywhere in `text`.
pub(crate) fn holds_digest(text: &[u8], options: &Options) -> bool {
    all(text, options).iter().any(|(_, form)| matches!(form, Form::Hex | Form::Other))
}
