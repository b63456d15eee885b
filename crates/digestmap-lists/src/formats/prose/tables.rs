//! The tables within a report: Markdown's, AsciiDoc's, and pasted CSV.

use digestmap::ValueKind;

use crate::Reason;
use crate::bytes::{contains, trim};
use crate::formats::inline::context::only_file;
use crate::formats::table::dialect::Dialect;
use crate::formats::table::row;
use crate::judge::columns::names_of;
use crate::judge::words::holds_digest;
use crate::judge::{Cells, Columns, Evidence, Judge, Name, Place, damage};

/// A longer line, or one with a longer cell, is a paragraph that happens to have commas.
const LONGEST_HEADER: usize = 2000;
const LONGEST_NAME: usize = 50;

#[derive(Default)]
pub(crate) struct Tables {
    current: Option<(Dialect, Columns)>,
    /// The row above, which a rule below it would make a header.
    row_above: Vec<u8>,
    /// Whether an AsciiDoc table has just opened, so that its header comes next.
    is_opened: bool,
    /// Whether the next line starts a row. In AsciiDoc, a row can go on over several lines.
    pub starts_row: bool,
}

impl Tables {
    /// Judges `text` if it is a row of the current table, and says whether it is.
    pub fn read_row(&mut self, judge: &mut Judge<'_>, text: &[u8]) -> bool {
        let starts_row = std::mem::take(&mut self.starts_row);
        self.is_opened = false;
        let Some((dialect, columns)) = &mut self.current else { return false };
        let (cells, width) = (cells(*dialect, text), columns.fields.len());
        let is_start = starts_row && text.starts_with(b"|") && (2..width).contains(&cells.len());
        let is_row = (cells.len() == width || is_start) && holds_digest(text, judge.options);
        if is_row {
            // If no header says where the labels are, they are the names of files.
            let file =
                || only_file(text).and_then(|name| cells.iter().position(|cell| cell == name));
            columns.value = columns
                .value
                .or_else(|| file().filter(|_| judge.options.values == Some(ValueKind::Label)));
            row::read(judge, columns, cells.len(), |column| cells.get(column));
        }
        is_row
    }

    /// Follows the rules, headers and rows that have no digest, and says whether `text` is one with
    /// bars. `heading` gives what the heading above says.
    pub fn text_line(
        &mut self,
        judge: &mut Judge<'_>,
        text: &[u8],
        heading: impl Fn(&mut Judge<'_>) -> Evidence,
    ) -> bool {
        let (is_opened, bars) = (std::mem::take(&mut self.is_opened), Dialect::new(b'|'));
        let above = std::mem::take(&mut self.row_above);
        let mut table_under = |dialect, text: &[u8], is_marked| {
            let mut columns = header(judge, dialect, text, is_marked)?;
            // Under `## Imphashes`, a column called `Hash` holds those.
            let heading = heading(judge);
            for field in &mut columns.fields {
                if field.evidence == Evidence::Digest && heading.reason() == Some(Reason::NotFile) {
                    field.evidence = heading;
                }
            }
            Some((dialect, columns))
        };
        self.starts_row = is_opened;
        if text.starts_with(b"|===") {
            (self.current, self.is_opened) = (None, true);
        } else if !text.iter().any(u8::is_ascii_alphanumeric) {
            if text.contains(&b'-') && !above.is_empty() {
                self.current = table_under(bars, &above, true);
            }
        } else if text.len() > LONGEST_HEADER {
            return false;
        } else if text.contains(&b'|') {
            self.current = table_under(bars, text, is_opened).or(self.current.take());
            self.row_above = text.to_vec();
        } else {
            let mut marks = b"\t,;".iter().filter(|mark| text.contains(mark));
            let table = marks.find_map(|&mark| table_under(Dialect::new(mark), text, false));
            let is_row = |(dialect, columns): &(Dialect, Columns)| {
                dialect.delimiter != b'|' && cells(*dialect, text).len() == columns.fields.len()
            };
            self.current = table.or(self.current.take().filter(is_row));
            return false;
        }
        true
    }
}

/// The columns that `text` names, if they tell anything. Unless it `is_marked` as a header, one of
/// them must be named for digests.
fn header(judge: &Judge<'_>, dialect: Dialect, text: &[u8], is_marked: bool) -> Option<Columns> {
    let mentions = [&b"md5"[..], b"sha", b"hash"].iter().any(|word| contains(text, word));
    let header = (is_marked || mentions).then(|| cells(dialect, text))?;
    let names = names_of(&header, header.len(), judge.options);
    let tells = |name: &Name| name.says_digest() || name.evidence(Place::Sentence).leaves_out();
    // `| SHA-256 | n/a |` is a row of a table that runs downwards.
    let is_pair = header.len() == 2 && damage::is_blank(header.get(1));
    let is_header = match is_marked {
        true => names.iter().any(tells),
        false => {
            names.iter().any(Name::is_exact_digest)
                && !is_pair
                && header.iter().all(|cell| cell.len() <= LONGEST_NAME)
        }
    };
    is_header.then(|| Columns::in_report(&names, judge.options))
}

/// The cells of a row, without the bars at its ends.
fn cells(dialect: Dialect, text: &[u8]) -> Cells<'_> {
    if dialect.delimiter != b'|' {
        return dialect.cells(text);
    }
    let text = text.strip_prefix(b"|").unwrap_or(text);
    let text = text.strip_suffix(b"|").unwrap_or(text);
    Cells(text.split(|&byte| byte == b'|').map(|cell| trim(cell).into()).collect())
}
