//! The shapes that a line of a list can have. Each line says for itself which it has.

use digestmap::Algorithm;

use super::{place, prose};
use crate::bytes::{is_number, skip, skip_back, split_once, trim};
use crate::error::Fault;
use crate::judge::claim::{Claim, Field};
use crate::judge::damage;
use crate::judge::names::{Grip, Sense};
use crate::judge::natural::Natural;
use crate::judge::spelling::Spelt;
use crate::judge::verdict::Judge;
use crate::judge::words::{self, hex_words};
use crate::options::Options;
use crate::reason::Reason;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Bare,
    Leading,
    Several,
    Tagged,
    Sized,
    Named,
    Trailing,
    Pwdump,
}

impl Shape {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bare => "one digest per line",
            Self::Leading => "lines that start with a digest",
            Self::Several => "lines of several digests",
            Self::Tagged => "BSD or OpenSSL lines",
            Self::Sized => "lines with a size, then a digest",
            Self::Named => "lines that name their algorithm",
            Self::Trailing => "lines with a name, then a digest",
            Self::Pwdump => "pwdump",
        }
    }
}

/// A line, taken apart around the digest that it lists.
pub(crate) struct Shaped<'a> {
    pub shape: Shape,
    /// What precedes the digest, and the reason for any word there.
    pub before: (&'a [u8], Reason),
    pub word: &'a [u8],
    pub spelt: Spelt,
    pub claim: Claim,
    pub value: Natural<'a>,
    pub after: &'a [u8],
}

impl Shaped<'_> {
    /// Judges the digest, and the words before and after it. `after` is the claim on those.
    pub fn judge(&self, judge: &mut Judge<'_>, after: Claim) {
        judge.all_words(self.before.0, Claim::Not(self.before.1), &self.value);
        judge.word(self.word, &self.spelt, self.claim, &self.value);
        match after.allowed(judge.options) {
            Claim::Not(_) => judge.all_words(self.after, after, &self.value),
            _ => _ = prose::read(judge, self.after, Field::new(after), &self.value),
        }
    }

    /// Whether the rest of the line is a field of a known format: md5sum's name, Loki's comment.
    pub fn has_field(&self) -> bool {
        matches!(self.shape, Shape::Leading | Shape::Sized) && is_field(self.after)
    }
}

pub(crate) fn is_field(rest: &[u8]) -> bool {
    matches!(rest, [b' ', b' ', b'!'..=255, ..] | [b' ', b'*', ..] | [b':' | b';' | b'|', ..])
}

/// Whether the rest of a line, after its first digest, starts with another.
pub(crate) fn has_second(rest: &[u8], options: &Options) -> bool {
    let rest = skip(rest, b" \t*:;,|");
    let first = hex_words(crate::bytes::head(rest, 130), options).next();
    first.is_some_and(|word| {
        word.start == 0 && rest.get(word.end).is_none_or(|&byte| is_separator(byte))
    })
}

/// What may follow a digest that starts its line.
#[inline(always)]
pub(crate) fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b':' | b';' | b',' | b'|')
}

pub(crate) fn is_comment(line: &[u8]) -> bool {
    let line = trim(line);
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    // The first two lines of an `hfind` index have keys of 41 digits.
    matches!(line.split_at_checked(40), Some((zeros, [b'0' | b'1', b'|', ..])) if *zeros == [b'0'; 40])
        || [&b"#"[..], b"//", b"%%%%", b"; ", b"-- "].iter().any(|mark| line.starts_with(mark))
}

/// The shape of `line`, if it has one. A bare digest may be spelt as only `named` allows.
pub(crate) fn parse<'a>(
    judge: &mut Judge<'_>,
    line: &'a [u8],
    named: Option<Algorithm>,
) -> Option<Shaped<'a>> {
    let (text, options) = (trim(line), judge.options);
    if let Some(spelt) = Spelt::new(text, named, options) {
        return Some(shaped(Shape::Bare, (text, spelt, b""), Natural::NONE));
    }
    // md5sum marks a line whose name it has escaped. `\x` starts a PostgreSQL digest.
    let escaped = matches!(text, [b'\\', next, ..] if !b"x\\".contains(next));
    let text = &text[usize::from(escaped)..];
    if let Some(shaped) = pwdump(text, options) {
        return Some(shaped);
    }
    // Blanks at the end of a name belong to it.
    let untrimmed = &line[text.as_ptr().addr() - line.as_ptr().addr()..];
    if let Some(found) = leading(untrimmed, None, options) {
        return Some(match is_several(text, options) {
            true => shaped(Shape::Several, found, Natural::NONE),
            false => {
                let value = Natural::after_digest(found.2, escaped);
                shaped(Shape::Leading, found, value)
            }
        });
    }
    tagged(judge, text, escaped).or_else(|| after_word(judge, text))
}

/// A word, what it spells, and the rest of its line.
type Found<'a> = (&'a [u8], Spelt, &'a [u8]);

fn shaped<'a>(shape: Shape, (word, spelt, after): Found<'a>, value: Natural<'a>) -> Shaped<'a> {
    Shaped { shape, before: (b"", Reason::Name), word, spelt, claim: Claim::Open, value, after }
}

/// Whether `text` is three digests or more, and nothing else.
pub(crate) fn is_several(text: &[u8], options: &Options) -> bool {
    let digits =
        text.iter().filter(|&&byte| !is_separator(byte) && !b"\"'".contains(&byte)).count();
    let (count, total) = hex_words(text, options)
        .fold((0, 0), |(count, total), word| (count + 1, total + word.len()));
    count >= 3 && total == digits
}

/// `user:RID:LM:NT:::`, or `LM:NT` where NTLM is declared.
fn pwdump<'a>(text: &'a [u8], options: &Options) -> Option<Shaped<'a>> {
    let is_hash = |field: &[u8]| field.len() == 32;
    let mut fields = text.splitn(5, |&byte| byte == b':');
    let (user, start, word) = match [
        fields.next()?,
        fields.next()?,
        fields.next().unwrap_or_default(),
        fields.next().unwrap_or_default(),
    ] {
        [user, id, lm, nt] if is_number(id) && !is_hash(user) && is_hash(lm) => {
            (user, user.len() + id.len() + 35, nt)
        }
        [lm, nt, [], []]
            if is_hash(lm) && options.algorithm_of_len(16) == Some(Algorithm::NTLM) =>
        {
            (&lm[..0], 33, nt)
        }
        _ => return None,
    };
    let spelt = Spelt::from_hex(word, None, options).filter(|_| is_hash(word))?;
    Some(Shaped {
        before: (&text[..start], Reason::NotFile),
        claim: Claim::Exactly(Algorithm::NTLM),
        ..shaped(
            Shape::Pwdump,
            (word, spelt, &text[start + 32..]),
            Natural { label: user.into(), ..Natural::NONE },
        )
    })
}

/// `name D` or `name:D`. Prose can have that shape too, so it is for files that are mostly so.
pub(crate) fn trailing<'a>(judge: &mut Judge<'_>, line: &'a [u8]) -> Option<Shaped<'a>> {
    let (text, options) = (trim(line), judge.options);
    let hex = hex_words(text, options).find(|word| place::part_of(text, word).is_none());
    let start = hex.as_ref().map_or(text.len(), |word| word.start);
    let at = text[..start].iter().rposition(|&byte| is_separator(byte) || byte == b'=')?;
    let found = leading(&text[at + 1..], None, options)?;
    let name = skip_back(&text[..at], b" \t:=-");
    let is_explicit = text[name.len()..=at].iter().any(|byte| b":=".contains(byte));
    let label = hex.and_then(|word| place::label(judge, text, &word, 0));
    let is_label = label
        .is_some_and(|claim| matches!(claim, Claim::Not(_)) || is_explicit && claim != Claim::Open);
    (!is_label).then(|| Shaped {
        before: (name, Reason::Name),
        ..shaped(Shape::Trailing, found, Natural::field(name))
    })
}

/// The first word, taken with and without the colons in it.
fn first_words(text: &[u8]) -> [&[u8]; 2] {
    let end =
        text.iter().position(|&byte| is_separator(byte) && byte != b':').unwrap_or(text.len());
    [&text[..end], split_once(&text[..end], b':').map_or(&text[..end], |(word, _)| word)]
}

/// The digest that `text` starts with.
fn leading<'a>(text: &'a [u8], named: Option<Algorithm>, options: &Options) -> Option<Found<'a>> {
    let mut words = first_words(text).into_iter().chain([text]);
    words.find_map(|word| Some((word, Spelt::new(word, named, options)?, &text[word.len()..])))
}

/// The tag, the name and the word of `MD5 (name) = D` or `SHA2-256(name)= D`.
fn split_tagged(text: &[u8]) -> Option<[&[u8]; 3]> {
    let (tag, rest) = split_once(text, b'(').filter(|(tag, _)| tag.len() <= 24)?;
    let ends = [&b") ="[..], b")="].map(|end| Some((memchr::memmem::rfind(rest, end)?, end.len())));
    let (at, len) = ends.into_iter().flatten().max()?;
    let (tag, word) = (trim(tag), trim(&rest[at + len..]));
    let is_tag = tag.iter().all(|&byte| byte.is_ascii_alphanumeric() || b"-_/".contains(&byte));
    is_tag.then_some([tag.strip_prefix(b"RSA-").unwrap_or(tag), &rest[..at], word])
}

/// The algorithm that a line's tag names.
pub(crate) fn algorithm_of_tag(judge: &mut Judge<'_>, line: &[u8]) -> Option<Algorithm> {
    let name = judge.name(split_tagged(line)?[0]);
    Claim::of_label(&name).algorithm().filter(|_| name.exact)
}

fn tagged<'a>(judge: &mut Judge<'_>, text: &'a [u8], escaped: bool) -> Option<Shaped<'a>> {
    let [tag, name, word] = split_tagged(text)?;
    let named = algorithm_of_tag(judge, text);
    let claim = match named {
        Some(algorithm) => Claim::Exactly(algorithm),
        None if tag.is_empty() => Claim::Open,
        None => Claim::Doubt(Reason::UnknownAlgorithm),
    };
    let found = (word, Spelt::new(word, named, judge.options)?, &b""[..]);
    Some(Shaped {
        before: (name, Reason::Name),
        claim,
        ..shaped(Shape::Tagged, found, Natural::name(name, escaped))
    })
}

/// What may name the digest that starts the rest of `text`: its first phrase, or its first word.
fn heads(text: &[u8]) -> impl Iterator<Item = (&[u8], u8, &[u8])> {
    let phrase = text.iter().position(|byte| b":=".contains(byte));
    let word = text.iter().position(|&byte| is_separator(byte));
    [phrase, word]
        .into_iter()
        .flatten()
        .filter(|&end| end <= 30)
        .map(|end| (trim(&text[..end]), text[end], skip(&text[end..], b" \t:;,|=")))
}

/// A digest after a size (`md5deep -z`) or after what it is: `SHA256 D path`, `MD5 hash: D`.
fn after_word<'a>(judge: &mut Judge<'_>, text: &'a [u8]) -> Option<Shaped<'a>> {
    heads(text).find_map(|(head, separator, rest)| {
        let (shape, claim) = if is_number(head) && head.len() < 16 {
            (Shape::Sized, Claim::Open)
        } else {
            let name = Some(judge.name(head)).filter(|name| name.exact && name.lists())?;
            (Shape::Named, Claim::of_label(&name))
        };
        let found = leading(rest, claim.algorithm(), judge.options)?;
        // ClamAV's `size:D:name` is the hash of an executable's section.
        let is_section = shape == Shape::Sized && separator == b':' && found.2.starts_with(b":");
        let value = if words::has_hex(found.2) && found.2.starts_with(b",") {
            b""
        } else {
            found.2.trim_ascii()
        };
        let claim = if is_section { Claim::Not(Reason::NotFile) } else { claim };
        Some(Shaped { claim, ..shaped(shape, found, Natural::field(value)) })
    })
}

/// What is wrong with a line of a regular list that has no shape and no whole digest.
pub(crate) fn damage_in<'a>(
    judge: &mut Judge<'_>,
    text: &'a [u8],
    is_trailing: bool,
) -> Option<(&'a [u8], Fault)> {
    let options = judge.options;
    let found = |word: &'a [u8], named| Some((word, damage::diagnose(word, named)));
    if let Some([.., word]) = split_tagged(text) {
        let named = algorithm_of_tag(judge, text);
        return found(word, named)
            .filter(|_| named.is_some() || damage::looks_damaged(word, options));
    }
    for (head, _, rest) in heads(text) {
        let (name, [word, _]) = (judge.name(head), first_words(rest));
        let is_named = name.exact && name.lists();
        if matches!(name.sense, Sense::Not(_, Grip::Strong | Grip::Firm | Grip::Loose)) {
            return None;
        }
        let sure =
            is_named && word.len() >= 8 && damage::is_stump(word, options) && !text.ends_with(b":");
        if sure || (is_named || is_number(head)) && damage::looks_damaged(word, options) {
            return found(word, Claim::of_label(&name).algorithm());
        }
    }
    let [word, short] = first_words(text);
    let rest = &text[short.len()..];
    // Alone on its line, or where md5sum puts it, even a short stump is no title.
    let expected =
        rest.is_empty() || short.len() >= 6 && (rest.starts_with(b"  ") || rest.starts_with(b" *"));
    let blank = text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len());
    let last = crate::bytes::after_last(text, |byte| is_separator(byte) || byte == b'=');
    let suspects =
        [short, word, &text[..blank], text].into_iter().chain(is_trailing.then_some(last));
    let mut suspects = suspects.filter(|word| damage::looks_damaged(word, options));
    let stump = (expected && damage::is_stump(short, options)).then_some(short);
    found(suspects.next().or(stump)?, None)
}
