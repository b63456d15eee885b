//! The shapes that a line of a list can have. Each line says for itself which it has.

use digestmap::Algorithm;
use hashbrown::HashSet;

use super::accounts;
use crate::bytes::{after_last, is_number, skip, skip_back, split_once, trim};
use crate::error::Fault;
use crate::formats::inline::{cell, context};
use crate::judge::words::{self, hex_words};
use crate::judge::{Decoded, Evidence, Field, Judge, NameSurvey, Place, RowValue, damage};
use crate::{Options, Reason};

/// The longest algorithm in `TAG (name) = D`, and the longest label or size in `label: D`.
const LONGEST_TAG: usize = 24;
const LONGEST_HEAD: usize = 30;
/// A file's size has fewer digits than this, and a damaged digest has more.
const SIZE_DIGITS: usize = 16;
/// A file is listed once for each algorithm. Names that repeat more often are labels.
const MOST_REPEATS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    /// `D`
    Bare,
    /// `D  name`, `D:count`, `D;comment`
    Leading,
    /// `D D D`
    Several,
    /// `MD5 (name) = D`
    Tagged,
    /// `size  D  name`
    Sized,
    /// `SHA256 D path`, `MD5: D`
    Named,
    /// `name D`, `user:D`
    NameFirst,
    /// `user:RID:LM:NT:::`
    Account,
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
            Self::NameFirst => "lines with a name, then a digest",
            Self::Account => "pwdump",
        }
    }
}

/// A line, taken apart around the digest that it lists.
pub(crate) struct Shaped<'a> {
    pub shape: Shape,
    /// What precedes the digest, and the reason for any word there.
    pub before: (&'a [u8], Reason),
    pub word: &'a [u8],
    pub decoded: Decoded,
    pub evidence: Evidence,
    pub value: RowValue<'a>,
    pub after: &'a [u8],
}

impl Shaped<'_> {
    /// Judges the digest, and the words before and after it. `after` is the evidence on those.
    pub fn judge(&self, judge: &mut Judge<'_>, after: Evidence) {
        judge.all_words(self.before.0, Evidence::Not(self.before.1), &self.value);
        judge.word(self.word, &self.decoded, self.evidence, &self.value);
        match after.unless_overruled(judge.options) {
            Evidence::Not(_) | Evidence::Guess(_) => {
                judge.all_words(self.after, after, &self.value)
            }
            _ => _ = cell::read_words(judge, self.after, Field::new(after), &self.value),
        }
    }

    /// The evidence on the words that follow the line's digest.
    pub fn evidence_after(&self, options: &Options) -> Evidence {
        match self.shape {
            // What follows an NT hash is a comment, or the password.
            _ if self.shape == Shape::Account || self.decoded.tag == Some(Algorithm::NTLM) => {
                Evidence::Not(Reason::Note)
            }
            Shape::Leading | Shape::Sized => evidence_of_rest(self.after, options),
            _ => Evidence::Open,
        }
    }
}

/// The evidence on the words of `rest`, which follows a digest that starts its line.
pub(crate) fn evidence_of_rest(rest: &[u8], options: &Options) -> Evidence {
    match (rest, after_second(rest, options)) {
        // A column of digests, as in `MD5  SHA1  name`.
        (_, Some([b' ', b' ', _, ..] | [b'\t', ..])) => Evidence::Open,
        ([b' ', b' ', b'!'..=255, ..] | [b' ', b'*', ..], _) => Evidence::Not(Reason::Name),
        // Loki's comment, or the name of a ClamAV signature.
        ([b':' | b';' | b'|', ..], None) => Evidence::Not(Reason::Note),
        _ => Evidence::Open,
    }
}

/// If the `rest` of a line starts with a second digest, what follows that one.
pub(crate) fn after_second<'a>(rest: &'a [u8], options: &Options) -> Option<&'a [u8]> {
    let rest = skip(rest, b" \t*:;,|");
    let len = rest.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
    let is_whole = rest.get(len).is_none_or(|&byte| is_separator(byte));
    (is_whole && hex_words(&rest[..len], options).next().is_some()).then(|| &rest[len..])
}

/// Whether `line` is md5sum's shape with a blank or a complaint for a digest, as rclone writes it.
pub(crate) fn lacks_digest(line: &[u8]) -> bool {
    line.starts_with(b" ")
        && Algorithm::STANDARD.iter().any(|algorithm| {
            line.split_at_checked(2 * algorithm.digest_len()).is_some_and(|(field, name)| {
                matches!(field.trim_ascii_start(), b"" | b"ERROR" | b"UNSUPPORTED")
                    && matches!(name, [b' ', b' ', b'!'..=255, ..])
            })
        })
}

/// Whether `line` is md5sum's shape with a CRC-32 for a digest.
pub(crate) fn is_crc(line: &[u8]) -> bool {
    matches!(line.split_at_checked(8), Some((crc, [b' ', _, ..])) if crc.iter().all(u8::is_ascii_hexdigit))
}

/// Whether the names in `text` follow shasum's `U`, its mark for universal newlines. A list of labels such
/// as `Ursnif` has no variety after that letter.
pub(crate) fn has_mode_marks(text: &[u8]) -> bool {
    let lines = text.split(|&byte| byte == b'\n').filter(|line| !trim(line).is_empty());
    let firsts = lines.map(|line| split_once(line, b' ')?.1.strip_prefix(b"U")?.first());
    firsts.collect::<Option<HashSet<_>>>().is_some_and(|firsts| firsts.len() > 1)
}

/// What may follow a digest that starts its line.
#[inline(always)]
pub(crate) fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b':' | b';' | b',' | b'|')
}

/// Whether `line` starts as a comment does in any of the usual lists.
pub(crate) fn is_comment(line: &[u8]) -> bool {
    let line = trim(line);
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    // The first two lines of an `hfind` index have keys of 41 digits.
    matches!(line.split_at_checked(40), Some((zeros, [b'0' | b'1', b'|', ..])) if *zeros == [b'0'; 40])
        || [&b"#"[..], b"//", b"%%%%", b"; ", b"-- "].iter().any(|mark| line.starts_with(mark))
}

/// The shape of `line`, if it has one. `named` is the algorithm that a heading gives. If the list
/// has its `names_first`, the words before a digest are a name, even if they spell `sha1`.
pub(crate) fn parse<'a>(
    judge: &mut Judge<'_>,
    line: &'a [u8],
    named: Option<Algorithm>,
    names_first: bool,
) -> Option<Shaped<'a>> {
    let shaped = self_evident(judge, line, named);
    let may_be_name =
        |shaped: &Shaped<'_>| shaped.shape == Shape::Named || shaped.decoded.tag.is_some();
    match names_first && shaped.as_ref().is_none_or(may_be_name) {
        true => name_first(line, judge.options).or(shaped),
        false => shaped,
    }
}

/// The shape of `line`, if it has one that needs no other line to confirm it.
fn self_evident<'a>(
    judge: &mut Judge<'_>,
    line: &'a [u8],
    named: Option<Algorithm>,
) -> Option<Shaped<'a>> {
    (line.len() >= crate::judge::spelling::SHORTEST_SPELLING && !lacks_digest(line))
        .then_some(())?;
    let (text, options) = (trim(line), judge.options);
    if let Some(decoded) = Decoded::new(text, named, options) {
        return Some(shaped(Shape::Bare, (text, decoded, b""), RowValue::default()));
    }
    // md5sum marks a line whose name it has escaped. `\x` starts a PostgreSQL digest.
    let escaped = matches!(text, [b'\\', next, ..] if !b"x\\".contains(next));
    let text = &text[usize::from(escaped)..];
    if let Some(account) = accounts::parse(text, options) {
        let word = account.secret;
        let start = text.element_offset(word.first()?)?;
        let found = (word, Decoded::from_hex(word, None, options)?, &text[start + word.len()..]);
        let shaped = shaped(Shape::Account, found, RowValue::label(account.user));
        return Some(Shaped {
            before: (&text[..start], account.other_hashes()),
            evidence: account.evidence,
            ..shaped
        });
    }
    // Blanks at the end of a name belong to it.
    let untrimmed = &line[text.as_ptr().addr() - line.as_ptr().addr()..];
    if let Some(found) = leading(untrimmed, None, options) {
        // In `MD5;SHA1;comment`, the value follows the last digest.
        let mut rest = found.2;
        while let Some(after) = after_second(rest, options)
            .filter(|_| evidence_of_rest(rest, options) == Evidence::Open)
        {
            rest = after;
        }
        return Some(match is_several(text, options) {
            true => shaped(Shape::Several, found, RowValue::default()),
            false => shaped(Shape::Leading, found, RowValue::after_digest(rest, escaped)),
        });
    }
    tagged(judge, text, escaped).or_else(|| after_word(judge, text))
}

/// A word, what it spells, and the rest of its line.
type Found<'a> = (&'a [u8], Decoded, &'a [u8]);

fn shaped<'a>(shape: Shape, (word, decoded, after): Found<'a>, value: RowValue<'a>) -> Shaped<'a> {
    Shaped {
        shape,
        before: (b"", Reason::Name),
        word,
        decoded,
        evidence: Evidence::Open,
        value,
        after,
    }
}

/// Whether `text` is three digests or more, and nothing else.
pub(crate) fn is_several(text: &[u8], options: &Options) -> bool {
    let digits =
        text.iter().filter(|&&byte| !is_separator(byte) && !b"\"'".contains(&byte)).count();
    let (count, total) = hex_words(text, options)
        .fold((0, 0), |(count, total), word| (count + 1, total + word.len()));
    count >= 3 && total == digits
}

/// `name D` or `name:D`. A label and its digest have that shape too, and so does a sentence.
fn name_first<'a>(line: &'a [u8], options: &Options) -> Option<Shaped<'a>> {
    let text = trim(line);
    let hex = hex_words(text, options).find(|word| context::part_of(text, word).is_none());
    let start = hex.map_or(text.len(), |word| word.start);
    let at = text[..start].iter().rposition(|&byte| is_separator(byte) || byte == b'=')?;
    let found = leading(&text[at + 1..], None, options)
        .filter(|_| accounts::parse(text, options).is_none())?;
    let name = skip(skip_back(&text[..at], b" \t:=-|"), b"| ");
    let is_sentence = name.contains(&b' ')
        && !trim(found.2).is_empty()
        && after_second(found.2, options).is_none();
    let shaped = shaped(Shape::NameFirst, found, RowValue::field(name));
    (name.iter().any(u8::is_ascii_alphanumeric) && !is_sentence)
        .then_some(Shaped { before: (name, Reason::Name), ..shaped })
}

/// A survey of the names, if most of the `lines` are `name D` and the names vary.
pub(crate) fn survey_names<'a>(
    judge: &mut Judge<'_>,
    lines: impl Iterator<Item = &'a [u8]>,
) -> Option<NameSurvey> {
    let (mut survey, mut distinct) = (NameSurvey::default(), HashSet::new());
    let (mut all, mut named) = (0, 0);
    for line in lines {
        all += 1;
        let is_other = self_evident(judge, line, None)
            .is_some_and(|shaped| shaped.shape != Shape::Named && shaped.decoded.tag.is_none());
        if !is_other && let Some(shaped) = name_first(line, judge.options) {
            named += 1;
            if distinct.insert(shaped.before.0) {
                survey.add(&judge.name(shaped.before.0), 2 * shaped.decoded.bytes().len() as u64);
            }
        }
    }
    (named * 2 > all && distinct.len() * MOST_REPEATS >= named).then_some(survey)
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
    words.find_map(|word| Some((word, Decoded::new(word, named, options)?, &text[word.len()..])))
}

/// The tag, the name and the word of `MD5 (name) = D` or `SHA2-256(name)= D`.
fn split_tagged(text: &[u8]) -> Option<[&[u8]; 3]> {
    let (tag, rest) = split_once(text, b'(').filter(|(tag, _)| tag.len() <= LONGEST_TAG)?;
    let ends = [&b") ="[..], b")="].map(|end| Some((memchr::memmem::rfind(rest, end)?, end.len())));
    let (at, len) = ends.into_iter().flatten().max()?;
    let (tag, word) = (trim(tag), trim(&rest[at + len..]));
    let is_tag = tag.iter().all(|&byte| byte.is_ascii_alphanumeric() || b"-_/".contains(&byte));
    is_tag.then_some([tag.strip_prefix(b"RSA-").unwrap_or(tag), &rest[..at], word])
}

/// The algorithm that a line's tag names.
pub(crate) fn algorithm_of_tag(judge: &mut Judge<'_>, line: &[u8]) -> Option<Algorithm> {
    let name = judge.name(split_tagged(line)?[0]);
    name.evidence(Place::Label).algorithm().filter(|_| name.exact)
}

fn tagged<'a>(judge: &mut Judge<'_>, text: &'a [u8], escaped: bool) -> Option<Shaped<'a>> {
    let [tag, name, word] = split_tagged(text)?;
    let named = algorithm_of_tag(judge, text);
    let evidence = match named {
        Some(algorithm) => Evidence::Exactly(algorithm),
        None if tag.is_empty() => Evidence::Open,
        None => Evidence::Guess(Reason::UnknownAlgorithm),
    };
    let found = (word, Decoded::new(word, named, judge.options)?, &b""[..]);
    Some(Shaped {
        before: (name, Reason::Name),
        evidence,
        ..shaped(Shape::Tagged, found, RowValue::name(name, escaped))
    })
}

/// What may name the digest that starts the rest of `text`: its first phrase, or its first word.
fn heads(text: &[u8]) -> impl Iterator<Item = (&[u8], u8, &[u8])> {
    let phrase = text.iter().position(|byte| b":=".contains(byte));
    let word = text.iter().position(|&byte| is_separator(byte));
    let ends = [phrase, word].into_iter().flatten().filter(|&end| end <= LONGEST_HEAD);
    ends.map(|end| (trim(&text[..end]), text[end], skip(&text[end..], b" \t:;,|=")))
}

/// A digest after a size (`md5deep -z`) or after what it is: `SHA256 D path`, `MD5 hash: D`.
fn after_word<'a>(judge: &mut Judge<'_>, text: &'a [u8]) -> Option<Shaped<'a>> {
    heads(text).find_map(|(head, separator, rest)| {
        let (shape, evidence) = if is_number(head) && head.len() < SIZE_DIGITS {
            (Shape::Sized, Evidence::Open)
        } else {
            let name =
                Some(judge.name(head).unless_file()).filter(|name| name.is_exact_digest())?;
            (Shape::Named, name.evidence(Place::Label))
        };
        let found = leading(rest, evidence.algorithm(), judge.options)?;
        // ClamAV's `size:D:name` is the hash of an executable's section.
        let is_section = shape == Shape::Sized && separator == b':' && found.2.starts_with(b":");
        let has_more = words::has_hex(found.2) && found.2.starts_with(b",");
        let value = if has_more { b"" } else { found.2.trim_ascii() };
        let evidence = if is_section { Evidence::Not(Reason::NotFile) } else { evidence };
        Some(Shaped { evidence, ..shaped(shape, found, RowValue::field(value)) })
    })
}

/// What is wrong with a line of a regular list that has no shape and no whole digest.
pub(crate) fn damage_in<'a>(
    judge: &mut Judge<'_>,
    text: &'a [u8],
    names_first: bool,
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
        let is_named = name.is_exact_digest();
        if !names_first && name.evidence(Place::Label).leaves_out() {
            return None;
        }
        let sure =
            is_named && word.len() >= 8 && damage::is_stump(word, options) && !text.ends_with(b":");
        if sure || (is_named || is_number(head)) && damage::looks_damaged(word, options) {
            return found(word, name.evidence(Place::Label).algorithm());
        }
    }
    let [word, short] = first_words(text);
    let rest = &text[short.len()..];
    // Alone on its line, or where md5sum puts it, even a short stump is no title.
    let expected =
        rest.is_empty() || short.len() >= 6 && (rest.starts_with(b"  ") || rest.starts_with(b" *"));
    let blank = text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len());
    let last = after_last(text, |byte| is_separator(byte) || byte == b'=');
    let suspects =
        [short, word, &text[..blank], text].into_iter().chain(names_first.then_some(last));
    let mut suspects = suspects.filter(|word| damage::looks_damaged(word, options));
    let stump = (expected && damage::is_stump(short, options)).then_some(short);
    found(suspects.next().or(stump)?, None)
}
