//! Tells a regular list, a regular table and a report apart, from their first lines.

use super::chunks::MAX_LINE;
use super::header::{by_content, is_regular, under_header};
use super::lines::Lines;
use super::outline;
use super::sample::{SAMPLE_ROWS, Sample};
use super::shapes::{self, Shape};
use super::table::Table;
use crate::bytes::{has_extension, is_number, split_once, trim};
use crate::error::Fault;
use crate::judge::claim::Claim;
use crate::judge::sheet::Sheet;
use crate::judge::verdict::Judge;
use crate::judge::{damage, words};
use crate::options::{Format, Options};

pub(crate) enum Layout {
    /// With the shape of its first line.
    Lines(Lines, Option<Shape>),
    Table(Box<Table>),
    /// With whether it is a list but for its titles.
    Report(bool),
}

/// Whether the file's name says that it is written for people, or in a language of rules.
pub(crate) fn is_markup(name: &[u8]) -> bool {
    has_extension(name, &["md", "markdown", "adoc", "asciidoc", "rst"])
}

/// The layout of the file called `name` that starts with the whole lines in `text`. `None` asks for
/// more lines, which it never does if `is_all`.
pub(crate) fn layout(
    name: &[u8],
    text: &[u8],
    is_all: bool,
    options: &Options,
) -> Result<Option<Layout>, Fault> {
    let wants_table = matches!(options.format, Some(Format::Csv | Format::Tsv))
        || !options.columns.is_empty()
        || options.value_column.is_some();
    if options.text_keys && !wants_table {
        return Ok(Some(Layout::Lines(Lines::default(), None)));
    }
    if options.format == Some(Format::Text)
        || is_markup(name) && options.format.is_none() && !wants_table
    {
        return Ok(Some(Layout::Report(false)));
    }
    let sample = Sample::new(text, options);
    if sample.data.is_empty() && !is_all {
        return Ok(None);
    }
    // Most files among a publisher's have no digest at all, and need no closer look.
    let is_stump = |at| damage::is_stump(sample.line(at), options);
    if sample.data.is_empty()
        && text.len() < MAX_LINE / 2
        && options.format.is_none()
        && !wants_table
        && sample.lines.len() > 20
        && !(0..20).any(is_stump)
    {
        return Ok(Some(Layout::Report(false)));
    }
    let trial =
        Options { skip_bad: true, values: None, rows: false, explain: false, ..options.clone() };
    let mut sheet = Sheet::default();
    if !sample.lines.is_empty() && options.format != Some(Format::Lines) {
        let judge = &mut Judge { options, sheet: &mut sheet };
        let table = match under_header(&sample, judge)? {
            Some(table) if wants_table || stands_alone(&table, &sample) => Some(table),
            Some(_) => return Ok(Some(Layout::Report(false))),
            None => by_content(&sample, judge, wants_table)?,
        };
        if let Some(table) = table {
            return Ok(Some(Layout::Table(Box::new(table))));
        }
    }
    Ok(Some(Census::of(&sample, &mut Judge { options: &trial, sheet: &mut sheet }).layout(options)))
}

/// Whether the sample holds nothing but this table.
fn stands_alone(table: &Table, sample: &Sample<'_>) -> bool {
    let header = sample.lines.partition_point(|line| line.start < table.start);
    let rows = sample.rows(header + 1, table.dialect);
    let mut others =
        (header + 1..sample.lines.len()).filter(|at| sample.data.binary_search(at).is_err());
    table.dialect.unquoted_fields.is_some()
        || is_regular(&rows, table.dialect, sample)
            && !others.any(|at| table.is_other_header(sample.line(at), sample.options))
            && (table.dialect.delimiter != b' ' || rows.len() <= sample.data.len() + 1)
}

/// With this many lines of text, a sample is a report whatever the others are.
const PLENTY: usize = SAMPLE_ROWS / 50;

/// How many of the first lines are of each kind.
#[derive(Default)]
struct Census {
    first: Option<Shape>,
    /// Lines that have a shape, and of those, the ones with a second digest where a name belongs.
    shaped: usize,
    seconds: usize,
    /// Lines with no shape, whose digests all have labels.
    labelled: usize,
    /// Lines with a digest that nothing accounts for, and of those, the ones that end with it.
    misplaced: usize,
    trailing: usize,
    /// Lines with what is left of a digest, and those with a whole one that has markup stuck to it.
    damaged: usize,
    marked_up: usize,
    /// Titles, headings, paragraphs and other indicators.
    text: usize,
    /// Whether a heading says that some digests are not what their lengths imply.
    is_contradicted: bool,
}

impl Census {
    fn of(sample: &Sample<'_>, judge: &mut Judge<'_>) -> Self {
        let mut census = Self::default();
        for position in 0..sample.lines.len() {
            let line = sample.line(position);
            if let Some(shaped) =
                (line.len() >= 22).then(|| Lines::default().shape(judge, line)).flatten()
            {
                census.first.get_or_insert(shaped.shape);
                census.shaped += 1;
                census.seconds += usize::from(shapes::has_second(shaped.after, judge.options));
                continue;
            }
            let (text, is_comment) = (trim(line), shapes::is_comment(line));
            if sample.data.binary_search(&(position + 1)).is_ok() {
                census.is_contradicted |= match outline::claim_of(judge, text) {
                    Claim::Named(algorithm) => !judge.options.prefers(algorithm) && !is_comment,
                    claim => {
                        matches!(claim, Claim::Not(_)) || claim.denial().is_some() && !is_comment
                    }
                };
            }
            if is_comment || !text.iter().any(u8::is_ascii_alphanumeric) {
                // Neither breaks a pattern.
            } else if census.text > PLENTY && !words::may_hold(text) {
                census.text += 1;
            } else {
                census.unshaped(judge, text);
            }
        }
        census
    }

    fn unshaped(&mut self, judge: &mut Judge<'_>, text: &[u8]) {
        let options = judge.options;
        judge.sheet.clear();
        if text.len() < 32 && Some(judge.name(text)).is_some_and(|name| name.exact && name.lists())
        {
            // A heading such as `SHA-256` adds nothing.
            return;
        }
        Lines::default().unshaped(judge, text);
        let tally = &judge.sheet.tally;
        let is_misplaced =
            tally.first_skipped.as_ref().is_some_and(|(_, fault)| fault.is_misplaced());
        if is_misplaced {
            self.misplaced += 1;
            let rest = shapes::trailing(judge, text).map(|shaped| trim(shaped.after));
            self.trailing += usize::from(rest.is_some_and(|rest| {
                rest.is_empty()
                    || words::hex_words(rest, options).any(|word| word.len() == rest.len())
            }));
        } else if tally.skipped > 0 && !damage::is_guid(text) || text.contains(&0) {
            self.damaged += 1;
            self.marked_up +=
                usize::from(words::holds_digest(text, options) && text.contains(&b'<'));
        } else if tally.digests + tally.other_algorithms > 0 {
            self.labelled += 1;
        } else {
            self.text += 1;
        }
    }

    fn layout(&self, options: &Options) -> Layout {
        let trailing = self.trailing * 2 > self.shaped + self.labelled + self.misplaced;
        let (regular, misplaced) = match trailing {
            true => (self.shaped + self.labelled + self.misplaced, 0),
            false => (self.shaped + self.labelled, self.misplaced),
        };
        // With nothing else in the file, an odd line breaks the pattern. A long list may have a title.
        let is_regular = match self.text {
            0 => (misplaced + self.marked_up) * 3 <= regular,
            text => text * 50 <= regular && misplaced + self.damaged == 0,
        };
        if is_regular && !self.is_contradicted || options.format == Some(Format::Lines) {
            let lines =
                Lines { trailing, seconds: self.seconds * 2 > self.shaped, ..Lines::default() };
            let labelled = (self.labelled > 0).then_some(Shape::Named);
            Layout::Lines(
                lines,
                if trailing { Some(Shape::Trailing) } else { self.first.or(labelled) },
            )
        } else {
            Layout::Report(self.shaped > 0 && self.labelled + self.misplaced == 0)
        }
    }
}

/// Whether the lines are `D:count` with digests of 16 bytes, which only `--algo` can tell from MD5.
pub(crate) fn may_be_ntlm(text: &[u8], options: &Options) -> bool {
    let lines = text
        .split(|&byte| byte == b'\n')
        .map(trim)
        .filter(|line| !line.is_empty() && !shapes::is_comment(line));
    let mut lines = lines.take(20).peekable();
    let is_counted = |line: &[u8]| {
        split_once(line, b':').is_some_and(|(word, count)| word.len() == 32 && is_number(count))
    };
    !options.declared().any(|known| known.digest_len() == 16)
        && lines.peek().is_some()
        && lines.all(is_counted)
}
