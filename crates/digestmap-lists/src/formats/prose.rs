//! Any text: a line of a report, or the inside of a cell or a string.

use std::ops::Range;

use super::place;
use crate::bytes::{is_number, skip, skip_back, split_once, trim};
use crate::judge::claim::{Claim, Field};
use crate::judge::damage;
use crate::judge::natural::Natural;
use crate::judge::spelling::Spelt;
use crate::judge::verdict::Judge;
use crate::judge::words::{self, Form};
use crate::reason::Reason;

/// Judges a cell or a string of `field`: as a whole if it is one digest, else word by word.
#[inline(always)]
pub(crate) fn cell(judge: &mut Judge<'_>, text: &[u8], field: Field, value: &Natural<'_>) {
    let options = judge.options;
    let is_done = match field.claim {
        Claim::Exactly(algorithm) => {
            !options.text_keys && !options.is_base64() && judge.take_plain(text, algorithm, value)
        }
        Claim::Not(_) | Claim::Doubt(_) => text.len() < 22,
        _ => false,
    };
    if !is_done {
        any_cell(judge, text, field, value);
    }
}

fn any_cell(judge: &mut Judge<'_>, text: &[u8], field: Field, value: &Natural<'_>) {
    let options = judge.options;
    match field.claim.allowed(options) {
        Claim::Not(_) => judge.all_words(text, field.claim, value),
        Claim::Doubt(_)
            if !words::has_hex(text) && !text.starts_with(b"sha") && !options.is_base64() => {}
        _ if options.text_keys => {
            if !text.is_empty() {
                judge.text_key(text, value);
            }
        }
        claim => match Spelt::from_hex(text, claim.algorithm(), options) {
            Some(spelt) if !options.is_base64() => judge.word(text, &spelt, claim, value),
            _ if text.is_empty() => {}
            _ => other_cell(judge, text, Field { claim, ..field }, value),
        },
    }
}

fn other_cell(judge: &mut Judge<'_>, text: &[u8], field: Field, value: &Natural<'_>) {
    let (options, named) = (judge.options, field.claim.algorithm());
    if let Some(spelt) = Spelt::new(text, named, options) {
        let claim = field.claim.refined(spelt.tag.map_or(Claim::Open, Claim::Exactly));
        return judge.word(
            trim(text),
            &spelt,
            if named.is_some() { field.claim } else { claim },
            value,
        );
    }
    // MISP joins a file's name to its digest with a bar.
    if let Some(bar) = memchr::memrchr(b'|', text).filter(|_| field.is_value && named.is_some()) {
        let name = Natural { label: text[..bar].into(), ..Natural::NONE };
        let value = if value.label.is_empty() { &name } else { value };
        judge.all_words(&text[..bar], Claim::Not(Reason::Name), value);
        return cell(judge, &text[bar + 1..], field, value);
    }
    let is_expected = field.strict && field.claim.denial().is_none();
    let is_spoilt = is_expected
        && match named {
            // A file's name or a domain under the wrong type has lost no digest.
            Some(_) if field.is_value && !text.iter().any(|byte| b"./\\ ".contains(byte)) => {
                !damage::is_blank(text)
            }
            _ if field.claim == Claim::Open => damage::looks_damaged(text, options),
            _ => damage::is_spoilt(text, named, options),
        };
    if is_spoilt && !words::holds_digest(text, options) {
        judge.fault(trim(text), damage::diagnose(text, named));
    } else {
        read(judge, text, field, value);
    }
}

/// Judges each word of `text`, by `field` and by what stands beside it. Says whether there was any.
pub(crate) fn read(judge: &mut Judge<'_>, text: &[u8], field: Field, value: &Natural<'_>) -> bool {
    let found = words::all(text, judge.options);
    // A label holds for the words that follow it with nothing but punctuation between.
    let (mut carried, mut from) = (Claim::Open, 0);
    for (word, form) in &found {
        let part_of =
            place::part_of(text, word).filter(|claim| claim.allowed(judge.options) == *claim);
        let claim = match part_of {
            Some(claim)
                if field.strict
                    && claim.denial() == Some(Reason::Joined)
                    && field.claim.denial().is_none() =>
            {
                spoilt(judge, text, word);
                continue;
            }
            Some(claim) => claim,
            None => {
                let label = place::label(judge, text, word, from);
                let inherited = if carried.algorithm().is_some() { Claim::Digest } else { carried };
                carried = label.unwrap_or(inherited).allowed(judge.options);
                let near = match carried {
                    Claim::Open => place::remark(judge, &text[word.end..]),
                    _ => carried,
                };
                field.claim.allowed(judge.options).refined(near)
            }
        };
        from = word.end;
        let is_marked_up =
            text[word.end..].starts_with(b"\x1b") || text[..word.start].ends_with(b">");
        if field.strict && is_marked_up && claim.denial().is_none() {
            spoilt(judge, text, word);
        } else {
            one(judge, text, word, *form, claim, value);
        }
    }
    !found.is_empty()
}

fn one(
    judge: &mut Judge<'_>,
    text: &[u8],
    at: &Range<usize>,
    form: Form,
    claim: Claim,
    value: &Natural<'_>,
) {
    let (options, word, after) = (judge.options, &text[at.clone()], &text[at.end..]);
    let named = claim.algorithm();
    let is_cut = after.starts_with(b"...") || after.starts_with("…".as_bytes());
    let spelt = match form {
        Form::Odd if word.starts_with(b"0x") && named.is_none() => return,
        Form::Hex | Form::Odd => Spelt::from_hex(word, named, options),
        Form::Other | Form::Base64 => Spelt::new(word, named, options),
    };
    match spelt {
        Some(spelt)
            if is_cut && named.is_some_and(|named| named.digest_len() != spelt.bytes().len()) =>
        {
            judge.fault(word, damage::diagnose(&[word, b"..."].concat(), named));
        }
        Some(spelt) => {
            let is_address = word.len() == 40 && !claim.lists() && place::is_number(text, at);
            judge.word(
                word,
                &spelt,
                if is_address { claim.refined(Claim::Doubt(Reason::Wallet)) } else { claim },
                value,
            );
        }
        None if form == Form::Odd => judge.odd_word(word, claim, is_cut),
        None => {
            if let Some(spelt) =
                Spelt::from_base64(word, options).filter(|_| claim.denial().is_none())
            {
                judge.word(word, &spelt, Claim::Not(Reason::Base64), value);
            }
        }
    }
}

/// In a regular list, a digest with letters or markup stuck to it is damage.
fn spoilt(judge: &mut Judge<'_>, text: &[u8], word: &Range<usize>) {
    let stuck = |side: &mut dyn Iterator<Item = &u8>| {
        side.take(200).take_while(|byte| !byte.is_ascii_whitespace()).count()
    };
    let whole = word.start - stuck(&mut text[..word.start].iter().rev())
        ..word.end + stuck(&mut text[word.end..].iter());
    judge.fault(&text[word.clone()], damage::diagnose(&text[whole], None));
}

/// The label that a line offers if it starts with a digest, after any bullet: what follows that.
pub(crate) fn natural<'a>(line: &'a [u8], judge: &Judge<'_>) -> Natural<'a> {
    let first =
        words::hex_words(line, judge.options).next().filter(|_| judge.options.values.is_some());
    first.map_or(Natural::NONE, |word| {
        let rest = trim(skip(&line[word.end..], b" \t`\"'+*-:|,;"));
        // In a table, the next cell.
        let rest = skip_back(split_once(rest, b'|').map_or(rest, |(cell, _)| cell), b" `");
        let is_first = line[..word.start].iter().all(|byte| !byte.is_ascii_alphabetic());
        if is_first || is_number(rest) { Natural::field(rest) } else { Natural::NONE }
    })
}
