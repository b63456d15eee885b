//! A part of an office document, and the text that is collected for it.

use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use digestmap_unpack::spool::no_room;
use quick_xml::events::BytesStart;

use crate::bytes::{after_last, skip_back};
use crate::error::{Fault, Halt};
use crate::xml_events::MAX_TEXT;

/// A spreadsheet's limits, which bound what a row's number or a cell's repeat count can ask for.
pub(super) const MAX_ROWS: usize = 1 << 20;
pub(super) const MAX_COLUMNS: usize = 1 << 14;

/// A piece of a document, as text.
pub(crate) struct Part<'a> {
    pub name: &'a [u8],
    pub text: std::fs::File,
    pub is_sheet: bool,
    /// The first row that has a formula with no stored value, and no digest in its own text.
    pub uncomputed: Option<u64>,
}

pub(crate) type Visit<'a> = &'a mut dyn FnMut(Part<'_>) -> Result<(), Halt>;

pub(super) fn attribute(element: &BytesStart<'_>, name: &str) -> String {
    let found = element.try_get_attribute(name).ok().flatten();
    found.map_or(String::new(), |found| found.value.into_owned())
}

/// The text of a part, collected in a nameless file.
pub(super) struct Lines<'a> {
    folder: &'a Path,
    file: BufWriter<std::fs::File>,
    /// The line that is being put together.
    pub line: Vec<u8>,
    /// The most cells that a row has had.
    width: usize,
}

impl<'a> Lines<'a> {
    pub fn new(folder: &'a Path) -> Result<Self, Fault> {
        let file = tempfile::tempfile_in(folder).map_err(no_room(folder))?;
        Ok(Self { folder, file: BufWriter::new(file), line: Vec::new(), width: 0 })
    }

    /// Adds `text` to the line, with a blank for each control character. Office writes a carriage
    /// return as `_x000D_`.
    pub fn push(&mut self, mut text: &[u8]) -> Result<(), Fault> {
        while let [first, rest @ ..] = text {
            let (byte, rest) = match text {
                [b'_', b'x', b'0', b'0', b'0' | b'1', _, b'_', rest @ ..] => (b' ', rest),
                _ => (*first.max(&b' '), rest),
            };
            // In a sheet, a cell's first quote would be taken to start a field that spans cells.
            let starts_cell = self.line.last().is_none_or(|last| b"\t\n".contains(last));
            self.line.extend((!starts_cell || !b" \"".contains(&byte)).then_some(byte));
            text = rest;
        }
        if self.line.len() > MAX_TEXT {
            Err(Fault::TooLong("a row", MAX_TEXT >> 20))
        } else {
            Ok(())
        }
    }

    /// Ends a sheet's cell, which stands for `count` cells in a row.
    pub fn end_cell(&mut self, count: usize) -> Result<(), Fault> {
        let cell = after_last(&self.line, |byte| byte == b'\t').to_vec();
        for copy in 1..=count {
            self.line.push(b'\t');
            self.push(if copy < count { &cell } else { b"" })?;
        }
        Ok(())
    }

    /// Ends a sheet's row, which follows `blank` empty ones. It gets as many cells as those above.
    pub fn end_row(&mut self, blank: usize) -> Result<(), Fault> {
        self.line.truncate(skip_back(&self.line, b"\t").len());
        let tabs = memchr::memchr_iter(b'\t', &self.line).count();
        self.width = self.width.max(tabs).min(MAX_COLUMNS);
        self.line.resize(self.line.len() + self.width.saturating_sub(tabs), b'\t');
        self.line.splice(..0, std::iter::repeat_n(b'\n', blank));
        self.end_line()
    }

    pub fn end_line(&mut self) -> Result<(), Fault> {
        self.line.push(b'\n');
        let line = std::mem::take(&mut self.line);
        Ok(self.file.write_all(&line).map_err(no_room(self.folder))?)
    }

    /// The lines so far, to be read from their start.
    pub fn finish(mut self) -> Result<std::fs::File, Fault> {
        self.file.rewind().map_err(no_room(self.folder))?;
        Ok(self.file.into_parts().0)
    }
}
