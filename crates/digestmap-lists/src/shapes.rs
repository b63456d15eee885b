//! The shapes that a line can have. Each line says for itself which it has.

use digestmap::Algorithm;
use digestmap_support::escape::excerpt;

use crate::error::{FIX_OR_SKIP, Fault};
use crate::names::{Role, role};
use crate::natural::Natural;
use crate::token::{self, Digest, is_number, split_once, trim};
use crate::{Format, Options};

/// What a line lists, if anything, and what its shape is called.
pub(crate) type Parsed<'a> = Result<Option<(Digest, Natural<'a>, &'static str)>, Fault>;

/// What may follow a digest that starts its line.
pub(crate) fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b':' | b';' | b',' | b'|')
}

pub(crate) fn is_comment(line: &[u8]) -> bool {
    let line = trim(line);
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    [&b"#"[..], b"//", b"%%%%", b"; ", b"-- "].iter().any(|mark| line.starts_with(mark))
}

pub(crate) fn parse<'a>(line: &'a [u8], options: &Options) -> Parsed<'a> {
    let text = trim(line);
    if text.contains(&0) {
        return Err(Fault::line(
            "the line holds NUL bytes, so the file is damaged or mixes encodings",
            FIX_OR_SKIP,
        ));
    }
    if text.is_empty() || is_comment(text) || is_sleuth_kit_header(text) {
        return Ok(None);
    }
    if let Some(digest) = token::digest(text, None, options) {
        return Ok(Some((digest, Natural::NONE, "one digest per line")));
    }
    // md5sum marks a line whose name it has escaped. `\x` starts a PostgreSQL digest.
    let escaped = matches!(text, [b'\\', next, ..] if !b"x\\".contains(next));
    let text = &text[usize::from(escaped)..];
    // Blanks at the end of a name belong to it.
    let untrimmed = &line[text.as_ptr().addr() - line.as_ptr().addr()..];
    if let Some((digest, rest)) = leading(untrimmed, None, options) {
        return Ok(Some((
            digest,
            Natural::after_digest(rest, escaped),
            "lines that start with a digest",
        )));
    }
    if let Some(parsed) = tagged(text, escaped, options).or_else(|| after_word(text, options)) {
        return parsed;
    }
    check_heading(text, options)?;
    check_damage(text, options)?;
    // A heading such as certutil's can name a file that is called after a digest.
    if text.ends_with(b":") {
        return Ok(None);
    }
    if token::holds_digest(text, options) {
        return Err(Fault::misplaced(text));
    }
    token::encrusted(text).map_or(Ok(None), |word| Err(token::diagnose(word, None)))
}

/// `name D` or `name:D`. Prose can end in a digest too, so this is for files that are mostly so.
pub(crate) fn trailing<'a>(line: &'a [u8], options: &Options) -> Option<Parsed<'a>> {
    let text = trim(line);
    let at = text
        .iter()
        .rposition(|&byte| is_separator(byte) || byte == b'=')
        .filter(|_| !is_comment(text))?;
    let (name, word) = (&text[..at], &text[at + 1..]);
    let name =
        &name[..name.iter().rposition(|byte| !b" \t:=-".contains(byte)).map_or(0, |last| last + 1)];
    match token::digest(word, None, options) {
        // With two digests on the line, it is not for this shape to choose.
        Some(_) if token::holds_digest(name, options) => None,
        Some(digest) => {
            Some(Ok(Some((digest, Natural::field(name), "lines that end with a digest"))))
        }
        None => token::looks_damaged(word, options).then(|| Err(token::diagnose(word, None))),
    }
}

/// The first two lines of an `hfind` index have keys of 41 digits.
fn is_sleuth_kit_header(text: &[u8]) -> bool {
    matches!(text.split_at_checked(40), Some((zeros, [b'0' | b'1', b'|', ..])) if *zeros == [b'0'; 40])
}

/// The first word, taken with and without the colons in it.
fn first_words(text: &[u8]) -> [&[u8]; 2] {
    let end =
        text.iter().position(|&byte| is_separator(byte) && byte != b':').unwrap_or(text.len());
    [&text[..end], split_once(&text[..end], b':').map_or(&text[..end], |(word, _)| word)]
}

/// The digest that `text` starts with, and the rest.
fn leading<'a>(
    text: &'a [u8],
    named: Option<Algorithm>,
    options: &Options,
) -> Option<(Digest, &'a [u8])> {
    let mut words = first_words(text).into_iter().chain([text]);
    words.find_map(|word| Some((token::digest(word, named, options)?, &text[word.len()..])))
}

/// `MD5 (name) = D` and `SHA2-256(name)= D`.
fn tagged<'a>(text: &'a [u8], escaped: bool, options: &Options) -> Option<Parsed<'a>> {
    let (tag, rest) = split_once(text, b'(')?;
    let ends = [&b") ="[..], b")="].map(|end| Some((memchr::memmem::rfind(rest, end)?, end.len())));
    let (at, len) = ends.into_iter().flatten().max()?;
    let (tag, name, word) = (trim(tag), &rest[..at], &rest[at + len..]);
    let named = match role(tag.strip_prefix(b"RSA-").unwrap_or(tag), options) {
        Role::Algorithm(algorithm) => Some(algorithm),
        _ if tag.is_empty() => None,
        _ if token::looks_damaged(word, options) => return Some(Err(unknown_algorithm(tag))),
        _ => return None,
    };
    Some(match token::digest(word, named, options) {
        Some(digest) => Ok(Some((digest, Natural::name(name, escaped), "BSD or OpenSSL lines"))),
        None => Err(token::diagnose(word, named)),
    })
}

/// A digest after a size (`md5deep -z`) or after what it is: `SHA256 D path`, `MD5 hash: D`.
fn after_word<'a>(text: &'a [u8], options: &Options) -> Option<Parsed<'a>> {
    let phrase = text.iter().position(|byte| b":=".contains(byte));
    let word = text.iter().position(|&byte| is_separator(byte));
    [phrase, word].into_iter().flatten().find_map(|end| {
        let head = trim(&text[..end]);
        let gap = text[end..].iter().position(|&byte| !is_separator(byte) && byte != b'=')?;
        let rest = &text[end + gap..];
        let is_size = is_number(head) && head.len() < 16;
        if is_size && text[end] == b':' {
            let has_name = leading(rest, None, options)?.1.starts_with(b":");
            return has_name.then(|| Err(not_file_digests("executables' sections")));
        }
        let (named, shape) = match if is_size { Role::Unknown } else { role(head, options) } {
            _ if is_size => (None, "lines with a size, then a digest"),
            Role::Algorithm(algorithm) => (Some(algorithm), "lines that name their algorithm"),
            Role::Digest => (None, "lines that name their algorithm"),
            Role::Foreign if !head.contains(&b'.') => return Some(Ok(None)),
            Role::AlgorithmName => return check_heading(rest, options).err().map(Err),
            _ => return None,
        };
        if let Some((digest, rest)) = leading(rest, named, options) {
            return Some(Ok(Some((digest, Natural::field(rest.trim_ascii()), shape))));
        }
        let [word, _] = first_words(rest);
        let sure =
            !is_size && word.len() >= 8 && token::is_stump(word, options) && !text.ends_with(b":");
        (sure || token::looks_damaged(word, options)).then(|| Err(token::diagnose(word, named)))
    })
}

pub(crate) fn unknown_algorithm(name: &[u8]) -> Fault {
    let cause = format!("\"{}\" is not a known digest algorithm", excerpt(name));
    Fault::line(cause, "declare it with --algo NAME:BYTES")
}

pub(crate) fn not_file_digests(what: &str) -> Fault {
    Fault::fatal(
        format!(
            "these are hashes of {what}, not digests of whole files, so no file would match them"
        ),
        "leave this list out",
    )
}

/// Digests under a heading such as `NTLM` or `imphash` must not pass for what their length implies.
fn check_heading(text: &[u8], options: &Options) -> Result<(), Fault> {
    let is_word = text.iter().all(|&byte| byte.is_ascii_alphanumeric() || b"-_:".contains(&byte));
    let remedy = match role(text, options) {
        _ if !is_word || options.format == Some(Format::Lines) => return Ok(()),
        Role::Algorithm(algorithm) if !options.prefers(algorithm) => {
            "declare it with --algo, or pass --format lines to ignore headings"
        }
        Role::Foreign => "remove them, or pass --format lines to ignore headings",
        _ => return Ok(()),
    };
    let cause = format!(
        "the heading \"{}\" says that the hashes below are not MD5, SHA-1 or SHA-2",
        excerpt(text)
    );
    Err(Fault::fatal(cause, remedy))
}

fn check_damage(text: &[u8], options: &Options) -> Result<(), Fault> {
    let [word, short] = first_words(text);
    let rest = &text[short.len()..];
    // Alone on its line, or where md5sum puts it, even a short stump is no title.
    let expected =
        rest.is_empty() || short.len() >= 6 && (rest.starts_with(b"  ") || rest.starts_with(b" *"));
    let blank = text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len());
    let suspects = [short, word, &text[..blank], text];
    match suspects.into_iter().find(|word| token::looks_damaged(word, options)) {
        Some(word) => Err(token::diagnose(word, None)),
        None if expected && token::is_stump(short, options) => Err(token::diagnose(short, None)),
        None => Ok(()),
    }
}
