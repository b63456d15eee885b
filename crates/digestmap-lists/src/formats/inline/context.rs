//! What stands right beside a word in running text: the URL or name that it is part of, or a label.

use std::ops::Range;

use crate::Reason;
use crate::bytes::{
    after_last, contains, has_extension, head, skip, skip_back, split_once, starts_with, tail,
};
use crate::judge::spelling::tagged;
use crate::judge::{Evidence, Judge, Place};

/// How far from a word its surroundings are looked at, which keeps long lines linear.
const REACH: usize = 400;
/// Labels and remarks are a few words. These are their longest, in bytes.
const LONGEST_LABEL: usize = 100;
const LONGEST_REMARK: usize = 48;
/// With no more than this stuck to it, a word may be a digest with a typing slip.
const LONGEST_SLIP: usize = 12;
/// With no colon, this many words before a digest may name it: `code signing certificate D`.
const WORDS_IN_SENTENCE: usize = 3;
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
        // Yarn's `checksum: 10c0/D`, where the prefix is the version of its cache.
        [rest @ .., b'/'] if skip_back(rest, b"0123456789c").ends_with(b"checksum: ") => {
            (skip_back(rest, b"0123456789c"), false)
        }
        all => (all, false),
    }
}

/// Whether the word is written as a number, as Ethereum's addresses are.
pub(crate) fn is_number(text: &[u8], word: &Range<usize>) -> bool {
    before(text, word).1
}

/// The evidence against a word that does not stand on its own: it is part of a URL, of a file's name
/// or of a longer word.
pub(crate) fn part_of(text: &[u8], word: &Range<usize>) -> Option<Evidence> {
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
    if has_scheme && is_checksum_fragment(left) {
        return None;
    } else if !is_bracketed && (has_scheme || is_query) {
        return Some(Evidence::Not(Reason::Url));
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
        return Some(Evidence::Guess(Reason::Joined));
    }
    if in_path || has_extension {
        return Some(Evidence::Not(Reason::Name));
    }
    if right.starts_with(b"@") {
        return Some(Evidence::Not(Reason::Identifier));
    }
    let is_tagged = [&b"md5"[..], b"sha1", b"sha256"].iter().any(|tag| {
        left.len() > tag.len()
            && starts_with(tail(left, tag.len() + 1), tag)
            && !is_alphanumeric(left.last())
    });
    (glued_left && !is_tagged || glued_right).then(|| match left.len() + right.len() {
        _ if [left, right].iter().any(|side| side.iter().any(|byte| b"/\\.".contains(byte))) => {
            Evidence::Not(Reason::Name)
        }
        0..=LONGEST_SLIP => Evidence::Guess(Reason::Joined),
        _ => Evidence::Not(Reason::Joined),
    })
}

/// Whether a word after `url` is the digest of what the URL leads to: `a.whl#sha256=D` or `a.tgz#D`. After
/// a repository's URL it is a commit, and after a page's, an anchor.
fn is_checksum_fragment(url: &[u8]) -> bool {
    const PACKAGES: &[&str] =
        &["tgz", "tar", "tbz2", "zip", "conda", "whl", "egg", "jar", "deb", "rpm", "exe", "msi"];
    split_once(url, b'#').is_some_and(|(path, tag)| match tag {
        [] => has_extension(after_last(path, |byte| byte == b'/'), PACKAGES),
        _ => tagged(tag).is_some_and(|(.., rest)| rest.is_empty()),
    })
}

/// The one word of `line` that looks like a file's name, such as `a.tar.gz` in `DIST a.tar.gz 90210 SHA512 D`.
/// A name in double quotes may have blanks.
pub(crate) fn only_file(line: &[u8]) -> Option<&[u8]> {
    let is_file = |word: &&[u8]| {
        let extension = after_last(word, |byte| byte == b'.');
        (2..=5).contains(&extension.len())
            && word.len() > extension.len() + 1
            && extension.iter().all(u8::is_ascii_alphanumeric)
            && extension.iter().any(u8::is_ascii_alphabetic)
    };
    let pieces = line.split(|&byte| byte == b'"').enumerate();
    let words = pieces.flat_map(|(i, piece)| {
        piece.split(move |it| b"|`<>#".contains(it) || i % 2 == 0 && b" \t(),".contains(it))
    });
    let name = |word: &'_ [u8]| {
        if contains(word, b"//") { after_last(word, |byte| byte == b'/').len() } else { word.len() }
    };
    let mut files = words.map(|word| tail(word, name(word))).filter(is_file);
    files.next().filter(|first| files.all(|other| other == *first))
}

/// What the text before a word says of it. `None` if nothing but punctuation precedes it.
pub(crate) fn label(
    judge: &mut Judge<'_>,
    text: &[u8],
    word: &Range<usize>,
    from: usize,
) -> Option<Evidence> {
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
    if before.ends_with(b"!=") {
        return Some(Evidence::Not(Reason::Negated));
    }
    if is_explicit && last.starts_with(b"$") {
        return Some(Evidence::Not(Reason::Pattern));
    }
    if last == b"$NT$" {
        return Some(Evidence::Exactly(digestmap::Algorithm::NTLM));
    }
    // A file's name is data, so a label starts after it: `ca.cert SHA256: D`.
    let mut is_file =
        |word: &&[u8]| word.iter().any(|byte| b"./\\@".contains(byte)) && judge.name(word).is_file;
    let words = clause.rsplit(|&byte| byte == b' ').take_while(|word| !is_file(word));
    let clause = tail(clause, words.map(|word| word.len() + 1).sum::<usize>().saturating_sub(1));
    let place = if is_explicit { Place::Label } else { Place::Sentence };
    let name = judge.name(if is_explicit { clause } else { last_words(clause, WORDS_IN_SENTENCE) });
    if name.exact || name.topic().is_some() {
        return Some(name.evidence(place));
    }
    // Else the very last words decide: `decrypted with the RC4 key D`, `a second stage (SHA256 D)`.
    let nearest = [2, 1].map(|count| judge.name(last_words(clause, count)));
    let nearest = nearest.iter().find(|near| near.is_unmistakable() || near.is_exact_digest());
    let fallback =
        if is_explicit && name.says_digest() { Evidence::Digest } else { Evidence::Open };
    Some(nearest.map_or(fallback, |near| near.evidence(Place::Sentence)))
}

/// If `text` ends with HTML's tags, the last text that they enclose: `<th>Imphash</th><td>`.
fn without_tags(text: &[u8]) -> &[u8] {
    const TAGS: &str = "h1 td th dd dt b i p br em pre div code span strong";
    let mut rest = text;
    while let Some(tagged) = rest.trim_ascii_end().strip_suffix(b">")
        && let Some(at) = memchr::memrchr(b'<', tagged)
    {
        let name = skip(&tagged[at + 1..], b"/");
        let name = name.split(|byte| b" /".contains(byte)).next().unwrap_or_default();
        if !TAGS.split(' ').any(|tag| name.eq_ignore_ascii_case(tag.as_bytes())) {
            break;
        }
        rest = &tagged[..at];
    }
    let is_enclosed = rest.len() < text.len() && !rest.ends_with(b">");
    if is_enclosed { after_last(rest, |byte| byte == b'>') } else { rest }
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
pub(crate) fn remark(judge: &mut Judge<'_>, after: &[u8]) -> Evidence {
    let after = head(after, LONGEST_REMARK);
    let rest = skip(after, b" \"'`");
    let [b'(' | b'[' | b'-' | b'|' | b',' | b'\t', rest @ ..] = rest else { return Evidence::Open };
    let end = rest.iter().position(|byte| b")]|,\t\r\n".contains(byte));
    match end
        .or((after.len() < LONGEST_REMARK).then_some(rest.len()))
        .map(|end| judge.name(&rest[..end]))
    {
        Some(name) if name.exact && name.is_unmistakable() && !name.is_file => {
            name.evidence(Place::Label)
        }
        _ => Evidence::Open,
    }
}
