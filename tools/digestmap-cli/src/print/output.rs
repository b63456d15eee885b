//! Standard output, and how users' text is written to it.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anstyle::Style;
use anyhow::Result;
use digestmap_support::escape;
use digestmap_support::system::process;

use super::color;

/// A pipe's capacity.
const BUFFER: usize = 64 << 10;

/// Ends a command early and quietly: the reader has closed the pipe, or `--quiet` has its answer.
#[derive(Debug)]
pub struct Enough;

impl std::fmt::Display for Enough {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("no more output is wanted")
    }
}

impl std::error::Error for Enough {}

/// `None` if the work was cut short by [`Enough`]. What had been found by then decides the status.
pub fn unless_cut_short<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error| if error.is::<Enough>() { Ok(None) } else { Err(error) })
}

/// How results are presented.
#[derive(Clone, Copy)]
pub struct Look {
    /// Whether control characters in users' text must be escaped.
    is_terminal: bool,
    pub is_colored: bool,
}

pub struct Output<'a> {
    /// Must pass before anything is written.
    check: &'a dyn Fn() -> Result<()>,
    /// Not `Stdout`, which would look for the end of each line. `None` if all stays in the buffer.
    file: Option<Box<dyn Write>>,
    pub look: Look,
    /// What has not been written yet.
    pub buffer: Vec<u8>,
}

impl<'a> Output<'a> {
    pub fn new() -> Result<Self> {
        Self::checked(&|| Ok(()))
    }

    /// For what is read from an index, which is right only if `check` passes afterwards.
    pub fn checked(check: &'a dyn Fn() -> Result<()>) -> Result<Self> {
        let file = Some(process::standard_output()?);
        Ok(Self {
            check,
            look: Look {
                is_terminal: io::stdout().is_terminal(),
                is_colored: color::is_on(&io::stdout()),
            },
            file,
            buffer: Vec::with_capacity(2 * BUFFER),
        })
    }

    /// Collects in `buffer` what another output is going to write.
    pub fn collecting(mut buffer: Vec<u8>, look: Look) -> Self {
        buffer.clear();
        Self { check: &|| Ok(()), file: None, look, buffer }
    }

    /// Writes `text` as a command's whole result.
    pub fn all(text: impl Into<Vec<u8>>) -> Result<()> {
        Self { buffer: text.into(), ..Self::new()? }.flush()
    }

    /// Adds users' text: exactly for a program, and made harmless for a terminal.
    #[inline]
    pub fn text(&mut self, text: &[u8]) {
        if self.look.is_terminal {
            let fields: Vec<_> = text.split(|&byte| byte == b'\t').map(escape::printable).collect();
            self.buffer.extend_from_slice(fields.join("\t").as_bytes());
        } else {
            self.buffer.extend_from_slice(text);
        }
    }

    /// Colours what `add` adds, if colour is on.
    #[inline]
    pub fn styled(&mut self, style: Style, add: impl FnOnce(&mut Self)) {
        if !self.look.is_colored {
            return add(self);
        }
        let _ = style.write_to(&mut self.buffer);
        add(self);
        let _ = style.write_reset_to(&mut self.buffer);
    }

    #[inline]
    pub fn end_line(&mut self, end: u8) -> Result<()> {
        self.buffer.push(end);
        if self.buffer.len() >= BUFFER { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        let Some(file) = self.file.as_mut().filter(|_| !self.buffer.is_empty()) else {
            return Ok(());
        };
        (self.check)().inspect_err(|_| self.buffer.clear())?;
        let written = file.write_all(&self.buffer).and_then(|()| file.flush());
        self.buffer.clear();
        written.map_err(|error| failure(error, "cannot write the results"))
    }
}

/// The error of a sort that kept its runs in `folder`.
pub fn cannot_sort(error: io::Error, folder: &Path) -> anyhow::Error {
    failure(error, format!("cannot sort in {}, or write the results", escape::path(folder)))
}

fn failure(error: io::Error, context: impl std::fmt::Display) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Enough.into(),
        _ => anyhow::anyhow!("{context}: {error}"),
    }
}
