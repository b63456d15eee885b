//! Reads a report line by line. Each digest is taken unless what stands beside it or above it says
//! otherwise, so the lines are read in order, on one thread.

use std::ops::Range;

use super::fences::{self, Block};
use super::outline::Outline;
use super::tables::Tables;
use super::{records, wrapped};
use crate::Reason;
use crate::bytes::{is_number, skip, skip_back, split_once, trim};
use crate::formats::chunks::{CHUNK, LineEnd, MAX_LINE, too_long};
use crate::formats::inline::{cell, context};
use crate::formats::lines::list::Lines;
use crate::formats::lines::shapes::{self, Shape, Shaped};
use crate::formats::lines::{accounts, gpg};
use crate::judge::{Evidence, Field, Judge, RowValue, damage, words};

/// The text that is kept on each side of a chunk's end, for lines that depend on their neighbours.
const MARGIN: usize = 8 << 10;
/// In a report, this many `name: D` lines together may be a list, and this many are surveyed.
const RUN: Range<usize> = 3..100;

#[derive(Default)]
pub(crate) struct FreeText {
    /// Whether it is a list with headings, so that comments and names are what they are in a list.
    is_list: bool,
    outline: Outline,
    tables: Tables,
    /// How many lines in a row have started with a digest.
    digest_lines: usize,
    /// For the current run of lines with digests, how they are read. `None` between runs.
    run: Option<Lines>,
    /// Whether the text goes on with a line that was too long to read at once.
    is_mid_line: bool,
    /// How much at the start of the text has been read already, and is kept only to look back at.
    kept: usize,
}

impl FreeText {
    pub fn new(is_list: bool) -> Self {
        Self { is_list, ..Self::default() }
    }

    /// Reads as much of `text` as it can, and returns the length that it has no more need of.
    pub fn parse(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> usize {
        let whole = if is_last { text } else { &text[..LineEnd::Any.whole_len(text)] };
        let margin = if is_last || text.len() < CHUNK { 0 } else { MARGIN };
        let mut at = std::mem::take(&mut self.kept);
        while let Some((line, next)) = LineEnd::Any.line_at(whole, at)
            && at + margin < text.len()
            && !judge.stopped()
        {
            let Some(next) = self.step(judge, whole, line, next, is_last) else { break };
            judge.result.line += 1;
            at = next;
        }
        if at == whole.len() && text.len() - at > MAX_LINE {
            return at + self.piece(judge, text, at);
        }
        if judge.options.values.is_some() && !judge.options.rows && !is_last {
            self.kept = at.min(MARGIN);
        }
        at - self.kept
    }

    /// Reads a piece of a very long line, such as an embedded image, and returns its length.
    fn piece(&mut self, judge: &mut Judge<'_>, text: &[u8], at: usize) -> usize {
        let rest = &text[at..];
        let cut = memchr::memrchr3(b' ', b',', b'\t', rest)
            .or_else(|| rest.iter().rposition(|byte| !byte.is_ascii_alphanumeric()));
        if cut.is_none() && !self.is_mid_line {
            judge.fault(b"", too_long());
        }
        let len = cut.map_or(rest.len(), |cut| cut + 1);
        self.is_mid_line = true;
        self.read_as_sentence(judge, text, at..at + len);
        len
    }

    fn read_as_sentence(&self, judge: &mut Judge<'_>, text: &[u8], piece: Range<usize>) {
        let field = Field::new(self.outline.evidence(judge));
        judge.row(piece.clone(), |judge| {
            _ = cell::read_words(judge, &text[piece], field, &RowValue::default())
        });
    }

    /// Reads the `line` of `text`, and any that belong with it. Returns where the next one starts,
    /// or `None` if more text must arrive first.
    fn step(
        &mut self,
        judge: &mut Judge<'_>,
        text: &[u8],
        line: Range<usize>,
        next: usize,
        is_last: bool,
    ) -> Option<usize> {
        let trimmed = trim(&text[line.clone()]);
        if std::mem::take(&mut self.is_mid_line) {
            self.read_as_sentence(judge, text, line);
        } else if trimmed.is_empty() {
            self.outline.blank_line();
            (self.digest_lines, self.run, self.tables.starts_row) = (0, None, true);
        } else if let (grouped, wrapped) =
            (gpg::parse(&text[line.start..]), wrapped::parse(judge, &text[line.start..]))
            && let Some(len) =
                grouped.as_ref().map(|it| it.end).or(wrapped.as_ref().map(|it| it.end))
        {
            let rows = line.start..line.start + len;
            let next = LineEnd::Any.line_at(text, rows.end).map_or(text.len(), |(_, next)| next);
            (is_last || next < text.len()).then_some(())?;
            let above = self.outline.evidence(judge);
            let value = records::value(judge, text, line).map(RowValue::cell).unwrap_or_default();
            judge.row(0..0, |judge| {
                grouped.inspect(|it| it.judge(judge, above));
                wrapped.inspect(|it| it.judge(judge, above, &value));
            });
            judge.result.line += LineEnd::Any.lines(&text[rows]).count() as u64 - 1;
            return Some(next);
        } else {
            let is_plain = words::has_hex(trimmed)
                || trimmed[0].is_ascii_alphanumeric()
                || self.outline.evidence(judge).leaves_out();
            match if is_plain {
                Block::Text
            } else {
                fences::read(judge, trimmed, &text[next..], is_last)
            } {
                Block::Text => _ = judge.row(line.clone(), |judge| self.line(judge, text, line)),
                Block::Read(len) => return Some(next + len),
                Block::Unfinished => return None,
            }
        }
        Some(next)
    }

    fn line(&mut self, judge: &mut Judge<'_>, text: &[u8], at: Range<usize>) {
        let (line, digest_lines) = (&text[at.clone()], std::mem::take(&mut self.digest_lines));
        let (trimmed, indent) = (trim(line), line.len() - skip(line, b" \t").len());
        self.outline.enter(trimmed, indent);
        let third =
            || LineEnd::Any.lines(&text[at.start..]).nth(2).map(|third| &text[at.start..][third]);
        if trimmed.ends_with(b":") && third().is_some_and(|third| third.starts_with(b"CertUtil")) {
            judge.leave_all(trimmed, Evidence::Not(Reason::Name));
            return self.outline.certutil_line(trimmed);
        }
        // 32 letters may be base32.
        let may_hold = !words::all(trimmed, judge.options).is_empty()
            || is_paired(trimmed)
            || trimmed.len() == 32;
        if may_hold && self.digests(judge, text, at) {
            self.digest_lines += if self.digest_lines > 0 { digest_lines } else { 0 };
            return self.outline.digest_line();
        }
        // Within a block of digests, a stump of one is no title.
        let is_hex = trimmed.iter().all(u8::is_ascii_hexdigit) && damage::is_mixed(trimmed);
        if digest_lines >= 2 && is_hex && !self.outline.evidence(judge).leaves_out() {
            judge.fault(trimmed, damage::diagnose(trimmed, None));
        } else if self.run.is_some_and(|run| run.is_bare_name(trimmed)) {
            // An account or a file that has no digest is no heading.
        } else if !self.tables.text_line(judge, trimmed, |judge| self.outline.evidence(judge)) {
            self.run = None;
            self.outline.text_line(judge, trimmed, indent);
        }
    }

    /// Judges the words of the line that is `at` in `text`, and says whether it lists any.
    fn digests(&mut self, judge: &mut Judge<'_>, text: &[u8], at: Range<usize>) -> bool {
        let (line, options) = (&text[at.clone()], judge.options);
        let trimmed = trim(line);
        if self.tables.read_row(judge, trimmed) {
            return true;
        }
        // A heading such as `MD5` names the algorithm of some digests under it, and is no promise.
        let heading = self.outline.evidence(judge).unless_overruled(options);
        let above = match heading {
            Evidence::Named(algorithm) if options.prefers(algorithm) => Evidence::Digest,
            Evidence::Exactly(algorithm) if !options.prefers(algorithm) => {
                Evidence::Named(algorithm)
            }
            heading => heading,
        };
        // Under a heading, two dashes are a bullet.
        let is_comment = shapes::is_comment(trimmed) && !trimmed.starts_with(b"--");
        if self.is_list && (is_comment || shapes::lacks_digest(line)) {
            let reason = if is_comment { Reason::Comment } else { Reason::Name };
            judge.leave_all(trimmed, Evidence::Guess(reason));
            return words::has_hex(trimmed);
        }
        let run = *self.run.get_or_insert_with(|| run_at(judge, &text[at.start..]));
        let shaped = shapes::parse(judge, line, heading.algorithm(), run.names_first);
        let of_record = |judge: &mut Judge<'_>, own: &RowValue<'_>| {
            let wanted = options.values.is_some() && own.label.is_empty();
            wanted.then(|| records::value(judge, text, at)).flatten().map(RowValue::cell)
        };
        if let Some(mut shaped) = shaped.filter(|shaped| self.believes(shaped, above)) {
            let starts_line = matches!(shaped.shape, Shape::Bare | Shape::Leading);
            self.digest_lines = usize::from(starts_line);
            shaped.value = of_record(judge, &shaped.value).unwrap_or(shaped.value);
            self.shaped(judge, shaped, above);
            return true;
        }
        // An account with no NT hash may still have an LM hash.
        let above =
            accounts::parse(trimmed, options).map_or(above, |it| Evidence::Not(it.other_hashes()));
        let own = value_after_digest(trimmed, judge);
        let mut value = of_record(judge, &own).unwrap_or(own);
        if options.values == Some(digestmap::ValueKind::Label)
            && (value.label.is_empty() || is_number(&value.label))
        {
            value = context::only_file(trimmed).map_or(value, RowValue::label);
        }
        let listed = |judge: &Judge<'_>| judge.result.tally.digests + judge.result.tally.faults;
        let before = listed(judge);
        // A line of URLs or paths ends a heading's reach, as any other text does.
        cell::read_words(judge, trimmed, Field::new(above), &value)
            && (above.leaves_out() || listed(judge) > before)
    }

    /// Bytes in pairs are a hex dump, and `0x…` an address, unless something calls them a digest.
    fn believes(&self, shaped: &Shaped<'_>, above: Evidence) -> bool {
        let is_called =
            above.says_digest() || shaped.evidence.says_digest() || self.outline.algorithms() > 0;
        is_called
            || !(is_paired(shaped.word) && shaped.word.contains(&b' ')
                || shaped.word.starts_with(b"0x"))
    }

    fn shaped(&self, judge: &mut Judge<'_>, mut shaped: Shaped<'_>, above: Evidence) {
        let after = shaped.evidence_after(judge.options);
        let own = match shaped.evidence {
            Evidence::Open if after == Evidence::Open => context::remark(judge, shaped.after),
            own => own,
        };
        shaped.evidence = above.or_nearer(own);
        // Outside a list, only md5sum's `D  D` has a name, and under `MD5  SHA-1` not even that.
        let is_name = after == Evidence::Not(Reason::Name)
            && shapes::after_second(shaped.after, judge.options).is_some();
        let after = match after.reason() {
            _ if above.leaves_out() && shaped.shape != Shape::Account => above,
            Some(_) if is_name && self.outline.algorithms() < 2 => Evidence::Guess(Reason::Second),
            Some(reason) if !is_name && self.is_list => Evidence::Guess(reason),
            _ => Evidence::Open,
        };
        shaped.judge(judge, after);
    }
}

/// How to read the run of lines with digests that `text` starts with.
fn run_at(judge: &mut Judge<'_>, text: &[u8]) -> Lines {
    let lines = LineEnd::Any.lines(text).map(|line| &text[line]).take(RUN.end);
    let run: Vec<_> = lines.take_while(|line| words::has_hex(line)).collect();
    let survey =
        (run.len() >= RUN.start).then(|| shapes::survey_names(judge, run.into_iter())).flatten();
    let names_first = survey.is_some_and(|survey| survey.is_mostly_unknown());
    Lines { names_first, ..Lines::default() }
}

/// The value of a line that starts with a digest after any bullet: the text that follows the digest.
fn value_after_digest<'a>(line: &'a [u8], judge: &Judge<'_>) -> RowValue<'a> {
    let first =
        words::hex_words(line, judge.options).next().filter(|_| judge.options.values.is_some());
    first.map_or_else(RowValue::default, |word| {
        let rest = trim(skip(&line[word.end..], b" \t`\"'+*-:|,;"));
        // In a table, it is the next cell.
        let rest = skip_back(split_once(rest, b'|').map_or(rest, |(cell, _)| cell), b" `");
        let is_first = line[..word.start].iter().all(|byte| !byte.is_ascii_alphabetic());
        RowValue::field(if is_first || is_number(rest) { rest } else { b"" })
    })
}

/// Whether `text` may end with 16 bytes or more, written in pairs or fours.
fn is_paired(text: &[u8]) -> bool {
    text.len() >= 47 && matches!(text, [.., a @ (b' ' | b':' | b'-'), _, _, b, _, _] if a == b)
        || text.len() >= 39 && matches!(text, [.., b' ', _, _, _, _, b' ', _, _, _, _])
}
