//! Judges the text of one cell, one string or one line.

use std::ops::Range;

use super::context;
use crate::Reason;
use crate::bytes::trim;
use crate::judge::spelling::SHORTEST_SPELLING;
use crate::judge::words::{self, Form};
use crate::judge::{Decoded, Evidence, Field, Judge, RowValue, damage};

/// How much of what is stuck to a digest is quoted in an error.
const MOST_STUCK: usize = 200;

/// Judges a cell or a string of `field`: as a whole if it is one digest, else word by word.
#[inline(always)]
pub(crate) fn read(judge: &mut Judge<'_>, text: &[u8], field: Field, value: &RowValue<'_>) {
    let options = judge.options;
    let is_done = match field.evidence {
        Evidence::Exactly(algorithm) => {
            !options.text_keys && !options.is_base64() && judge.take_plain(text, algorithm, value)
        }
        Evidence::Not(_) | Evidence::Guess(_) | Evidence::Unnamed => text.len() < SHORTEST_SPELLING,
        _ => false,
    };
    if !is_done {
        any_cell(judge, text, field, value);
    }
}

/// The general case of `read`.
fn any_cell(judge: &mut Judge<'_>, text: &[u8], field: Field, value: &RowValue<'_>) {
    let options = judge.options;
    match field.evidence.unless_overruled(options) {
        Evidence::Not(_) => judge.all_words(text, field.evidence, value),
        Evidence::Guess(_) | Evidence::Unnamed
            if !words::has_hex(text) && !text.starts_with(b"sha") && !options.is_base64() => {}
        _ if options.text_keys => {
            if !text.is_empty() {
                judge.text_key(text, value);
            }
        }
        evidence => match Decoded::from_hex(text, evidence.algorithm(), options) {
            Some(decoded) if !options.is_base64() => judge.word(text, &decoded, evidence, value),
            _ if text.is_empty() => {}
            _ => other_cell(judge, text, Field { evidence, ..field }, value),
        },
    }
}

/// Judges a cell that is not one digest in plain hex.
fn other_cell(judge: &mut Judge<'_>, text: &[u8], field: Field, value: &RowValue<'_>) {
    let (options, named) = (judge.options, field.evidence.algorithm());
    if let Some(decoded) = Decoded::new(text, named, options) {
        let tag = decoded.tag.map_or(Evidence::Open, Evidence::Exactly);
        return judge.word(trim(text), &decoded, tag.or_nearer(field.evidence), value);
    }
    // MISP joins a file's name to its digest with a bar.
    if let Some(bar) = memchr::memrchr(b'|', text).filter(|_| field.is_value && named.is_some()) {
        let name = RowValue::label(&text[..bar]);
        let value = if value.label.is_empty() { &name } else { value };
        judge.all_words(&text[..bar], Evidence::Not(Reason::Name), value);
        return read(judge, &text[bar + 1..], field, value);
    }
    let is_expected = field.strict && !field.evidence.leaves_out();
    let is_damaged = is_expected
        && match named {
            // A file's name or a domain under the wrong type has lost no digest.
            Some(_) if field.is_value && !text.iter().any(|byte| b"./\\ ".contains(byte)) => {
                !damage::is_blank(text)
            }
            _ if field.evidence == Evidence::Open => damage::looks_damaged(text, options),
            _ => damage::is_damaged_cell(text, named, options),
        };
    if is_damaged && !words::holds_digest(text, options) {
        judge.fault(trim(text), damage::diagnose(text, named));
    } else {
        read_words(judge, text, field, value);
    }
}

/// Judges each word of `text`, by `field` and by what stands beside it. Says whether there was any.
pub(crate) fn read_words(
    judge: &mut Judge<'_>,
    text: &[u8],
    field: Field,
    value: &RowValue<'_>,
) -> bool {
    let found = words::all(text, judge.options);
    // A label holds for the words that follow it with nothing but punctuation between.
    let is_strict = field.strict && !field.evidence.leaves_out();
    let (mut carried, mut from) = (Evidence::Open, 0);
    for (word, form) in &found {
        let part_of = context::part_of(text, word)
            .filter(|evidence| evidence.unless_overruled(judge.options) == *evidence);
        let evidence = match part_of {
            Some(evidence) if is_strict && evidence.reason() == Some(Reason::Joined) => {
                stuck_to(judge, text, word);
                continue;
            }
            Some(evidence) => evidence,
            None => {
                let label = context::label(judge, text, word, from);
                let inherited =
                    if carried.algorithm().is_some() { Evidence::Digest } else { carried };
                carried = label.unwrap_or(inherited).unless_overruled(judge.options);
                let near = match carried {
                    Evidence::Open => context::remark(judge, &text[word.end..]),
                    _ => carried,
                };
                field.evidence.unless_overruled(judge.options).or_nearer(near)
            }
        };
        from = word.end;
        let is_marked_up =
            text[word.end..].starts_with(b"\x1b") || text[..word.start].ends_with(b">");
        if field.strict && is_marked_up && !evidence.leaves_out() {
            stuck_to(judge, text, word);
        } else {
            one(judge, text, word, *form, evidence, value);
        }
    }
    !found.is_empty()
}

/// Judges the word that is `at` in `text`.
fn one(
    judge: &mut Judge<'_>,
    text: &[u8],
    at: &Range<usize>,
    form: Form,
    evidence: Evidence,
    value: &RowValue<'_>,
) {
    let (options, word, after) = (judge.options, &text[at.clone()], &text[at.end..]);
    let named = evidence.algorithm();
    let is_cut = after.starts_with(b"...") || after.starts_with("…".as_bytes());
    let is_expected = matches!(evidence, Evidence::Misplaced | Evidence::Digest)
        || text[..at.start].trim_ascii_end().is_empty();
    let is_short = |decoded: &Decoded| {
        named.map_or(is_expected, |named| named.digest_len() != decoded.bytes().len())
    };
    let decoded = match form {
        Form::Odd if word.starts_with(b"0x") && named.is_none() => return,
        Form::Hex | Form::Odd => Decoded::from_hex(word, named, options),
        Form::Other | Form::Base64 => Decoded::new(word, named, options),
    };
    match decoded {
        // PowerShell cuts a SHA-256 to 40 digits as readily as to 41. But a log says `Checking D...`.
        Some(decoded) if is_cut && is_short(&decoded) && !evidence.leaves_out() => {
            judge.fault(word, damage::diagnose(&[word, b"..."].concat(), named));
        }
        Some(decoded) => {
            let is_address =
                word.len() == 40 && !evidence.says_digest() && context::is_number(text, at);
            let wallet = if is_address { Evidence::Guess(Reason::Wallet) } else { Evidence::Open };
            judge.word(word, &decoded, evidence.or_nearer(wallet), value);
        }
        None if form == Form::Odd => judge.odd_word(word, evidence, is_cut),
        None if evidence.reason().is_some_and(Reason::is_of_other_hashes) => {
            judge.leave(word, evidence)
        }
        None => {
            if let Some(decoded) =
                Decoded::from_base64(word, options).filter(|_| !evidence.leaves_out())
            {
                judge.word(word, &decoded, Evidence::Not(Reason::Base64), value);
            }
        }
    }
}

/// In a regular list, a digest with letters or markup stuck to it is damage.
fn stuck_to(judge: &mut Judge<'_>, text: &[u8], word: &Range<usize>) {
    let stuck = |side: &mut dyn Iterator<Item = &u8>| {
        side.take(MOST_STUCK).take_while(|byte| !byte.is_ascii_whitespace()).count()
    };
    let whole = word.start - stuck(&mut text[..word.start].iter().rev())
        ..word.end + stuck(&mut text[word.end..].iter());
    judge.fault(&text[word.clone()], damage::diagnose(&text[whole], None));
}
