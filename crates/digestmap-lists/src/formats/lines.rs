//! A regular list, in which each line stands alone and one that breaks the pattern is a fault.

use std::ops::Range;

use digestmap::format::MAX_DIGEST_LEN;
use digestmap_support::escape::excerpt;

use super::chunks::LineEnd;
use super::prose;
use super::shapes::{self, Shape, Shaped};
use crate::bytes::{find, head, split_once, trim};
use crate::error::{FIX_OR_SKIP, Fault};
use crate::judge::claim::{Claim, Field};
use crate::judge::names::{Grip, Sense};
use crate::judge::natural::Natural;
use crate::judge::spelling::decode_plain;
use crate::judge::verdict::Judge;
use crate::judge::words::{self, has_hex};
use crate::options::Format;
use crate::reason::Reason;

/// How the lines of one file are read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lines {
    pub line_end: LineEnd,
    /// Whether a line may have a name before its digest.
    pub trailing: bool,
    /// Whether most lines have a second digest where the name belongs, so that it may be no name.
    pub seconds: bool,
}

impl Lines {
    pub fn parse(self, judge: &mut Judge<'_>, text: &[u8]) {
        let options = judge.options;
        let may_hurry = !(options.is_base64() || options.text_keys || options.explain)
            && self.line_end == LineEnd::Any
            && memchr::memchr(0, text).is_none();
        let mut at = 0;
        while at < text.len() && !judge.stopped() {
            if may_hurry {
                at = self.plain_run(judge, text, at);
                at = tagged_run(judge, text, at);
            }
            let Some((line, next)) = self.line_end.line_at(text, at) else { return };
            if !(line.is_empty() || !options.text_keys && trim(&text[line.clone()]).is_empty()) {
                judge.row(line.clone(), |judge| self.line(judge, &text[line]));
            }
            judge.sheet.line += 1;
            at = next;
        }
    }

    fn line(self, judge: &mut Judge<'_>, line: &[u8]) {
        let options = judge.options;
        if options.text_keys {
            let (key, value) =
                options.values.and_then(|_| split_once(line, b'\t')).unwrap_or((line, &[]));
            return judge.text_key(key, &Natural::field(value));
        }
        if line.contains(&0) {
            let cause = "the line holds NUL bytes, so the file is damaged or mixes encodings";
            judge.fault(b"\0", Fault::line(cause, FIX_OR_SKIP));
            return line
                .split(|&byte| byte == 0)
                .filter(|piece| !piece.is_empty())
                .for_each(|piece| self.line(judge, piece));
        }
        match self.shape(judge, line) {
            Some(shaped) if shaped.claim == Claim::Doubt(Reason::UnknownAlgorithm) => {
                judge.all_words(shaped.before.0, Claim::Not(Reason::Name), &Natural::NONE);
                judge.fault(
                    shaped.word,
                    Fault::unknown_algorithm(trim(split_once(line, b'(').unwrap_or_default().0)),
                );
            }
            Some(mut shaped) => {
                shaped.claim = shaped.claim.algorithm().map_or(shaped.claim, Claim::Exactly);
                shaped.judge(judge, self.claim_after(&shaped, judge));
            }
            None if shapes::is_comment(line) => {
                prose::cell(judge, line, Field::new(Claim::Not(Reason::Comment)), &Natural::NONE)
            }
            None => self.unshaped(judge, trim(line)),
        }
    }

    pub fn shape<'a>(self, judge: &mut Judge<'_>, line: &'a [u8]) -> Option<Shaped<'a>> {
        // Base64 can start as a comment does.
        if shapes::is_comment(line) && !(judge.options.is_base64() && line.starts_with(b"//")) {
            return None;
        }
        shapes::parse(judge, line, None)
            .or_else(|| self.trailing.then(|| shapes::trailing(judge, line))?)
    }

    /// The claim on the words that follow a line's digest.
    fn claim_after(self, shaped: &Shaped<'_>, judge: &Judge<'_>) -> Claim {
        match shaped.shape {
            Shape::Several | Shape::Trailing => Claim::Open,
            _ if shaped.has_field() => self.claim_of_field(shaped.after, judge),
            _ => Claim::Doubt(Reason::Second),
        }
    }

    fn claim_of_field(self, rest: &[u8], judge: &Judge<'_>) -> Claim {
        if self.seconds && shapes::has_second(rest, judge.options) {
            Claim::Doubt(Reason::Second)
        } else {
            Claim::Not(if rest.starts_with(b" ") { Reason::Name } else { Reason::Note })
        }
    }

    /// A line with no shape may still name each of its digests, or be a title.
    pub fn unshaped(self, judge: &mut Judge<'_>, text: &[u8]) {
        let options = judge.options;
        if let Some((word, fault)) = shapes::damage_in(judge, text, self.trailing)
            .filter(|(word, _)| !words::holds_digest(word, options))
        {
            judge.fault(word, fault);
            // The other words of the line are judged as if it were whole.
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            let (before, after) = (&text[..start], &text[start + word.len()..]);
            judge.all_words(before, Claim::Not(Reason::Name), &Natural::NONE);
            let claim = if shapes::is_field(after) {
                self.claim_of_field(after, judge)
            } else {
                Claim::Open
            };
            prose::read(judge, after, Field::new(claim), &Natural::NONE);
        } else if text.len() < 32 {
            check_heading(judge, text);
        } else {
            // A heading such as certutil's can name a file that is called after a digest.
            let claim =
                if text.ends_with(b":") { Claim::Not(Reason::Name) } else { Claim::Misplaced };
            prose::read(judge, text, Field::strict(claim), &Natural::NONE);
        }
    }

    /// Takes lines from `at` on for as long as they start with equally long digests in plain hex,
    /// and returns where it stopped. It gives what `line` would.
    fn plain_run(self, judge: &mut Judge<'_>, text: &[u8], mut at: usize) -> usize {
        let options = judge.options;
        let digits = head(&text[at..], 2 * MAX_DIGEST_LEN)
            .iter()
            .take_while(|byte| byte.is_ascii_hexdigit())
            .count();
        let algorithm = options.algorithm_of_len(digits / 2);
        let Some(group) = algorithm.and_then(|found| judge.sheet.group(found, false, options))
        else {
            return at;
        };
        let mut buffer = [0; MAX_DIGEST_LEN];
        digestmap::specialise!(digits / 2 => len, {
            while let Some((&after, hex)) = text.get(at..=at + 2 * len).and_then(<[u8]>::split_last) {
                let digest = &mut buffer[..len];
                let ends_word = matches!(after, b'\n' | b'\r') || shapes::is_separator(after);
                if !ends_word || !decode_plain(hex, digest) {
                    break;
                }
                let end = at + 2 * len;
                let line_end = match after {
                    b'\n' => end,
                    _ => find(text, end, [b'\n', b'\r']).unwrap_or(text.len()),
                };
                let (line, rest) = (at..line_end, &text[end..line_end]);
                let has_more = has_hex(rest);
                if has_more && !self.is_only_name(judge, rest)
                    || !push(judge, group, digest, line, || Natural::after_digest(rest, false))
                {
                    break;
                }
                if has_more {
                    judge.all_words(rest, self.claim_of_field(rest, judge), &Natural::NONE);
                }
                judge.sheet.line += 1;
                at = match text[line_end..] {
                    [] => line_end,
                    [b'\r', b'\n', ..] => line_end + 2,
                    _ => line_end + 1,
                };
            }
        });
        at
    }

    /// Whether `rest` is md5sum's name, and all that it can hold is left out.
    fn is_only_name(self, judge: &Judge<'_>, rest: &[u8]) -> bool {
        let is_name =
            rest.starts_with(b" ") && shapes::is_field(rest) && judge.options.take.is_empty();
        is_name
            && (rest.len() <= 66 && !rest[2..].contains(&b' ')
                || !shapes::has_second(rest, judge.options))
    }
}

#[inline(always)]
fn push<'a>(
    judge: &mut Judge<'_>,
    group: usize,
    digest: &[u8],
    line: Range<usize>,
    value: impl FnOnce() -> Natural<'a>,
) -> bool {
    judge.sheet.row = Some(line);
    match judge.options.values {
        None => judge.sheet.push(group, digest, &Natural::NONE, judge.options).is_ok(),
        Some(_) => judge.sheet.push(group, digest, &value(), judge.options).is_ok(),
    }
}

/// As `plain_run`, for lines that have the tag of the first.
fn tagged_run(judge: &mut Judge<'_>, text: &[u8], mut at: usize) -> usize {
    let Some((first, _)) = LineEnd::Any.line_at(text, at) else { return at };
    let first = &text[first];
    let Some(algorithm) =
        shapes::algorithm_of_tag(judge, first).filter(|_| first[0].is_ascii_alphabetic())
    else {
        return at;
    };
    let Some(group) = judge.sheet.group(algorithm, false, judge.options) else { return at };
    let tag = &first[..=memchr::memchr(b'(', first).unwrap_or(0)];
    let digest = &mut [0; MAX_DIGEST_LEN][..algorithm.digest_len()];
    while let Some((line, next)) = LineEnd::Any.line_at(text, at)
        && let Some(rest) = text[line.clone()].strip_prefix(tag)
        && let Some((rest, hex)) = rest.split_at_checked(rest.len().wrapping_sub(2 * digest.len()))
        && let Some(name) = rest.strip_suffix(b") = ").or(rest.strip_suffix(b")= "))
        && decode_plain(hex, digest)
        && !has_hex(name)
        && push(judge, group, digest, line, || Natural::name(name, false))
    {
        judge.sheet.line += 1;
        at = next;
    }
    at
}

/// Far down a list, a heading such as `NTLM` or `imphash` comes too late to be followed. The
/// digests under it must not pass for what their length implies.
fn check_heading(judge: &mut Judge<'_>, text: &[u8]) {
    let (name, options) = (judge.name(text), judge.options);
    let is_contrary = match name.sense {
        Sense::Algorithm(algorithm) => !options.prefers(algorithm),
        sense => matches!(sense, Sense::Not(_, Grip::Strong)),
    };
    if name.exact && is_contrary && options.format != Some(Format::Lines) {
        let cause = format!(
            "the heading \"{}\" says that the hashes below are not MD5, SHA-1 or SHA-2",
            excerpt(text)
        );
        judge.fault(
            text,
            Fault::fatal(
                cause,
                "pass --format text to follow headings, or --format lines to ignore them",
            ),
        );
    }
}
