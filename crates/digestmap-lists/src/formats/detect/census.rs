//! Counts the kinds of line in a sample, to tell a regular list from a report.

use super::sample::Sample;
use crate::bytes::{contains, trim};
use crate::error::Fault;
use crate::formats::inline::heading;
use crate::formats::lines::list::Lines;
use crate::formats::lines::shapes::{self, Shape};
use crate::formats::lines::{accounts, gpg};
use crate::judge::columns::SAMPLE_ROWS;
use crate::judge::{Evidence, Judge, damage, words};

/// A list may have one line of other text, such as a title, for this many rows.
const ROWS_PER_TITLE: usize = 50;
/// This many rows show a pattern, which one odd line does not undo.
const ROWS_PER_ODD_LINE: usize = 3;

#[derive(Default)]
pub(crate) struct Census {
    /// How the lines are read if they are a list.
    pub lines: Lines,
    /// The shape of the first line that has one.
    pub first: Option<Shape>,
    /// Lines that have a shape, and of those, the ones whose file is named as a digest.
    shaped: usize,
    named_as_digests: usize,
    /// Lines with no shape, whose digests all have labels.
    labelled: usize,
    /// Lines with a digest that nothing accounts for.
    misplaced: usize,
    /// Lines with what is left of a digest, and those with a whole one that has markup stuck to it.
    damaged: usize,
    marked_up: usize,
    /// Titles, headings, paragraphs and other indicators.
    text: usize,
    /// Whether some line changes how those below it are read, as the heading `Imphash` does.
    needs_order: bool,
}

impl Census {
    /// Counts the lines of `sample`. The verdicts of `judge` are thrown away.
    pub fn of(sample: &Sample<'_>, judge: &mut Judge<'_>) -> Self {
        let mut census = Self::default();
        census.lines.names_first = shapes::survey_names(judge, sample.data_lines())
            .is_some_and(|survey| survey.is_mostly_unknown() || survey.names_are_data());
        let lines = || (0..sample.lines.len()).map(|at| sample.line(at));
        let crcs = lines().filter(|line| shapes::is_crc(line)).count();
        census.lines.has_crcs =
            crcs > 0 && contains(sample.text, b"crc") || crcs > 1 && crcs * 4 >= sample.data.len();
        for position in 0..sample.lines.len() {
            let line = sample.line(position);
            if let Some(shaped) = census.lines.shape(judge, line) {
                census.first.get_or_insert(shaped.shape);
                census.shaped += 1;
                census.named_as_digests +=
                    usize::from(shapes::after_second(shaped.after, judge.options).is_some());
                continue;
            }
            let (text, is_comment) = (trim(line), shapes::is_comment(line));
            let is_empty_row = accounts::parse(text, judge.options).is_some()
                || shapes::lacks_digest(line)
                || census.lines.has_crcs && shapes::is_crc(line)
                || census.first.is_some() && census.lines.is_bare_name(text);
            if !is_empty_row && sample.data.binary_search(&(position + 1)).is_ok() {
                census.needs_order |= contradicts(judge, text, is_comment);
            }
            census.needs_order |=
                gpg::parse(&sample.text[sample.lines[position].start..]).is_some();
            if is_comment || is_empty_row || !text.iter().any(u8::is_ascii_alphanumeric) {
                // None of these breaks a pattern.
            } else if census.text > SAMPLE_ROWS / ROWS_PER_TITLE && !words::may_hold(text) {
                census.text += 1;
            } else {
                census.count_unshaped(judge, text);
            }
        }
        census.lines.has_hex_names = census.named_as_digests * 2 > census.shaped;
        census
    }

    fn count_unshaped(&mut self, judge: &mut Judge<'_>, text: &[u8]) {
        if text.len() < words::SHORTEST_HEX && judge.name(text).is_exact_digest() {
            // A heading such as `SHA-256` adds nothing.
            return;
        }
        judge.result.clear();
        self.lines.unshaped(judge, text);
        let tally = &judge.result.tally;
        if matches!(tally.first_skipped, Some((_, Fault::Misplaced(_)))) {
            self.misplaced += 1;
        } else if tally.skipped > 0 && !damage::is_guid(text) || text.contains(&0) {
            self.damaged += 1;
            self.marked_up +=
                usize::from(words::holds_digest(text, judge.options) && text.contains(&b'<'));
        } else if tally.digests + tally.other_algorithms > 0 {
            self.labelled += 1;
            self.first.get_or_insert(Shape::Named);
        } else {
            self.text += 1;
        }
    }

    /// Whether the sample is a regular list, in which a line that breaks the pattern is a fault.
    pub fn is_list(&self) -> bool {
        let rows = self.shaped + self.labelled;
        let titles = (rows / ROWS_PER_TITLE).max(usize::from(self.shaped >= ROWS_PER_ODD_LINE));
        let is_regular = match self.text {
            0 => (self.misplaced + self.marked_up) * ROWS_PER_ODD_LINE <= rows,
            text => text <= titles && self.misplaced + self.damaged == 0,
        };
        is_regular && !self.needs_order
    }

    /// Whether every line with a digest has a shape, so that only headings keep it from being a list.
    pub fn is_list_with_headings(&self) -> bool {
        self.shaped > 0 && self.labelled + self.misplaced == 0
    }
}

/// Whether the `heading` says that the digests under it are not what their lengths imply.
fn contradicts(judge: &mut Judge<'_>, heading: &[u8], is_comment: bool) -> bool {
    // A comment is often a remark, so only an unmistakable name counts there: `# JA3`.
    let name = heading::name(judge, heading);
    match heading::evidence(judge, heading) {
        _ if is_comment && !(name.exact && name.is_unmistakable()) => false,
        Evidence::Named(algorithm) => !judge.options.prefers(algorithm),
        Evidence::Exactly(_) | Evidence::Suspect => true,
        evidence => evidence.leaves_out(),
    }
}
