//! Cuts a stream of text into chunks of whole lines.

use std::io::{self, Read};
use std::ops::Range;

use crate::bytes::read_once;
use crate::error::Fault;

/// Large enough that handing it to a thread costs nothing, small enough to stay in the cache.
pub(crate) const CHUNK: usize = 256 << 10;
/// The longest line, or row of a table.
pub(crate) const MAX_LINE: usize = 1 << 20;

/// The longest JSON string or SQL row. MISP events carry whole attachments in their strings.
pub(crate) const MAX_VALUE: usize = 16 << 20;

/// What ends a line.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum LineEnd {
    /// LF, CRLF or CR.
    #[default]
    Any,
    /// NUL alone, as `md5sum -z` writes.
    Nul,
}

impl LineEnd {
    /// The line that starts at `at`, without its end, and where the next one starts.
    #[inline(always)]
    pub fn line_at(self, text: &[u8], at: usize) -> Option<(Range<usize>, usize)> {
        let rest = text.get(at..).filter(|rest| !rest.is_empty())?;
        let len = match self {
            Self::Any => memchr::memchr2(b'\n', b'\r', rest),
            Self::Nul => memchr::memchr(0, rest),
        };
        let Some(len) = len else { return Some((at..text.len(), text.len())) };
        Some((at..at + len, at + len + 1 + usize::from(rest[len..].starts_with(b"\r\n"))))
    }

    /// Every line of `text`.
    pub fn lines(self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let first = self.line_at(text, 0);
        std::iter::successors(first, move |(_, next)| self.line_at(text, *next))
            .map(|(line, _)| line)
    }

    /// The length of the whole lines in `text`.
    pub fn whole_len(self, text: &[u8]) -> usize {
        let last = match self {
            Self::Any => memchr::memrchr2(b'\n', b'\r', text),
            Self::Nul => memchr::memrchr(0, text),
        };
        last.map_or(0, |last| last + 1)
    }
}

pub(crate) struct Chunks<'a> {
    input: &'a mut dyn Read,
    /// Whether to take whatever one read gives, rather than wait for a full chunk.
    pub prompt: bool,
    pub line_end: LineEnd,
    /// Read, and not yet handed out.
    pub pending: Vec<u8>,
    pub at_end: bool,
    /// Whether the last chunk ended in a CR, whose LF may come next.
    after_cr: bool,
    nul_is_newline: bool,
}

impl<'a> Chunks<'a> {
    pub fn new(input: &'a mut dyn Read, prompt: bool) -> Self {
        let (line_end, pending, at_end, after_cr, nul_is_newline) = Default::default();
        Self { input, prompt, line_end, pending, at_end, after_cr, nul_is_newline }
    }

    /// Reads some more into `pending`.
    pub fn fill(&mut self) -> io::Result<()> {
        if self.prompt {
            self.at_end = read_once(self.input, &mut self.pending, 64 << 10)? == 0;
        } else {
            self.pending.reserve(CHUNK);
            self.at_end = self.input.take(CHUNK as u64).read_to_end(&mut self.pending)? < CHUNK;
        }
        let follows_cr = !self.pending.is_empty() && std::mem::take(&mut self.after_cr);
        if follows_cr && self.pending[0] == b'\n' {
            self.pending.remove(0);
        }
        if self.nul_is_newline {
            self.end_lines_at_nul();
        }
        Ok(())
    }

    /// The whole lines in `pending`.
    pub fn whole(&self) -> &[u8] {
        let whole_len = || self.line_end.whole_len(&self.pending);
        if self.at_end { &self.pending } else { &self.pending[..whole_len()] }
    }

    /// Reads until a whole line is pending, or the end. Returns the length of the whole lines, or
    /// `None` if the first is too long.
    pub fn more(&mut self) -> io::Result<Option<usize>> {
        loop {
            let first = self.line_end.line_at(&self.pending, 0);
            if first.is_some_and(|(line, _)| line.len() > MAX_LINE) {
                return Ok(None);
            }
            if self.at_end || !self.whole().is_empty() {
                return Ok(Some(self.whole().len()));
            }
            self.fill()?;
        }
    }

    /// From here on a NUL ends a line too, as in `hashdeep -0`'s rows under its ordinary header.
    pub fn end_lines_at_nul(&mut self) {
        self.nul_is_newline = true;
        self.pending.iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b'\n');
    }

    /// Moves the first `len` pending bytes to `text`, whose allocation it reuses.
    pub fn take(&mut self, len: usize, text: &mut Vec<u8>) {
        text.clear();
        text.extend_from_slice(&self.pending[len..]);
        std::mem::swap(text, &mut self.pending);
        text.truncate(len);
        self.after_cr = self.pending.is_empty() && text.ends_with(b"\r");
    }

    /// All that has not been handed out.
    pub fn into_rest(self) -> impl Read {
        let unread = if self.at_end { 0 } else { u64::MAX };
        io::Cursor::new(self.pending).chain(self.input.take(unread))
    }
}

pub(crate) fn too_long() -> Fault {
    Fault::TooLong("a line", MAX_LINE >> 20)
}
