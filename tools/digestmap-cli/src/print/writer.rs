//! Writes records of any kind to standard output, in any form. It holds a bounded number of bytes, and
//! one record.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use digestmap_support::escape;
use digestmap_support::sort::Sorter;
use digestmap_support::system::process;

use super::color;
use super::csv::Row;
use super::fields::Fields;
use super::line::Line;

/// A pipe's capacity.
const BUFFER: usize = 64 << 10;

/// How records are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Lines,
    /// Lines that end with NUL, and in which nothing is escaped.
    NulTerminated,
    Json,
    Csv,
}

/// One result.
pub trait Record {
    /// Adds it as a line, without the line's end.
    fn line(&self, line: &mut Line<'_>);
    /// Adds its fields, in the order of its JSON object.
    fn fields(&self, fields: &mut Fields<'_>);
}

/// Why no more is written.
enum Stop {
    /// The reader has closed the pipe, or `--quiet` has its answer. That is no error.
    Enough,
    Failed(anyhow::Error),
}

pub struct Writer<'a> {
    form: Form,
    /// Not `Stdout`, which would look for the end of each line.
    file: Box<dyn Write>,
    is_terminal: bool,
    is_colored: bool,
    buffer: Vec<u8>,
    row: Row,
    /// Must pass before anything is written.
    check: &'a dyn Fn() -> Result<()>,
    sorter: Option<Sorter>,
    stop: Option<Stop>,
}

impl<'a> Writer<'a> {
    /// `columns` are the fields that CSV has. Their header is written even if no record follows.
    pub fn new(form: Form, columns: &[&str]) -> Result<Self> {
        let (is_terminal, mut buffer) =
            (io::stdout().is_terminal(), Vec::with_capacity(2 * BUFFER));
        let mut row = Row::header(columns, is_terminal);
        if form == Form::Csv {
            row.take(&mut buffer);
            buffer.push(b'\n');
        }
        Ok(Self {
            form,
            file: process::standard_output()?,
            is_terminal,
            is_colored: color::is_on(&io::stdout()),
            buffer,
            row,
            check: &|| Ok(()),
            sorter: None,
            stop: None,
        })
    }

    /// For what is read straight from an index, which is right only if `check` passes afterwards.
    pub fn checked(self, check: &'a dyn Fn() -> Result<()>) -> Self {
        Self { check, ..self }
    }

    /// Holds the records back, and writes them in the order of their keys. Beyond `memory` bytes, they
    /// wait in `folder`.
    pub fn sort(&mut self, memory: usize, folder: PathBuf) {
        let _ = self.flush();
        self.sorter = Some(Sorter::new(memory, folder));
    }

    /// Writes `text` as a command's whole result, and says whether the reader took it.
    pub fn all(text: impl Into<Vec<u8>>) -> Result<bool> {
        let writer = Self { buffer: text.into(), ..Self::new(Form::Lines, &[])? };
        Ok(writer.finish(anyhow::Ok(()))?.is_some())
    }

    /// Adds `record` to `out`, as it would be written.
    #[inline(always)]
    pub fn render(&mut self, record: &impl Record, out: &mut Vec<u8>) {
        let (is_terminal, is_colored) = (self.is_terminal, self.is_colored);
        let end = if self.form == Form::NulTerminated { 0 } else { b'\n' };
        match self.form {
            Form::Json => Fields::object(out, |fields| record.fields(fields)),
            Form::Csv => {
                record.fields(&mut Fields::Csv(&mut self.row));
                self.row.take(out);
            }
            _ => record.line(&mut Line { out, end, is_terminal, is_colored }),
        }
        out.push(end);
    }

    /// Writes `record`. If records are sorted, it is by `key`, and then by their own bytes.
    #[inline(always)]
    pub fn write(&mut self, key: &[u8], record: &impl Record) -> ControlFlow<()> {
        let mut buffer = std::mem::take(&mut self.buffer);
        self.render(record, &mut buffer);
        self.buffer = buffer;
        self.end_record(key)
    }

    /// Writes what [`render`](Self::render) has made.
    pub fn write_rendered(&mut self, record: &[u8]) -> ControlFlow<()> {
        self.buffer.extend_from_slice(record);
        self.end_record(b"")
    }

    #[inline(always)]
    fn end_record(&mut self, key: &[u8]) -> ControlFlow<()> {
        if let Some(sorter) = &mut self.sorter {
            let pushed = sorter.push(key, &self.buffer).map_err(|error| cannot_sort(error, sorter));
            self.buffer.clear();
            return self.go_on_if(pushed);
        }
        if self.buffer.len() < BUFFER { ControlFlow::Continue(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> ControlFlow<()> {
        let mut write = || {
            (self.check)().map_err(Stop::Failed)?;
            let written = self.file.write_all(&self.buffer).and_then(|()| self.file.flush());
            written.map_err(|error| match error.kind() {
                io::ErrorKind::BrokenPipe => Stop::Enough,
                _ => Stop::Failed(anyhow!("cannot write the results: {error}")),
            })
        };
        let written = if self.buffer.is_empty() || self.stop.is_some() { Ok(()) } else { write() };
        self.buffer.clear();
        self.go_on_if(written)
    }

    /// Says that no more records are wanted.
    pub fn enough(&mut self) -> ControlFlow<()> {
        self.go_on_if(Err(Stop::Enough))
    }

    fn go_on_if(&mut self, result: Result<(), Stop>) -> ControlFlow<()> {
        self.stop = self.stop.take().or(result.err());
        if self.stop.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Writes what is left, after the job that has this `result`. Returns `None` if the job or the output
    /// was cut short, and what had been found by then must decide the status.
    pub fn finish<T>(mut self, result: Result<T, impl Into<anyhow::Error>>) -> Result<Option<T>> {
        let result = result.map_err(Into::into);
        let is_cancelled = |error: &anyhow::Error| {
            let kind = error.downcast_ref().map(digestmap_jobs::Error::kind);
            kind == Some(digestmap_jobs::ErrorKind::Cancelled)
        };
        if let Some(mut sorter) =
            self.sorter.take().filter(|_| result.is_ok() && self.stop.is_none())
        {
            let sorted = sorter.finish(&mut |record| self.write_rendered(record));
            let _ = self.go_on_if(sorted.map_err(|error| cannot_sort(error, &sorter)));
        }
        let _ = self.flush();
        match (result, self.stop) {
            (Err(error), _) if !is_cancelled(&error) => Err(error),
            (_, Some(Stop::Failed(error))) => Err(error),
            (result, stop) => Ok(result.ok().filter(|_| stop.is_none())),
        }
    }
}

fn cannot_sort(error: io::Error, sorter: &Sorter) -> Stop {
    Stop::Failed(anyhow!("cannot sort in {}: {error}", escape::path(&sorter.folder)))
}
