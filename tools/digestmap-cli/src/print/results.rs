//! The results of `scan` and `hash`, written as they come or, with `--sort`, at the end.

use std::io::{self, Write};

use anyhow::Result;

use super::output::{self, Output};
use super::records::push_hex;
use super::sort::LineSorter;

/// Results beyond this are sorted on disk.
const SORT_MEMORY: usize = 16 << 20;

pub struct Results {
    pub output: Output<'static>,
    /// It sorts lines, and a path or a result may have any bytes. So each line that it gets is the
    /// path in hex, a space, and the result in hex.
    sorter: Option<LineSorter>,
}

impl Results {
    pub fn new(is_sorted: bool) -> Result<Self> {
        let sorter = is_sorted.then(|| LineSorter::new(SORT_MEMORY, std::env::temp_dir()));
        Ok(Self { output: Output::new()?, sorter })
    }

    /// Has `print` add a result to the output. If results are sorted, it is by the bytes of `key`.
    pub fn add(&mut self, key: &[u8], print: impl FnOnce(&mut Output<'_>)) -> Result<()> {
        print(&mut self.output);
        let Some(sorter) = &mut self.sorter else { return Ok(()) };
        let mut line = Vec::new();
        push_hex(&mut line, key);
        line.push(b' ');
        push_hex(&mut line, &self.output.buffer);
        line.push(b'\n');
        self.output.buffer.clear();
        sorter.push(&line).map_err(cannot_sort)
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.flush()?;
        let Some(sorter) = self.sorter else { return Ok(()) };
        let mut decoder =
            Decoder { line: Vec::new(), out: io::BufWriter::new(io::stdout().lock()) };
        sorter.finish(&mut decoder).and_then(|()| decoder.flush()).map_err(cannot_sort)
    }
}

fn cannot_sort(error: io::Error) -> anyhow::Error {
    output::cannot_sort(error, &std::env::temp_dir())
}

/// Turns the sorter's lines back into results.
struct Decoder<W> {
    line: Vec<u8>,
    out: W,
}

impl<W: Write> Write for Decoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend_from_slice(piece);
            if let Some(line) = self.line.strip_suffix(b"\n") {
                let hex = line.rsplit(|&byte| byte == b' ').next().unwrap_or_default();
                self.out.write_all(&faster_hex::hex_decode_vec(hex).map_err(io::Error::other)?)?;
                self.line.clear();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
