//! Finds the line that names a table's columns, among titles and comments.

use crate::columns::Columns;
use crate::detect::Sample;
use crate::error::Fault;
use crate::fields::{Cells, Dialect};
use crate::names::{self, Name, Role, role};
use crate::table::Table;
use crate::{Options, shapes, token};

/// Titles above a header can quote a digest or two.
const DIGESTS_ABOVE_HEADER: usize = 3;
/// Lines above the first row that are tried as its header.
const HEADER_REACH: usize = 200;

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

impl Sample<'_> {
    /// A table whose header names its digest columns, or the columns that the user chose.
    pub fn under_header(&self) -> Result<Option<Table>, Fault> {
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
}
