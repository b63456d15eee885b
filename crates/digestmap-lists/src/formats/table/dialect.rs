//! Splits a row of a table into cells.
//!
//! Real tables break RFC 4180: NSRL has stray quotes in names, MalwareBazaar blanks before quotes,
//! hashdeep no quoting at all. A CSV library would refuse those or, worse, join rows silently.

use std::ops::Range;

use crate::bytes::find;
use crate::formats::chunks::{LineEnd, MAX_LINE};
use crate::judge::Cells;
use crate::judge::words::has_hex;

/// How the rows of one table are written.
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
    /// Whether the text ends within its quotes, and they are no stray ones.
    pub is_cut_off: bool,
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
    pub fn cells(self, line: &[u8]) -> Cells<'_> {
        let mut cells = Cells::default();
        self.row(line, (0..line.len(), line.len()), usize::MAX, true, &mut cells);
        cells
    }

    /// Splits the row that starts with `line`, in a table of `width` columns. `None` means that the
    /// row goes on beyond `text`, which cannot be if `is_all`.
    #[inline(always)]
    pub fn row<'a>(
        self,
        text: &'a [u8],
        (line, next): (Range<usize>, usize),
        width: usize,
        is_all: bool,
        cells: &mut Cells<'a>,
    ) -> Option<Row> {
        let (at, mut one_line) =
            (line.start, Row { end: line.end, next, lines: 1, is_cut_off: false });
        let delimiter = self.delimiter;
        cells.0.clear();
        if let Some(fields) = self.unquoted_fields {
            let mut rest = &text[line];
            while cells.len() + 1 < fields
                && let Some(len) = memchr::memchr(self.delimiter, rest)
            {
                cells.0.push(rest[..len].into());
                rest = &rest[len + 1..];
            }
            cells.0.push(rest.into());
            return Some(one_line);
        }
        let reach = &text[..text.len().min(at + MAX_LINE).max(line.end)];
        match (Splitter { delimiter, text: reach, quoting: Quoting::Strict, cells })
            .split(at, line.end)
        {
            Ok(end) if end == line.end => return Some(one_line),
            Ok(end) if cells.len() <= width => {
                let next = LineEnd::Any.line_at(text, end).map_or(end, |(_, next)| next);
                let lines = LineEnd::Any.lines(&text[at..end]).count() as u64;
                return Some(Row { end, next, lines, ..one_line });
            }
            Err(Failure::Unfinished) if !is_all && reach.len() == text.len() => return None,
            // After a stray quote, the line ends as usual, and the next has a digest again.
            Err(Failure::Unfinished) if reach.len() == text.len() && b",;".contains(&delimiter) => {
                let rest = &text[line.end..];
                let has_others = memchr::memchr_iter(b'"', &text[line.clone()]).count() > 1;
                one_line.is_cut_off = !has_hex(rest)
                    && (has_others || rest.is_empty() || !rest.trim_ascii().is_empty());
            }
            _ => {}
        }
        cells.0.clear();
        // Loose quoting takes any line.
        let text = &text[..line.end];
        let _ = Splitter { delimiter, text, quoting: Quoting::Loose, cells }.split(at, line.end);
        Some(one_line)
    }
}

/// Splits one row of `text` into `cells`.
struct Splitter<'a, 'c> {
    delimiter: u8,
    text: &'a [u8],
    quoting: Quoting,
    cells: &'c mut Cells<'a>,
}

impl Splitter<'_, '_> {
    /// Returns where the row that starts `at` ends.
    fn split(mut self, mut at: usize, mut line_end: usize) -> Result<usize, Failure> {
        let text = self.text;
        loop {
            at = self.skip_blanks(at);
            let close = match text.get(at) {
                Some(b'"') => self.quoted(at + 1)?,
                _ => None,
            };
            if let Some(after) = close {
                at = after;
                if at > line_end {
                    line_end = LineEnd::Any.line_at(text, at).map_or(at, |(line, _)| line.end);
                }
            } else {
                let end = match self.delimiter {
                    b' ' => find(&text[..line_end], at, [b' ', b'\t']),
                    delimiter => find(&text[..line_end], at, [delimiter]),
                };
                let end = end.unwrap_or(line_end);
                self.cells.0.push(text[at..end].trim_ascii_end().into());
                at = end;
            }
            if at >= line_end {
                return Ok(line_end);
            }
            at += 1;
        }
    }

    /// Reads the field whose text starts at `start`, and returns where its delimiter is. With loose
    /// quoting, `None` means that the field never closes, so its first quote is text.
    #[inline(always)]
    fn quoted(&mut self, start: usize) -> Result<Option<usize>, Failure> {
        let text = self.text;
        let (mut at, mut has_doubled) = (start, false);
        while let Some(quote) = find(text, at, [b'"']) {
            at = quote + 1;
            let after = if self.delimiter == b' ' { at } else { self.skip_blanks(at) };
            if text
                .get(after)
                .is_none_or(|&byte| byte == self.delimiter || matches!(byte, b'\n' | b'\r'))
            {
                let field = &text[start..quote];
                self.cells.0.push(if has_doubled {
                    undouble(field, b'"').into()
                } else {
                    field.into()
                });
                return Ok(Some(after));
            }
            if self.quoting == Quoting::Strict {
                (text[at] == b'"').then_some(()).ok_or(Failure::Malformed)?;
                (at, has_doubled) = (at + 1, true);
            }
        }
        if self.quoting == Quoting::Strict { Err(Failure::Unfinished) } else { Ok(None) }
    }

    #[inline(always)]
    fn skip_blanks(&self, at: usize) -> usize {
        let is_blank = |&&byte: &&u8| byte == b' ' || byte == b'\t' && self.delimiter != b'\t';
        at + self.text[at..].iter().take_while(is_blank).count()
    }
}

/// `field`, in which each `quote` is doubled, with single ones.
pub(crate) fn undouble(field: &[u8], quote: u8) -> Vec<u8> {
    let mut is_second = false;
    let is_kept = |&byte: &u8| {
        is_second = byte == quote && !is_second;
        byte != quote || is_second
    };
    field.iter().copied().filter(is_kept).collect()
}
