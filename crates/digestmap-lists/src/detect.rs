//! Chooses a layout from the first lines of a text.

use std::ops::Range;

use crate::chunks::LineEnd;
use crate::columns::{Columns, Survey, list};
use crate::error::Fault;
use crate::fields::{Cells, Dialect};
use crate::lines::{Lines, range_line};
use crate::table::Table;
use crate::token::{self, trim};
use crate::{Format, Options, shapes};

/// Rows that decide what the columns hold.
pub(crate) const SAMPLE_ROWS: usize = 1000;

pub(crate) enum Layout {
    Lines(Lines, &'static str),
    Table(Box<Table>),
}

/// The first lines of a text.
pub(crate) struct Sample<'a> {
    text: &'a [u8],
    /// Those that are not blank.
    pub lines: Vec<Range<usize>>,
    /// The positions in `lines` of those that hold a digest, or a damaged one.
    pub data: Vec<usize>,
    pub options: &'a Options,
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
        return Ok(Some(Layout::Lines(Lines::default(), "one text key per line")));
    }
    if let Some(prefix) = range_prefix(name)
        && LineEnd::Any.lines(text).any(|line| range_line(prefix, &text[line], options).is_some())
    {
        return Ok(Some(Layout::Lines(
            Lines { prefix: Some(prefix), trailing: false },
            "Pwned Passwords range",
        )));
    }
    let sample = Sample::new(text, options);
    if sample.data.is_empty() && !is_all {
        return Ok(None);
    }
    if sample.lines.is_empty() || options.format == Some(Format::Lines) {
        return Ok(Some(sample.as_lines()));
    }
    let table = match sample.under_header()? {
        Some(table) => Some(table),
        None => sample.by_content(wants_table)?,
    };
    Ok(Some(table.map_or_else(|| sample.as_lines(), |table| Layout::Table(Box::new(table)))))
}

fn range_prefix(name: &[u8]) -> Option<[u8; 5]> {
    let stem = name.split(|&byte| byte == b'.').next()?;
    stem.try_into().ok().filter(|stem: &[u8; 5]| stem.iter().all(u8::is_ascii_hexdigit))
}

impl<'a> Sample<'a> {
    fn new(text: &'a [u8], options: &'a Options) -> Self {
        let mut sample = Self { text, lines: Vec::new(), data: Vec::new(), options };
        for line in LineEnd::Any.lines(text).filter(|line| !trim(&text[line.clone()]).is_empty()) {
            if sample.is_data(&text[line.clone()]) {
                sample.data.push(sample.lines.len());
            }
            sample.lines.push(line);
            if sample.data.len() == SAMPLE_ROWS {
                break;
            }
        }
        sample
    }

    fn is_data(&self, line: &[u8]) -> bool {
        let options = self.options;
        options.text_keys
            || !shapes::is_comment(line)
                && (token::holds_digest(line, options)
                    || shapes::parse(line, options)
                        .map_or_else(|fault| fault.skippable, |found| found.is_some())
                    || line
                        .split(|&byte| shapes::is_separator(byte))
                        .any(|word| token::looks_damaged(word, options)))
    }

    pub fn line(&self, position: usize) -> &'a [u8] {
        &self.text[self.lines[position].clone()]
    }

    pub fn data_lines(&self) -> impl Iterator<Item = &'a [u8]> {
        self.data.iter().map(|&position| self.line(position))
    }

    pub fn dialects(&self) -> impl Iterator<Item = Dialect> {
        let delimiters: &[u8] = match self.options.format {
            Some(Format::Csv) => b",;|",
            Some(Format::Tsv) => b"\t",
            _ => b",\t;|: ",
        };
        delimiters.iter().copied().map(Dialect::new)
    }

    /// The rows from line `from` on, without comments.
    pub fn rows(&self, from: usize, dialect: Dialect) -> Vec<Cells> {
        let (mut rows, mut next) = (Vec::new(), 0);
        for line in self.lines[from..].iter().take(4 * SAMPLE_ROWS) {
            if line.start >= next
                && (self.options.text_keys || !shapes::is_comment(&self.text[line.clone()]))
            {
                let mut cells = Cells::default();
                next = dialect
                    .row(self.text, line.start, usize::MAX, true, &mut cells)
                    .map_or(0, |row| row.next);
                rows.push(cells);
            }
        }
        rows
    }

    fn as_lines(&self) -> Layout {
        let options = self.options;
        let ends_with_digest = |line: &&[u8]| {
            shapes::parse(line, options).is_err_and(|fault| fault.skippable)
                && matches!(shapes::trailing(line, options), Some(Ok(_)))
        };
        let trailing = self.data_lines().filter(ends_with_digest).count() * 2 > self.data.len();
        let shape = self.data_lines().find_map(|line| match trailing {
            true => shapes::trailing(line, options)?.ok()?,
            false => shapes::parse(line, options).ok()?,
        });
        Layout::Lines(Lines { prefix: None, trailing }, shape.map_or("text", |(_, _, shape)| shape))
    }

    /// A table with no header, or with one whose names say nothing.
    fn by_content(&self, wanted: bool) -> Result<Option<Table>, Fault> {
        let options = self.options;
        let is_row = |row: &Cells| {
            let mut cells = row.iter();
            row.len() > 1
                && (options.text_keys
                    || cells.any(|cell| token::digest(cell, None, options).is_some()))
        };
        let score = |dialect: Dialect| {
            self.data_lines().filter(|line| is_row(&dialect.cells(line))).count()
        };
        let by_name = options
            .columns
            .iter()
            .chain(&options.value_column)
            .any(|name| name.parse::<usize>().is_err());
        // Column names are for the tables among the inputs. A plain list beside them needs none.
        let wanted = wanted && (!by_name || options.text_keys || options.value_column.is_some());
        let mut dialects =
            self.dialects().filter(|dialect| wanted || !b": ".contains(&dialect.delimiter));
        let dialect = match dialects.find(|&dialect| score(dialect) * 2 > self.data.len()) {
            Some(dialect) => dialect,
            None if wanted => self.dialects().next().unwrap_or(Dialect::new(b',')),
            None => return Ok(None),
        };

        let first = self
            .data
            .iter()
            .copied()
            .find(|&at| is_row(&dialect.cells(self.line(at))))
            .unwrap_or(0);
        let width = dialect.cells(self.line(first)).len();
        let is_header = |&at: &usize| {
            let cells = dialect.cells(self.line(at));
            let is_word = |cell: &[u8]| {
                cell.first().is_none_or(|byte| !byte.is_ascii_digit()) && !cell.contains(&b'/')
            };
            cells.len() == width
                && !cells.get(width - 1).is_empty()
                && cells.iter().all(is_word)
                && !shapes::is_comment(self.line(at))
                && !self.data.contains(&at)
        };
        let header_at = (0..first).find(is_header).or((by_name && first == 0).then_some(0));
        let header = header_at.map_or_else(Cells::default, |at| dialect.cells(self.line(at)));
        let rows = self.rows(header_at.map_or(0, |at| at + 1), dialect);
        if options.text_keys && options.columns.is_empty() {
            return Err(Fault::fatal(
                "a table of text keys does not say where its keys are",
                "name their column with --column",
            ));
        }
        let columns = Columns::choose(&header, &rows, options)?;
        if columns.keys.is_empty() {
            let holding =
                (0..width).filter(|&column| Survey::of(column, &rows, options).digests > 0);
            let names = list(holding.map(|column| crate::columns::describe(&header, column)));
            return match names.is_empty() {
                true => Ok(None),
                false => Err(Fault::fatal(
                    format!(
                        "what looks like digests is in columns that are not named for file digests: {names}"
                    ),
                    "if they are what you want, choose with --column",
                )),
            };
        }
        // Loki's lists and the like are lines that start with a digest, and take the fast path.
        let is_plain = !wanted
            && header.len() == 0
            && dialect.delimiter != b','
            && matches!(columns.keys[..], [(0, _)]);
        let start = header_at.map_or(0, |at| self.lines[at].start);
        Ok((!is_plain).then_some(Table { dialect, header, width, columns, start }))
    }
}
