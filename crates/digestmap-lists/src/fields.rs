//! Splits a row of a table into cells.
//!
//! Real tables break RFC 4180: NSRL has stray quotes in names, MalwareBazaar blanks before quotes,
//! hashdeep no quoting at all. A CSV library would refuse those or, worse, join rows silently.

use std::ops::Range;

use crate::chunks::{LineEnd, MAX_LINE};

/// The cells of one row, unquoted.
#[derive(Clone, Default)]
pub(crate) struct Cells {
    text: Vec<u8>,
    cells: Vec<Range<usize>>,
}

impl Cells {
    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    pub fn push(&mut self, cell: &[u8]) {
        self.text.extend_from_slice(cell);
        self.close();
    }

    fn close(&mut self) {
        self.cells.push(self.cells.last().map_or(0, |last| last.end)..self.text.len());
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// A short row's missing cells are empty.
    pub fn get(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| &self.text[cell.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|column| self.get(column))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Dialect {
    /// A blank stands for any run of blanks and tabs.
    pub delimiter: u8,
    /// For hashdeep: there is no quoting, and this many fields, of which the last takes the rest.
    pub unquoted_fields: Option<usize>,
}

/// Where a row ends.
pub(crate) struct Row {
    pub end: usize,
    pub next: usize,
    pub lines: u64,
}

#[derive(PartialEq)]
enum Quoting {
    /// As RFC 4180 has it: `""` is a quote, and a field can span lines.
    Strict,
    /// A quote closes its field if the delimiter follows; any other is text.
    Loose,
}

enum Failure {
    Malformed,
    /// The text ends inside a quoted field.
    Unfinished,
}

impl Dialect {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, unquoted_fields: None }
    }

    pub fn name(self) -> &'static str {
        match self.delimiter {
            _ if self.unquoted_fields.is_some() => "hashdeep",
            b',' => "CSV",
            b'\t' => "TSV",
            b';' => "table with semicolons",
            b'|' => "table with bars",
            b':' => "table with colons",
            _ => "table with blanks",
        }
    }

    /// The cells of a line that is a whole row.
    pub fn cells(self, line: &[u8]) -> Cells {
        let mut cells = Cells::default();
        self.row(line, 0, usize::MAX, true, &mut cells);
        cells
    }

    /// Splits the row that starts at `at`, in a table of `width` columns. `None` means that the row
    /// goes on beyond `text`, which cannot be if `is_all`.
    pub fn row(
        self,
        text: &[u8],
        at: usize,
        width: usize,
        is_all: bool,
        cells: &mut Cells,
    ) -> Option<Row> {
        let (line, next) = LineEnd::Any.line_at(text, at).unwrap_or((at..at, at));
        let one_line = Row { end: line.end, next, lines: 1 };
        cells.clear();
        if let Some(fields) = self.unquoted_fields {
            text[line]
                .splitn(fields, |&byte| byte == self.delimiter)
                .for_each(|cell| cells.push(cell));
            return Some(one_line);
        }
        let reach = &text[..text.len().min(at + MAX_LINE).max(line.end)];
        match self.split(reach, at, line.end, Quoting::Strict, cells) {
            Ok(end) if end == line.end => return Some(one_line),
            Ok(end) if cells.len() <= width => {
                let next = LineEnd::Any.line_at(text, end).map_or(end, |(_, next)| next);
                return Some(Row {
                    end,
                    next,
                    lines: LineEnd::Any.lines(&text[at..end]).count() as u64,
                });
            }
            Err(Failure::Unfinished) if !is_all && reach.len() == text.len() => return None,
            _ => {}
        }
        cells.clear();
        // Loose quoting takes any line.
        let _ = self.split(&text[..line.end], at, line.end, Quoting::Loose, cells);
        Some(one_line)
    }

    /// Returns where the row ends.
    fn split(
        self,
        text: &[u8],
        mut at: usize,
        mut line_end: usize,
        quoting: Quoting,
        cells: &mut Cells,
    ) -> Result<usize, Failure> {
        loop {
            at = self.skip_blanks(text, at);
            let close = match text.get(at) {
                Some(b'"') => self.quoted(text, at + 1, &quoting, cells)?,
                _ => None,
            };
            if let Some(after) = close {
                at = after;
                if at > line_end {
                    line_end = LineEnd::Any.line_at(text, at).map_or(at, |(line, _)| line.end);
                }
            } else {
                let rest = &text[at..line_end];
                let len = match self.delimiter {
                    b' ' => memchr::memchr2(b' ', b'\t', rest),
                    delimiter => memchr::memchr(delimiter, rest),
                };
                cells.push(rest[..len.unwrap_or(rest.len())].trim_ascii_end());
                at += len.unwrap_or(rest.len());
            }
            if at >= line_end {
                return Ok(line_end);
            }
            at += 1;
        }
    }

    /// Reads the field whose text starts at `at`, and returns where its delimiter is. With loose
    /// quoting, `None` means that the field never closes, so its first quote is text.
    fn quoted(
        self,
        text: &[u8],
        mut at: usize,
        quoting: &Quoting,
        cells: &mut Cells,
    ) -> Result<Option<usize>, Failure> {
        let start = cells.text.len();
        while let Some(len) = memchr::memchr(b'"', &text[at..]) {
            cells.text.extend_from_slice(&text[at..at + len]);
            at += len + 1;
            let after = if self.delimiter == b' ' { at } else { self.skip_blanks(text, at) };
            if text.get(after).is_none_or(|&byte| [self.delimiter, b'\n', b'\r'].contains(&byte)) {
                cells.close();
                return Ok(Some(after));
            }
            if *quoting == Quoting::Strict {
                (text[at] == b'"').then_some(()).ok_or(Failure::Malformed)?;
                at += 1;
            }
            cells.text.push(b'"');
        }
        cells.text.truncate(start);
        if *quoting == Quoting::Strict { Err(Failure::Unfinished) } else { Ok(None) }
    }

    fn skip_blanks(self, text: &[u8], at: usize) -> usize {
        let is_blank = |&&byte: &&u8| byte == b' ' || byte == b'\t' && self.delimiter != b'\t';
        at + text[at..].iter().take_while(is_blank).count()
    }
}
