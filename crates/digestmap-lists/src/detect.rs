//! Chooses a layout from the first lines of a text.

use std::ops::Range;

use crate::chunks::LineEnd;
use crate::columns::{Columns, Survey, list};
use crate::error::Fault;
use crate::fields::{Cells, Dialect};
use crate::lines::{Lines, range_line};
use crate::names::{self, Name, Role, role};
use crate::table::Table;
use crate::token::{self, trim};
use crate::{Format, Options, shapes};

/// Rows that decide what the columns hold.
pub(crate) const SAMPLE_ROWS: usize = 1000;
/// Titles above a header can quote a digest or two.
const DIGESTS_ABOVE_HEADER: usize = 3;
/// Lines above the first row that are tried as its header.
const HEADER_REACH: usize = 200;

pub(crate) enum Layout {
    Lines(Lines, &'static str),
    Table(Box<Table>),
}

/// The first lines of a text.
struct Sample<'a> {
    text: &'a [u8],
    /// Those that are not blank.
    lines: Vec<Range<usize>>,
    /// The positions in `lines` of those that hold a digest, or a damaged one.
    data: Vec<usize>,
    options: &'a Options,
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

/// The cells of `line` as a header, which may stand in a comment.
pub(crate) fn header_cells(line: &[u8], dialect: Dialect) -> Cells {
    let line = trim_start(line);
    // A lone `#` is the name of a column of row numbers.
    let is_name = line.get(1) == Some(&dialect.delimiter) && dialect.delimiter != b' ';
    let marks = line.iter().take_while(|byte| b"#%".contains(byte) && !is_name).count();
    dialect.cells(&line[marks..])
}

pub(crate) fn is_hashdeep(line: &[u8]) -> bool {
    trim_start(line).starts_with(b"%%%%")
}

fn trim_start(line: &[u8]) -> &[u8] {
    line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line)
}

/// Whether a header has columns that are named for digests.
pub(crate) fn names_digests(header: &Cells, options: &Options) -> bool {
    !Columns::by_name(&names_of(header, options), options).keys.is_empty()
}

fn names_of(header: &Cells, options: &Options) -> Vec<Name> {
    header.iter().enumerate().map(|(i, name)| Name::new(name, Some(i), options)).collect()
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

    fn line(&self, position: usize) -> &'a [u8] {
        &self.text[self.lines[position].clone()]
    }

    fn data_lines(&self) -> impl Iterator<Item = &'a [u8]> {
        self.data.iter().map(|&position| self.line(position))
    }

    fn dialects(&self) -> impl Iterator<Item = Dialect> {
        let delimiters: &[u8] = match self.options.format {
            Some(Format::Csv) => b",;|",
            Some(Format::Tsv) => b"\t",
            _ => b",\t;|: ",
        };
        delimiters.iter().copied().map(Dialect::new)
    }

    /// The rows from line `from` on, without comments.
    fn rows(&self, from: usize, dialect: Dialect) -> Vec<Cells> {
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

    /// A table whose header names its digest columns, or the columns that the user chose.
    fn under_header(&self) -> Result<Option<Table>, Fault> {
        let first = self.data.first().copied().unwrap_or(self.lines.len());
        let last = match self.options.text_keys {
            true => self.lines.len().min(HEADER_REACH),
            false => self
                .data
                .get(DIGESTS_ABOVE_HEADER)
                .copied()
                .unwrap_or(self.lines.len().min(first + HEADER_REACH)),
        };
        // The line nearest above the first row is the likeliest.
        let above = (first.saturating_sub(HEADER_REACH)..first).rev();
        let below = (first..last).filter(|at| self.options.text_keys || !self.data.contains(at));
        let mut found = None;
        for position in above.chain(below) {
            // A header in a comment yields to a firm one further up.
            let line = self.line(position);
            let is_firm = !shapes::is_comment(line) || is_hashdeep(line);
            if found.is_some() && !is_firm {
                continue;
            }
            if let Some((dialect, header, rows)) =
                self.dialects().find_map(|dialect| self.try_header(position, dialect))
            {
                found = Some((position, dialect, header, rows));
                if is_firm {
                    break;
                }
            }
        }
        let Some((position, dialect, header, rows)) = found else { return Ok(None) };
        let columns = Columns::choose(&header, &rows, self.options)?;
        // The header may be a repeat, below rows that look like comments.
        let position =
            (0..position).find(|&at| self.line(at) == self.line(position)).unwrap_or(position);
        Ok(Some(Table {
            dialect,
            width: header.len(),
            header,
            columns,
            start: self.lines[position].start,
        }))
    }

    fn try_header(
        &self,
        position: usize,
        mut dialect: Dialect,
    ) -> Option<(Dialect, Cells, Vec<Cells>)> {
        let (line, options) = (self.line(position), self.options);
        let header = header_cells(line, dialect);
        if is_hashdeep(line) {
            dialect.unquoted_fields = Some(header.len());
        }
        let mut by_name = options
            .columns
            .iter()
            .chain(&options.value_column)
            .filter(|name| name.parse::<usize>().is_err())
            .peekable();
        let is_chosen = by_name.peek().is_some();
        let fits = match is_chosen {
            true => {
                by_name.all(|wanted| header.iter().any(|name| names::matches(wanted, name, None)))
            }
            false => {
                !options.text_keys && dialect.delimiter != b':' && names_digests(&header, options)
            }
        };
        if !fits {
            return None;
        }
        let rows = self.rows(position + 1, dialect);
        if is_chosen || dialect.unquoted_fields.is_some() && header.len() > 1 {
            return Some((dialect, header, rows));
        }
        if header.len() == 1 {
            // `MD5` alone is a heading, under which the lengths speak for themselves.
            let declares =
                matches!(role(header.get(0), options), Role::Algorithm(a) if !options.prefers(a));
            let is_first = self.data.first().is_some_and(|&first| position < first);
            let is_bare =
                self.data_lines().all(|line| token::digest(line, None, options).is_some());
            return (declares && is_first && is_bare && !shapes::is_comment(line))
                .then_some((dialect, header, rows));
        }
        // Prose, such as `# MD5;COMMENT` above a mixed list, must prove itself on the rows.
        let is_doubtful = dialect.delimiter == b' ' || shapes::is_comment(line);
        let believed = match is_doubtful {
            true => self.agrees(&header, dialect, position),
            false => rows.is_empty() || self.splits(&header, &rows),
        };
        believed.then_some((dialect, header, rows))
    }

    /// Whether the rows have several fields. If they are good lines as they are, a title could be
    /// posing as their header, so some must also have a digest where it says.
    fn splits(&self, header: &Cells, rows: &[Cells]) -> bool {
        let options = self.options;
        let columns = Columns::by_name(&names_of(header, options), options);
        let lists = |row: &Cells| {
            columns
                .keys
                .iter()
                .any(|(column, _)| token::digest(row.get(*column), None, options).is_some())
        };
        let are_lines = !self.data.is_empty()
            && self.data_lines().all(|line| matches!(shapes::parse(line, options), Ok(Some(_))));
        rows.iter().any(|row| row.len() > 1 && (!are_lines || lists(row)))
    }

    /// Whether most rows have the header's width and digests where it says. A lone digest column
    /// at the start needs no header, and may mix algorithms whatever a comment calls it.
    fn agrees(&self, header: &Cells, dialect: Dialect, position: usize) -> bool {
        let options = self.options;
        let names = names_of(header, options);
        let columns = Columns::by_name(&names, options);
        let by_blanks = dialect.delimiter == b' ';
        // PowerShell's tables and lists are lines that name their algorithm.
        let is_powershell = by_blanks && names.iter().any(|name| name.role == Role::AlgorithmName);
        if is_powershell
            || matches!(columns.keys[..], [(0, _)])
                && (header.len() < 4 || by_blanks || dialect.delimiter == b';')
        {
            return false;
        }
        let below =
            self.data.iter().filter(|&&at| at > position).map(|&at| dialect.cells(self.line(at)));
        let (mut agreeing, mut all) = (0, 0);
        for row in below {
            let mut listed = columns
                .keys
                .iter()
                .map(|(column, _)| token::digest(row.get(*column), None, options).is_some());
            // A comment's `MD5` above a mixed list was only an example.
            let contradicts = |&(column, role): &(usize, Role)| match (
                role,
                token::digest(row.get(column), None, options),
            ) {
                (Role::Algorithm(named), Some(digest)) => {
                    named.digest_len() != digest.bytes().len()
                }
                _ => false,
            };
            if columns.keys.len() == 1 && contradicts(&columns.keys[0]) {
                return false;
            }
            all += 1;
            agreeing += usize::from(match by_blanks {
                true => listed.all(|listed| listed),
                false => {
                    row.len() == header.len() && (columns.is_typed() || listed.any(|listed| listed))
                }
            });
        }
        agreeing * 2 > all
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
