//! The first lines of a text, from which its layout is chosen.

use std::ops::Range;

use crate::bytes::trim;
use crate::formats::chunks::LineEnd;
use crate::formats::inline::context;
use crate::formats::lines::shapes;
use crate::formats::table::dialect::Dialect;
use crate::judge::columns::SAMPLE_ROWS;
use crate::judge::spelling::is_digest;
use crate::judge::{Cells, damage, words};
use crate::{Format, Options};

pub(crate) struct Sample<'a> {
    pub text: &'a [u8],
    /// The lines that are not blank.
    pub lines: Vec<Range<usize>>,
    /// The positions in `lines` of those that hold a digest, or a damaged one.
    pub data: Vec<usize>,
    pub options: &'a Options,
}

impl<'a> Sample<'a> {
    pub fn new(text: &'a [u8], options: &'a Options) -> Self {
        let mut sample = Self { text, lines: Vec::new(), data: Vec::new(), options };
        for line in LineEnd::Any.lines(text).filter(|line| !trim(&text[line.clone()]).is_empty()) {
            if is_data(&text[line.clone()], options) {
                sample.data.push(sample.lines.len());
            }
            sample.lines.push(line);
            if sample.data.len() == SAMPLE_ROWS {
                break;
            }
        }
        sample
    }

    pub fn line(&self, position: usize) -> &'a [u8] {
        &self.text[self.lines[position].clone()]
    }

    pub fn data_lines(&self) -> impl Iterator<Item = &'a [u8]> {
        self.data.iter().map(|&position| self.line(position))
    }

    pub fn dialects(&self) -> impl Iterator<Item = Dialect> {
        let delimiters: &[u8] = match self.options.format {
            Some(Format::Csv) => b",;|",
            Some(Format::Tsv) => b"\t",
            _ => b",\t;|: ",
        };
        delimiters.iter().copied().map(Dialect::new)
    }

    /// The rows from line `from` on, without comments.
    pub fn rows(&self, from: usize, dialect: Dialect) -> Vec<Cells<'a>> {
        let (mut rows, mut next) = (Vec::new(), 0);
        for line in self.lines[from..].iter().take(4 * SAMPLE_ROWS) {
            if line.start >= next
                && (self.options.text_keys || !shapes::is_comment(&self.text[line.clone()]))
            {
                let mut cells = Cells::default();
                let row =
                    dialect.row(self.text, (line.clone(), line.end), usize::MAX, true, &mut cells);
                next = row.map_or(0, |row| row.next);
                rows.push(cells);
            }
        }
        rows
    }
}

/// Whether `line` holds a digest that stands on its own, or what is left of one.
fn is_data(line: &[u8], options: &Options) -> bool {
    let stands_alone = |word: Range<usize>| context::part_of(line, &word).is_none();
    let mut pieces = line.split(|&byte| shapes::is_separator(byte));
    let is_damaged = |word| damage::looks_damaged(word, options) && !damage::is_guid(word);
    let mut has_word = || {
        words::hex_words(line, options).any(stands_alone)
            || pieces.any(|word| is_digest(word, options) || is_damaged(word))
    };
    options.text_keys || is_digest(line, options) || !shapes::is_comment(line) && has_word()
}
