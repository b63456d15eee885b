//! The rows of a regular table.

use super::chunks::LineEnd;
use super::fields::Dialect;
use super::{prose, row, shapes};
use crate::bytes::trim;
use crate::error::{FIX_OR_SKIP, Fault};
use crate::judge::cells::Cells;
use crate::judge::claim::{Claim, Field};
use crate::judge::columns::{Columns, named_keys, names_of};
use crate::judge::natural::Natural;
use crate::judge::spelling::is_digest;
use crate::judge::verdict::Judge;
use crate::judge::words::has_hex;
use crate::options::Options;
use crate::reason::Reason;

pub(crate) struct Table {
    pub dialect: Dialect,
    /// Empty if the table has none.
    pub header: Cells<'static>,
    pub width: usize,
    pub columns: Columns,
    /// Where the header starts. Lines before it are titles, or stand alone.
    pub start: usize,
}

/// The cells of `line` as a header, which may stand in a comment.
pub(crate) fn header_cells(line: &[u8], dialect: Dialect) -> Cells<'_> {
    let line = trim_start(line);
    // Zeek names its fields after a word of its own.
    let line = line.strip_prefix(b"#fields\t").unwrap_or(line);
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

impl Table {
    /// Parses the whole rows of `text`, and returns their length.
    pub fn parse(&self, judge: &mut Judge<'_>, text: &[u8], is_all: bool) -> usize {
        let (mut cells, mut at) = (Cells::default(), 0);
        let has_nul = memchr::memchr(0, text).is_some() && !judge.options.text_keys;
        while let Some((line, next)) = LineEnd::Any.line_at(text, at).filter(|_| !judge.stopped()) {
            let (mut next, mut lines) = (next, 1);
            let whole = &text[line.clone()];
            if trim(whole).iter().all(|&byte| byte == self.dialect.delimiter) {
                // A spreadsheet's empty row.
            } else if self.is_comment(whole, judge.options) {
                judge.row(line, |judge| {
                    prose::cell(
                        judge,
                        whole,
                        Field::new(Claim::Not(Reason::Comment)),
                        &Natural::NONE,
                    );
                });
                self.check_header(judge, whole);
            } else {
                let Some(row) =
                    self.dialect.row(text, (line, next), self.width, is_all, &mut cells)
                else {
                    return at;
                };
                (next, lines) = (row.next, row.lines);
                let whole = &text[at..row.end];
                if !judge.row(at..row.end, |judge| self.read_row(judge, whole, &cells)) {
                    self.check_header(judge, whole);
                    if has_nul && whole.contains(&0) {
                        let cause =
                            "the line holds NUL bytes, so the file is damaged or mixes encodings";
                        judge.fault(b"\0", Fault::line(cause, FIX_OR_SKIP));
                    }
                }
            }
            judge.sheet.line += lines;
            at = next;
        }
        text.len()
    }

    /// A row can start with `#` too, if its first cell is a file's name.
    #[inline(always)]
    fn is_comment(&self, line: &[u8], options: &Options) -> bool {
        let is_plain =
            matches!(line, [b'1'..=b'9' | b'A'..=b'z', ..] | [b'"', b'0'..=b'9' | b'A'..=b'z', ..]);
        if is_plain || options.text_keys || !shapes::is_comment(line) {
            return false;
        }
        let cells = self.dialect.cells(line);
        let is_prose = matches!(
            trim(line),
            [b'#', b' ' | b'0'..=b'9', ..] | [b'#', b'#', ..] | [b'-' | b';' | b'%', ..]
        );
        let is_listed = self.columns.keys().any(|column| is_digest(cells.get(column), options));
        is_prose && !is_digest(cells.get(0), options)
            || self.columns.is_key(0) && !options.is_base64()
            || !is_listed
    }

    #[inline(always)]
    fn read_row(&self, judge: &mut Judge<'_>, text: &[u8], cells: &Cells<'_>) {
        let options = judge.options;
        // The header is no row, even where its words would pass for keys or for damage.
        if cells.get(0) == self.header.get(0) && cells.iter().eq(self.header.iter()) {
            return judge.all_words(text, Claim::Not(Reason::Name), &Natural::NONE);
        }
        if cells.len() == self.width || options.text_keys {
            return row::read(judge, &self.columns, cells.len(), |column| cells.get(column));
        }
        // An unquoted delimiter in a name shifts the columns after it, and so does a missing cell.
        let is_stray =
            |column: usize| !self.columns.is_key(column) && is_digest(cells.get(column), options);
        let is_shifted = match (self.width..cells.len()).any(|column| !cells.get(column).is_empty())
        {
            true => self.header.len() > 0,
            false => {
                cells.len() < self.width && !self.columns.keys().any(|key| has_hex(cells.get(key)))
            }
        };
        let is_faulty =
            |column: usize| is_shifted && is_stray(column) && !options.takes(Reason::Column);
        for column in (0..cells.len()).filter(|&column| is_faulty(column)) {
            judge.fault(cells.get(column), Fault::misplaced(text));
        }
        row::read(judge, &self.columns, cells.len(), |column| {
            if is_faulty(column) { b"" } else { cells.get(column) }
        });
    }

    /// Whether `line`, which lists nothing, is the header of a table with other columns.
    pub fn is_other_header(&self, line: &[u8], options: &Options) -> bool {
        let cells = header_cells(line, Dialect::new(self.dialect.delimiter));
        let same = |(a, b): (&[u8], &[u8])| trim(a).eq_ignore_ascii_case(trim(b));
        let is_repeat =
            cells.len() == self.header.len() && cells.iter().zip(self.header.iter()).all(same);
        let is_prose = shapes::is_comment(line) && !is_hashdeep(line);
        let is_word =
            |cell: &[u8]| cell.len() < 32 && cell.first().is_some_and(u8::is_ascii_alphabetic);
        !(is_repeat
            || is_prose
            || options.text_keys
            || self.header.len() == 0
            || self.columns.is_typed())
            && cells.len() >= self.width.min(2)
            && cells.iter().all(is_word)
            && !named_keys(&names_of(&cells, cells.len(), options), options).is_empty()
    }

    #[cold]
    fn check_header(&self, judge: &mut Judge<'_>, line: &[u8]) {
        let may_name =
            [&b"md5"[..], b"sha", b"hash"].iter().any(|word| crate::bytes::contains(line, word));
        if may_name && self.is_other_header(line, judge.options) {
            let remedy = "give each table as a file of its own, or pass --format text";
            judge.fault(line, Fault::fatal("a table with other columns starts here", remedy));
        }
    }
}
