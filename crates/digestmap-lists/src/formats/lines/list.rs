//! A regular list, in which each line stands alone and one that breaks the pattern is a fault.

use digestmap::format::MAX_DIGEST_LEN;
use digestmap_support::escape::excerpt;

use super::accounts::{self, Account};
use super::gpg;
use super::shapes::{self, Shaped};
use crate::bytes::{find, head, split_once, trim};
use crate::error::Fault;
use crate::formats::chunks::LineEnd;
use crate::formats::inline::{cell, context::only_file};
use crate::judge::spelling::decode_plain;
use crate::judge::words::{self, SHORTEST_HEX, has_hex};
use crate::judge::{Evidence, Field, Judge, Meaning, Place, RowValue, damage};
use crate::{Format, Reason};

/// How the lines of one file are read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lines {
    pub line_end: LineEnd,
    /// Whether the lines are `name D`, so that what precedes a digest is never a label.
    pub names_first: bool,
    /// Whether most lines are `D  D`, so that the second may be no file's name after all.
    pub has_hex_names: bool,
    /// Whether the list has CRC-32s too, so that eight digits are no damaged digest.
    pub has_crcs: bool,
}

impl Lines {
    pub fn parse(self, judge: &mut Judge<'_>, text: &[u8]) {
        let options = judge.options;
        let is_of_other_hashes = judge.result.traits.is_named_for_other_hashes;
        let has_fast_paths =
            !(options.is_base64() || options.text_keys || options.explain || is_of_other_hashes)
                && self.line_end == LineEnd::Any
                && memchr::memchr(0, text).is_none();
        let mut at = 0;
        while at < text.len() && !judge.stopped() {
            if has_fast_paths {
                at = self.plain_run(judge, text, at);
                at = tagged_run(judge, text, at);
            }
            let Some((line, next)) = self.line_end.line_at(text, at) else { return };
            if !(line.is_empty() || !options.text_keys && trim(&text[line.clone()]).is_empty()) {
                judge.row(line.clone(), |judge| self.line(judge, &text[line]));
            }
            judge.result.line += 1;
            at = next;
        }
    }

    /// As `parse`, but the digests of the lines that `is_withdrawn` picks are left out.
    pub fn parse_unless(
        self,
        judge: &mut Judge<'_>,
        text: &[u8],
        is_withdrawn: impl Fn(&[u8]) -> bool,
    ) {
        for line in self.line_end.lines(text) {
            judge.row(line.clone(), |judge| match trim(&text[line]) {
                line if is_withdrawn(line) => {
                    judge.leave_all(line, Evidence::Not(Reason::Withdrawn))
                }
                line => self.line(judge, line),
            });
            judge.result.line += 1;
        }
    }

    fn line(self, judge: &mut Judge<'_>, line: &[u8]) {
        let options = judge.options;
        if options.text_keys {
            return match split_once(line, b'\t') {
                Some((key, value)) if options.values.is_some() => {
                    judge.text_key(key, &RowValue::cell(value))
                }
                Some((key, _)) if options.may_have_values => judge.either_text_key(line, key),
                _ => judge.text_key(line, &RowValue::default()),
            };
        }
        if line.contains(&0) {
            judge.fault(b"\0", Fault::NulBytes);
            let pieces = line.split(|&byte| byte == 0).filter(|piece| !piece.is_empty());
            return pieces.for_each(|piece| self.line(judge, piece));
        }
        match self.shape(judge, line) {
            Some(shaped) if shaped.evidence == Evidence::Guess(Reason::UnknownAlgorithm) => {
                judge.leave_all(shaped.before.0, Evidence::Not(Reason::Name));
                let tag = trim(split_once(line, b'(').unwrap_or_default().0);
                judge.fault(shaped.word, Fault::UnknownAlgorithm(excerpt(tag)));
            }
            Some(mut shaped) => {
                shaped.evidence =
                    shaped.evidence.algorithm().map_or(shaped.evidence, Evidence::Exactly);
                let after = self.doubted(shaped.evidence_after(options), shaped.after, judge);
                // As on the fast path, only whole hex words count after a digest that starts its line.
                let is_plain = shaped.shape == shapes::Shape::Leading && !has_hex(shaped.after);
                shaped.judge(judge, if is_plain { Evidence::Not(Reason::Note) } else { after });
            }
            None if shapes::is_comment(line) => {
                judge.leave_all(line, Evidence::Not(Reason::Comment))
            }
            None if self.has_crcs && shapes::is_crc(line) => {
                judge.leave_all(line, Evidence::Not(Reason::Name))
            }
            None if shapes::lacks_digest(line) => {
                judge.leave_all(line, Evidence::Guess(Reason::Name))
            }
            None => self.unshaped(judge, trim(line)),
        }
    }

    pub fn shape<'a>(self, judge: &mut Judge<'_>, line: &'a [u8]) -> Option<Shaped<'a>> {
        // Base64 can start as a comment does.
        if shapes::is_comment(line) && !(judge.options.is_base64() && line.starts_with(b"//")) {
            return None;
        }
        shapes::parse(judge, line, None, self.names_first)
    }

    /// Whether `text` is a row of a `name:D` list that has no digest, and so is no heading.
    pub fn is_bare_name(self, text: &[u8]) -> bool {
        self.names_first && text.ends_with(b":") && !text.contains(&b' ')
    }

    /// The `evidence` on the `rest` of a line, made a guess if every file seems to be named as a digest.
    fn doubted(self, evidence: Evidence, rest: &[u8], judge: &Judge<'_>) -> Evidence {
        let is_doubted = self.has_hex_names
            && evidence == Evidence::Not(Reason::Name)
            && shapes::after_second(rest, judge.options).is_some();
        if is_doubted { Evidence::Guess(Reason::Second) } else { evidence }
    }

    /// A line with no shape may still name each of its digests, or be a title.
    pub fn unshaped(self, judge: &mut Judge<'_>, text: &[u8]) {
        let (options, none) = (judge.options, &RowValue::default());
        let is_damaged =
            |word| damage::looks_damaged(word, options) && !words::holds_digest(word, options);
        if let Some(account @ Account { secret, evidence, .. }) = accounts::parse(text, options) {
            // The account has no NT hash, or a damaged one.
            judge.leave_all(text, Evidence::Not(account.other_hashes()));
            if evidence.says_digest() && is_damaged(secret) {
                judge.fault(secret, damage::diagnose(secret, evidence.algorithm()));
            }
        } else if gpg::parse(text).is_some() {
            judge.leave_all(text, Evidence::Not(Reason::Name));
            judge.fault(b"", Fault::Misplaced(excerpt(text)));
        } else if let Some((word, fault)) = shapes::damage_in(judge, text, self.names_first)
            .filter(|(word, _)| !words::holds_digest(word, options))
        {
            judge.fault(word, fault);
            // The other words of the line are judged as if it were whole.
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            let (before, after) = (&text[..start], &text[start + word.len()..]);
            judge.leave_all(before, Evidence::Not(Reason::Name));
            let field = Field::new(shapes::evidence_of_rest(after, options));
            cell::read_words(judge, after, field, none);
        } else if text.len() >= SHORTEST_HEX {
            // A heading such as certutil's can name a file that is called after a digest.
            let name = text.ends_with(b":").then_some(Evidence::Not(Reason::Name));
            let value = options.values.and_then(|_| only_file(text)).map(RowValue::label);
            cell::read_words(
                judge,
                text,
                Field::strict(name.unwrap_or(Evidence::Misplaced)),
                value.as_ref().unwrap_or(none),
            );
        } else if !self.is_bare_name(text) {
            check_heading(judge, text);
        }
    }

    /// The fast path: takes lines from `at` on for as long as they start with equally long digests in
    /// plain hex, and returns where it stopped. Its results are those of `line`.
    fn plain_run(self, judge: &mut Judge<'_>, text: &[u8], mut at: usize) -> usize {
        let options = judge.options;
        let start = head(&text[at..], 2 * MAX_DIGEST_LEN);
        let digits = start.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
        let algorithm = options.algorithm_of_len(digits / 2);
        let Some(group) = algorithm.and_then(|found| judge.group(found, false)) else {
            return at;
        };
        let (mut buffer, none) = ([0; MAX_DIGEST_LEN], &RowValue::default());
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
                judge.result.row = Some(line.clone());
                if has_more && !is_only_name(judge, &text[line], rest) {
                    break;
                }
                let Ok(()) = (match options.values {
                    Some(_) => judge.push(group, digest, &RowValue::after_digest(rest, false)),
                    None => judge.push(group, digest, none),
                }) else { break };
                if has_more {
                    judge.leave_all(rest, self.doubted(Evidence::Not(Reason::Name), rest, judge));
                }
                judge.result.line += 1;
                at = match text[line_end..] {
                    [] => line_end,
                    [b'\r', b'\n', ..] => line_end + 2,
                    _ => line_end + 1,
                };
            }
        });
        at
    }
}

/// Whether the `rest` of `line` is md5sum's name, so that all the words in it are left out.
fn is_only_name(judge: &Judge<'_>, line: &[u8], rest: &[u8]) -> bool {
    let options = judge.options;
    options.take.is_empty()
        && shapes::evidence_of_rest(rest, options) == Evidence::Not(Reason::Name)
        && (rest.len() <= 2 * SHORTEST_HEX || !shapes::is_several(line, options))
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
    let group = judge.group(algorithm, false).filter(|_| !judge.result.traits.has_twins);
    let Some(group) = group else { return at };
    let tag = &first[..=memchr::memchr(b'(', first).unwrap_or(0)];
    let digest = &mut [0; MAX_DIGEST_LEN][..algorithm.digest_len()];
    while let Some((line, next)) = LineEnd::Any.line_at(text, at)
        && let Some(rest) = text[line.clone()].strip_prefix(tag)
        && let Some((rest, hex)) = rest.split_at_checked(rest.len().wrapping_sub(2 * digest.len()))
        && let Some(name) = rest.strip_suffix(b") = ").or(rest.strip_suffix(b")= "))
        && decode_plain(hex, digest)
        && !has_hex(name)
    {
        judge.result.row = Some(line);
        if judge.push(group, digest, &RowValue::field(name)).is_err() {
            break;
        }
        judge.result.line += 1;
        at = next;
    }
    at
}

/// Far down a list, a heading such as `NTLM` or `imphash` comes too late to be followed. The
/// digests under it must not pass for what their length implies.
fn check_heading(judge: &mut Judge<'_>, text: &[u8]) {
    let (name, options) = (judge.name(text), judge.options);
    let is_contrary = match name.meaning {
        Meaning::Algorithm(algorithm) => !options.prefers(algorithm),
        _ => name.is_unmistakable() && name.evidence(Place::Heading).leaves_out(),
    };
    if name.exact && is_contrary && options.format != Some(Format::Lines) {
        judge.fault(text, Fault::LateHeading(excerpt(text)));
    }
}
