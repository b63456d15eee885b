//! Parses the rows of a table. A quoted field can span lines, so only a reading from the start
//! knows where a row begins: tables are parsed on one thread.

use crate::chunks::LineEnd;
use crate::columns::Columns;
use crate::error::Fault;
use crate::fields::{Cells, Dialect};
use crate::header::{header_cells, is_hashdeep, names_digests};
use crate::job::Job;
use crate::token::{self, trim};
use crate::{Options, shapes};

pub(crate) struct Table {
    pub dialect: Dialect,
    /// Empty if the table has none.
    pub header: Cells,
    pub width: usize,
    pub columns: Columns,
    /// Where the header starts. Lines before it are titles, or stand alone.
    pub start: usize,
}

impl Table {
    /// Parses the whole rows of `text`, and returns their length.
    pub fn parse(&self, job: &mut Job, text: &[u8], is_all: bool, options: &Options) -> usize {
        let (mut cells, mut at) = (Cells::default(), 0);
        while let Some((line, next)) = LineEnd::Any.line_at(text, at) {
            let (mut next, mut lines) = (next, 1);
            let line = &text[line];
            let outcome = if trim(line).iter().all(|&byte| byte == self.dialect.delimiter) {
                None
            } else if self.is_comment(line, options) {
                Some(self.check_header(line, options).map(|_| false))
            } else {
                let Some(row) = self.dialect.row(text, at, self.width, is_all, &mut cells) else {
                    break;
                };
                (next, lines) = (row.next, row.lines);
                job.start_row(at..row.end);
                Some(self.read_row(&text[at..row.end], &cells, job, options))
            };
            if outcome.is_some_and(|outcome| !job.end_row(outcome, options)) {
                return text.len();
            }
            job.tally.lines += lines;
            at = next;
        }
        at
    }

    /// A row can start with `#` too, if its first cell is a file's name.
    fn is_comment(&self, line: &[u8], options: &Options) -> bool {
        if options.text_keys || !shapes::is_comment(line) {
            return false;
        }
        let cells = self.dialect.cells(line);
        let is_listed =
            |(column, _): &(usize, _)| token::digest(cells.get(*column), None, options).is_some();
        let first_is_key = self.columns.keys.iter().any(|(column, _)| *column == 0);
        let is_prose = matches!(
            trim(line),
            [b'#', b' ' | b'0'..=b'9', ..] | [b'#', b'#', ..] | [b'-' | b';' | b'%', ..]
        );
        is_prose || first_is_key || !self.columns.keys.iter().any(is_listed)
    }

    fn read_row(
        &self,
        row: &[u8],
        cells: &Cells,
        job: &mut Job,
        options: &Options,
    ) -> Result<bool, Fault> {
        if options.text_keys {
            let is_header = cells.iter().eq(self.header.iter());
            return if is_header { Ok(false) } else { self.columns.read(cells, job, options) };
        }
        // An unquoted delimiter in a name shifts the columns after it.
        let filled = (0..cells.len()).rev().find(|&column| !cells.get(column).is_empty());
        if self.header.len() > 0
            && filled >= Some(self.width)
            && self.columns.has_stray_digest(cells, options)
        {
            return Err(Fault::misplaced(row));
        }
        if self.columns.read(cells, job, options)? {
            return Ok(true);
        }
        if !self.check_header(row, options)?
            && cells.len() < self.width
            && token::holds_digest(row, options)
        {
            return Err(Fault::misplaced(row));
        }
        if row.contains(&0) {
            shapes::parse(row, options)?;
        }
        Ok(false)
    }

    /// Whether `line` is the header again, as in joined files. Another header is a fault.
    fn check_header(&self, line: &[u8], options: &Options) -> Result<bool, Fault> {
        let cells = header_cells(line, Dialect::new(self.dialect.delimiter));
        let same = |(a, b): (&[u8], &[u8])| trim(a).eq_ignore_ascii_case(trim(b));
        if cells.len() == self.header.len() && cells.iter().zip(self.header.iter()).all(same) {
            return Ok(true);
        }
        let is_prose = shapes::is_comment(line) && !is_hashdeep(line);
        let is_word =
            |cell: &[u8]| cell.len() < 32 && cell.first().is_some_and(u8::is_ascii_alphabetic);
        let is_whole = cells.len() >= self.width.min(2) && cells.iter().all(is_word);
        if !is_prose
            && is_whole
            && self.header.len() > 0
            && !self.columns.is_typed()
            && names_digests(&cells, options)
        {
            return Err(Fault::fatal(
                "a table with other columns starts here",
                "give each table as a file of its own",
            ));
        }
        Ok(false)
    }
}
