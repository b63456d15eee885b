//! Rows of CSV that a spreadsheet and a program both read rightly.
//!
//! The csv crate would do only the doubling of quotes: what to quote and to guard is decided here.

use digestmap_support::escape;

use super::fields::Cell;

/// The cells of the row that is being written, under the names of their columns.
pub struct Row {
    cells: Vec<(String, Vec<u8>)>,
    /// Whether control characters in users' text must be escaped.
    is_terminal: bool,
}

impl Row {
    /// A row that holds the header.
    pub fn header(columns: &[&str], is_terminal: bool) -> Self {
        Self {
            cells: columns.iter().map(|&name| (name.into(), name.into())).collect(),
            is_terminal,
        }
    }

    /// Fills the column that has this `name`, if there is one.
    pub fn put(&mut self, name: &str, cell: Cell<'_>) {
        let Some((_, out)) = self.cells.iter_mut().find(|(own, _)| *own == name) else { return };
        out.clear();
        match cell {
            Cell::Text(text) if self.is_terminal => push_text(out, &escape::printable(text)),
            Cell::Text(text) => push_text(out, &escape::text(text)),
            _ => cell.push_bare(out),
        }
    }

    /// Adds the row to `out`, without its line's end, and empties it.
    pub fn take(&mut self, out: &mut Vec<u8>) {
        for (i, (_, cell)) in self.cells.iter_mut().enumerate() {
            out.extend((i > 0).then_some(b','));
            out.append(cell);
        }
    }
}

/// Only the plainest text goes without quotes. Some spreadsheets split at `;` or a tab, and some readers
/// take a line that starts with `#` or `//` for a comment.
fn push_text(out: &mut Vec<u8>, text: &str) {
    let is_plain =
        |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'/' | b'.' | b'_' | b'-');
    let needs_guard = text.starts_with(['\'', '\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if !needs_guard && text.bytes().all(is_plain) && !text.starts_with("//") {
        return out.extend_from_slice(text.as_bytes());
    }
    out.extend_from_slice(if needs_guard { b"\"'" } else { b"\"" });
    for byte in text.bytes() {
        match byte {
            b'"' => out.extend_from_slice(b"\"\""),
            // Readers of CSV stop at a NUL, or refuse the file.
            0 => out.extend_from_slice(b"\\x00"),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
