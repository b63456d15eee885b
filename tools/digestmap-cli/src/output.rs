//! Standard output, and how users' text is written to it.

use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use digestmap_support::escape;
use digestmap_support::system::process;

/// A pipe's capacity.
const BUFFER: usize = 64 << 10;

/// Ends a command early and well: the reader has closed the pipe, or `--quiet` has its answer.
#[derive(Debug)]
pub struct Enough;

impl std::fmt::Display for Enough {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("no more output is wanted")
    }
}

impl std::error::Error for Enough {}

pub struct Output<'a> {
    /// Must pass before anything is written.
    check: &'a dyn Fn() -> Result<()>,
    /// Not `Stdout`, which would look for the end of each line. `None` if all stays in the buffer.
    file: Option<Box<dyn Write>>,
    pub is_terminal: bool,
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
            is_terminal: io::stdout().is_terminal(),
            file,
            buffer: Vec::with_capacity(2 * BUFFER),
        })
    }

    /// Collects in `buffer` what another output is going to write.
    pub fn collecting(mut buffer: Vec<u8>, is_terminal: bool) -> Self {
        buffer.clear();
        Self { check: &|| Ok(()), file: None, is_terminal, buffer }
    }

    /// Writes `text` as a command's whole result.
    pub fn all(text: impl Into<Vec<u8>>) -> Result<()> {
        Self { buffer: text.into(), ..Self::new()? }.flush()
    }

    /// Adds users' text: exactly for a program, and made harmless for a terminal.
    #[inline]
    pub fn text(&mut self, text: &[u8]) {
        if self.is_terminal {
            let fields: Vec<_> = text.split(|&byte| byte == b'\t').map(escape::printable).collect();
            self.buffer.extend_from_slice(fields.join("\t").as_bytes());
        } else {
            self.buffer.extend_from_slice(text);
        }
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

pub fn failure(error: io::Error, context: impl std::fmt::Display) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Enough.into(),
        _ => anyhow::anyhow!("{context}: {error}"),
    }
}
