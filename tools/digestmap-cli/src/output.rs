//! Standard output: results, and how users' text is written among them.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;

use anyhow::Result;
use digestmap::{Algorithm, Value};
use digestmap_support::{escape, json};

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

pub struct Output {
    /// Not `Stdout`, which would look for the end of each line.
    file: File,
    pub is_terminal: bool,
    /// What has not been written yet.
    pub buffer: Vec<u8>,
}

impl Output {
    pub fn new() -> Result<Self> {
        let file = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        Ok(Self { is_terminal: file.is_terminal(), file, buffer: Vec::with_capacity(2 * BUFFER) })
    }

    /// Writes `text` as a command's whole result.
    pub fn all(text: impl Into<Vec<u8>>) -> Result<()> {
        Self { buffer: text.into(), ..Self::new()? }.flush()
    }

    /// Adds users' text: exactly for a program, and made harmless for a terminal.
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
        let written = self.file.write_all(&self.buffer);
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

pub fn push_hex(out: &mut Vec<u8>, digest: &[u8]) {
    let start = out.len();
    out.resize(start + 2 * digest.len(), 0);
    let _ = faster_hex::hex_encode(digest, &mut out[start..]);
}

/// Adds a tab and the value, if there is one. A label stays one field of one line.
pub fn push_value(out: &mut Vec<u8>, value: Option<Value<'_>>) {
    let _ = match value {
        Some(Value::Label(label)) => write!(out, "\t{}", escape::printable(label.as_bytes())),
        Some(value) => write!(out, "\t{value}"),
        None => Ok(()),
    };
}

/// Starts the JSON object for a digest, and leaves it open.
pub fn open_object(
    out: &mut Vec<u8>,
    digest: &[u8],
    algorithm: Algorithm,
    value: Option<Value<'_>>,
) {
    out.extend_from_slice(b"{\"digest\":\"");
    push_hex(out, digest);
    out.extend_from_slice(b"\",\"algorithm\":\"");
    out.extend_from_slice(algorithm.name().as_bytes());
    out.push(b'"');
    json::push_value(out, value);
}

pub fn push_member(out: &mut Vec<u8>, name: &str, text: &[u8]) {
    let _ = write!(out, ",\"{name}\":");
    json::push(out, &*escape::text(text));
}

pub fn push_found(out: &mut Vec<u8>, found: bool) {
    out.extend_from_slice(if found { b",\"found\":true" } else { b",\"found\":false" });
}
