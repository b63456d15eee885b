//! Tables in text, with a delimiter between their cells: CSV, TSV, hashdeep and the like.

use digestmap_support::escape::excerpt;

use super::dialect::Dialect;
use super::row;
use crate::bytes::{is_number, skip, trim};
use crate::error::Fault;
use crate::formats::chunks::LineEnd;
use crate::formats::lines::shapes;
use crate::judge::columns::{named_keys, names_of};
use crate::judge::spelling::is_digest;
use crate::judge::words::{SHORTEST_HEX, has_hex};
use crate::judge::{Cells, Columns, Evidence, Judge};
use crate::{Options, Reason};

/// Files that were joined have one before each header.
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub(crate) struct Delimited {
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
    let line = skip(line, BYTE_ORDER_MARK);
    // Zeek names its fields after a word of its own.
    let line = line.strip_prefix(b"#fields\t").unwrap_or(line);
    // A lone `#` is the name of a column of row numbers.
    let is_name = line.get(1) == Some(&dialect.delimiter) && dialect.delimiter != b' ';
    let marks = line.iter().take_while(|byte| b"#%".contains(byte) && !is_name).count();
    dialect.cells(&line[marks..])
}

pub(crate) fn is_hashdeep(line: &[u8]) -> bool {
    skip(line, BYTE_ORDER_MARK).starts_with(b"%%%%")
}

impl Delimited {
    /// Parses the whole rows of `text`, and returns their length.
    pub fn parse(&self, judge: &mut Judge<'_>, text: &[u8], is_all: bool) -> usize {
        let (mut cells, mut at) = (Cells::default(), 0);
        let has_nul = memchr::memchr(0, text).is_some() && !judge.options.text_keys;
        while let Some((line, next)) = LineEnd::Any.line_at(text, at).filter(|_| !judge.stopped()) {
            let (mut next, mut lines) = (next, 1);
            let whole = &text[line.clone()];
            if trim(whole).iter().all(|&byte| byte == self.dialect.delimiter) {
                // A spreadsheet's empty row.
            } else if let Some(evidence) = self.as_comment(whole, judge.options) {
                judge.row(line, |judge| judge.leave_all(whole, evidence));
                self.check_header(judge, whole);
            } else {
                let Some(row) =
                    self.dialect.row(text, (line, next), self.width, is_all, &mut cells)
                else {
                    return at;
                };
                (next, lines) = (row.next, row.lines);
                if row.is_cut_off {
                    judge.fault(b"", Fault::broken("the table is cut off within quotes"));
                }
                let whole = &text[at..row.end];
                if !judge.row(at..row.end, |judge| self.read_row(judge, whole, &cells)) {
                    self.check_header(judge, whole);
                    if has_nul && whole.contains(&0) {
                        judge.fault(b"\0", Fault::NulBytes);
                    }
                }
            }
            judge.result.line += lines;
            at = next;
        }
        text.len()
    }

    /// The evidence on the words of `line`, if it is a comment. A row can start with `#` too: its
    /// first cell may be a file's name such as `#a.txt#`, or a number such as `# 1`.
    #[inline(always)]
    fn as_comment(&self, line: &[u8], options: &Options) -> Option<Evidence> {
        let is_plain =
            matches!(line, [b'1'..=b'9' | b'A'..=b'z', ..] | [b'"', b'0'..=b'9' | b'A'..=b'z', ..]);
        if is_plain || options.text_keys || !shapes::is_comment(line) {
            return None;
        }
        let cells = self.dialect.cells(line);
        let is_listed = self.columns.keys.iter().any(|&key| is_digest(cells.get(key), options));
        let is_prose =
            matches!(skip(trim(line), b"#"), [b' ' | b'0'..=b'9' | b'-' | b';' | b'%', ..]);
        match is_listed && (!self.columns.is_key(0) || options.is_base64()) {
            true if !is_prose || is_number(skip(cells.get(0), b"# ")) => None,
            true => Some(Evidence::Guess(Reason::Comment)),
            false => Some(Evidence::Not(Reason::Comment)),
        }
    }

    #[inline(always)]
    fn read_row(&self, judge: &mut Judge<'_>, text: &[u8], cells: &Cells<'_>) {
        let options = judge.options;
        // The header is no row, even where its words would pass for keys or for damage.
        if cells.get(0) == self.header.get(0) && cells.iter().eq(self.header.iter()) {
            return judge.leave_all(text, Evidence::Not(Reason::Name));
        }
        if cells.len() == self.width || options.text_keys {
            return row::read(judge, &self.columns, cells.len(), |column| cells.get(column));
        }
        // An unquoted delimiter in a name shifts the columns after it, and so does a missing cell.
        // With digests still where they belong, the other cells are a note beside the table.
        let is_in_place = |&key: &usize| key < self.width && has_hex(cells.get(key));
        let is_shifted = self.header.len() > 0 && !self.columns.keys.iter().any(is_in_place);
        let is_faulty = |column| {
            is_shifted && is_digest(cells.get(column), options) && !options.takes(Reason::Column)
        };
        for column in (0..cells.len()).filter(|&column| is_faulty(column)) {
            judge.fault(cells.get(column), Fault::Misplaced(excerpt(text)));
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
        let is_word = |cell: &[u8]| {
            cell.len() < SHORTEST_HEX && cell.first().is_some_and(u8::is_ascii_alphabetic)
        };
        let has_names = self.header.len() > 0 && !options.text_keys && !self.columns.is_typed();
        has_names
            && !(is_repeat || is_prose)
            && cells.len() >= self.width.min(2)
            && cells.iter().all(is_word)
            && !named_keys(&names_of(&cells, cells.len(), options), options).is_empty()
    }

    #[cold]
    fn check_header(&self, judge: &mut Judge<'_>, line: &[u8]) {
        let may_name =
            [&b"md5"[..], b"sha", b"hash"].iter().any(|word| crate::bytes::contains(line, word));
        if may_name && self.is_other_header(line, judge.options) {
            judge.fault(line, Fault::LateHeader);
        }
    }
}
