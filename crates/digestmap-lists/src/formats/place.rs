//! What stands right beside a word in running text: the URL or name that it is part of, or a label.

use std::ops::Range;

use crate::bytes::{after_last, contains, head, skip, skip_back, starts_with, tail};
use crate::judge::claim::Claim;
use crate::judge::names::{Grip, Sense};
use crate::judge::verdict::Judge;
use crate::reason::Reason;

/// How far from a word its surroundings are looked at, which keeps long lines linear.
const REACH: usize = 400;
const LONGEST_LABEL: usize = 100;
/// Quotes, brackets and markup, which can stand between a label and its word.
const WRAPPING: &[u8] = b" \t\"'`*+_([{<>\\";

/// The text before the word, without a mark such as `0x` or a colour code. Also, whether it was `0x`.
fn before<'a>(text: &'a [u8], word: &Range<usize>) -> (&'a [u8], bool) {
    match tail(&text[..word.start], REACH) {
        [rest @ .., b'0', b'x' | b'X'] if !rest.last().is_some_and(u8::is_ascii_alphanumeric) => {
            (rest, true)
        }
        [rest @ .., b'\\', b'x'] => (rest.strip_suffix(b"\\").unwrap_or(rest), false),
        [rest @ .., b'm'] if skip_back(rest, b"0123456789;").ends_with(b"\x1b[") => {
            (skip_back(rest, b"0123456789;[\x1b"), false)
        }
        // A line end, escaped as logs and scripts do it.
        [rest @ .., b'\\', b'n' | b't'] => (&rest[..0], false),
        all => (all, false),
    }
}

/// Whether the word is written as a number, as Ethereum's addresses are.
pub(crate) fn is_number(text: &[u8], word: &Range<usize>) -> bool {
    before(text, word).1
}

/// The denial that a word's neighbours make, if it does not stand on its own.
pub(crate) fn part_of(text: &[u8], word: &Range<usize>) -> Option<Claim> {
    let (before, after) = (before(text, word).0, head(&text[word.end..], REACH));
    let ends = |byte: u8| byte <= b' ' || b"\"'`<>|,;".contains(&byte);
    let left = after_last(before, ends);
    let right = &after[..after.iter().position(|&byte| ends(byte)).unwrap_or(after.len())];
    if left.is_empty() && right.is_empty() {
        return None;
    }
    // A link's text stands in brackets: `https://host/[D]`.
    let is_bracketed = matches!(left.last(), Some(b'[' | b'('));
    let has_scheme =
        [&b"://"[..], b"]//", b":\\/\\/", b"magnet"].iter().any(|mark| contains(left, mark));
    let is_query = left.ends_with(b"=") && left.contains(&b'?');
    if !is_bracketed && (has_scheme || is_query) {
        return Some(Claim::Not(Reason::Url));
    }
    let is_alphanumeric = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
    let glued_left = match left {
        [rest @ .., b'_'] => is_alphanumeric(rest.last()),
        // `1.` is a bullet.
        [rest @ .., b'-' | b'.'] => is_alphanumeric(rest.last()) && rest.len() > 2,
        _ => is_alphanumeric(left.last()),
    };
    let glued_right = is_alphanumeric(skip(right, b"-_").first()) && !right.starts_with(b"--");
    let has_extension = matches!(right, [b'.', next, ..] if next.is_ascii_alphanumeric())
        || right.starts_with(b"[.]");
    // `MD5/SHA-1: D/D` is no path.
    let is_pair = |side: &[u8]| {
        side.len() > 32 && side.iter().all(|&byte| byte.is_ascii_hexdigit() || byte == b'/')
    };
    let in_path = matches!(left.last(), Some(b'/' | b'\\')) && !is_pair(left)
        || matches!(right, [b'/', ..] | [b'\\'] | [b'\\', b'\\' | b'A'..=b'm' | b'o'..=b'q' | b's' | b'u'..=b'z' | b'0'..=b'9', ..])
            && !is_pair(right)
            && !(right == b"\\" && matches!(after.get(1), Some(b'"' | b'\'')));
    // A lone slash at the start of a record makes no path of its digest.
    if before == b"/" && right.starts_with(b":") {
        return Some(Claim::Doubt(Reason::Joined));
    }
    if in_path || has_extension {
        return Some(Claim::Not(Reason::Name));
    }
    if right.starts_with(b"@") {
        return Some(Claim::Not(Reason::Identifier));
    }
    let is_tagged = [&b"md5"[..], b"sha1", b"sha256"].iter().any(|tag| {
        left.len() > tag.len()
            && starts_with(tail(left, tag.len() + 1), tag)
            && !is_alphanumeric(left.last())
    });
    (glued_left && !is_tagged || glued_right).then(|| match left.len() + right.len() {
        _ if [left, right].iter().any(|side| side.iter().any(|byte| b"/\\.".contains(byte))) => {
            Claim::Not(Reason::Name)
        }
        0..=12 => Claim::Doubt(Reason::Joined),
        _ => Claim::Not(Reason::Joined),
    })
}

/// What the text before a word says of it. `None` if nothing but punctuation precedes it.
pub(crate) fn label(
    judge: &mut Judge<'_>,
    text: &[u8],
    word: &Range<usize>,
    from: usize,
) -> Option<Claim> {
    let own = word.start - from..word.end - from;
    let (before, _) = before(&text[from..], &own);
    let before = without_tags(after_last(before, |byte| matches!(byte, b'\n' | b'\r')));
    let before = tail(before, LONGEST_LABEL);
    let before = skip_back(before.strip_suffix(b"X'").unwrap_or(before), WRAPPING);
    let phrase = skip_back(before, b":=>-|,/ \t\"'`*");
    if !phrase.iter().any(u8::is_ascii_alphabetic)
        || matches!(skip(phrase, b" ,\"'`"), b"and" | b"or")
    {
        return None;
    }
    let is_explicit = before[phrase.len()..].iter().any(|byte| b":=".contains(byte));
    let clause = clause(phrase);
    let last = after_last(clause, |byte| matches!(byte, b' ' | b'\t'));
    if is_explicit && last.starts_with(b"$") {
        return Some(Claim::Not(Reason::Pattern));
    }
    if last == b"$NT$" {
        return Some(Claim::Exactly(digestmap::Algorithm::NTLM));
    }
    // `server.key` and `/etc/cert` are files, where `pe.imphash` and `file:name` are names.
    let is_path = last.iter().any(|byte| b"/\\".contains(byte));
    let is_file = is_path || last.contains(&b'.') && !last.contains(&b':');
    let name = judge.name(if is_explicit { clause } else { last_words(clause, 3) });
    let claim = if is_explicit { Claim::of_label(&name) } else { Claim::of_heading(&name) };
    Some(match name.sense {
        Sense::Not(_, Grip::Strong) if !is_path || name.exact => claim,
        Sense::Not(..) if is_file && !name.of_hashes => Claim::Open,
        Sense::Algorithm(_) | Sense::Digest if name.exact => claim,
        Sense::Not(..) if !is_path => claim,
        // `a config that is decrypted with the RC4 key D`, or `the second stage (SHA256 D)`.
        _ => match judge.name(last_words(clause, if is_explicit { 1 } else { 2 })) {
            _ if is_path => Claim::Open,
            near if matches!(near.sense, Sense::Not(_, Grip::Strong)) => Claim::of_heading(&near),
            _ => match judge.name(last) {
                near if near.exact && near.lists() && !is_file => Claim::of_label(&near),
                near if matches!(near.sense, Sense::Not(_, Grip::Strong)) => {
                    Claim::of_heading(&near)
                }
                _ if is_explicit && name.lists() => Claim::Digest,
                _ => Claim::Open,
            },
        },
    })
}

/// If `text` ends with HTML's tags, the last text that they enclose: `<th>Imphash</th><td>`.
fn without_tags(text: &[u8]) -> &[u8] {
    const TAGS: [&str; 14] =
        ["td", "th", "dd", "dt", "b", "i", "p", "br", "em", "pre", "div", "code", "span", "strong"];
    let mut rest = text;
    while let Some(tagged) = rest.trim_ascii_end().strip_suffix(b">")
        && let Some(at) = memchr::memrchr(b'<', tagged)
    {
        let name = skip(&tagged[at + 1..], b"/")
            .split(|byte| b" /".contains(byte))
            .next()
            .unwrap_or_default();
        if !TAGS.iter().any(|tag| name.eq_ignore_ascii_case(tag.as_bytes())) {
            break;
        }
        rest = &tagged[..at];
    }
    if rest.len() < text.len() && !rest.ends_with(b">") {
        after_last(rest, |byte| byte == b'>')
    } else {
        rest
    }
}

/// The end of `phrase` that belongs together: after other pairs, cells and sentences.
fn clause(phrase: &[u8]) -> &[u8] {
    let ends = |at: usize| match (phrase[at], phrase.get(at + 1)) {
        (b';' | b'{' | b'\t', _) | (b'.' | b':' | b'|' | b'-', Some(b' ')) => true,
        (b',', _) => !phrase[at..].contains(&b')'),
        (b'|', _) => !phrase[at..].ends_with(b"contains"),
        (b' ', _) => after_last(&phrase[..at], |byte| byte == b' ').contains(&b'='),
        _ => false,
    };
    let start = (0..phrase.len()).rev().find(|&at| ends(at)).map_or(0, |at| at + 1);
    skip(&phrase[start..], b" \"'`*-")
}

/// The last `count` words, without a verb that only links them to what follows.
fn last_words(clause: &[u8], count: usize) -> &[u8] {
    let verbs = [&b" is"[..], b" was", b" of", b" IN"];
    let clause = verbs.iter().find_map(|verb| clause.strip_suffix(*verb)).unwrap_or(clause);
    &clause[memchr::memrchr_iter(b' ', clause).nth(count - 1).map_or(0, |at| at + 1)..]
}

/// What a short remark after a word says of it: `D (imphash)`, `D | JA3`.
pub(crate) fn remark(judge: &mut Judge<'_>, after: &[u8]) -> Claim {
    let after = head(after, 48);
    let rest = skip(after, b" \"'`");
    let [b'(' | b'[' | b'-' | b'|' | b',' | b'\t', rest @ ..] = rest else { return Claim::Open };
    let end = rest.iter().position(|byte| b")]|,\t\r\n".contains(byte));
    match end.or((after.len() < 48).then_some(rest.len())).map(|end| judge.name(&rest[..end])) {
        Some(name) if name.exact && matches!(name.sense, Sense::Not(_, Grip::Strong)) => {
            Claim::of_label(&name)
        }
        _ => Claim::Open,
    }
}
