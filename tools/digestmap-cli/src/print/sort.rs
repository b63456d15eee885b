//! Sorts more lines than fit in memory, by merging sorted runs from disk. The external-sort crates
//! allocate and serialise each item on its own, where here the lines share one buffer.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::PathBuf;

/// This many sorted runs are merged into one, which bounds open files and read buffers.
const FAN_IN: usize = 64;
const BUFFER: usize = 128 << 10;

/// A line in the buffer. Most comparisons are settled by `prefix`, its first bytes.
struct Line {
    prefix: u128,
    start: usize,
    end: usize,
}

/// Takes lines in any order and writes them in byte order.
pub struct LineSorter {
    memory: usize,
    temp_dir: PathBuf,
    text: Vec<u8>,
    lines: Vec<Line>,
    /// Sorted runs in nameless files, by how many times their lines have been merged.
    levels: Vec<Vec<File>>,
}

impl LineSorter {
    /// A sorter that keeps about `memory` bytes of lines, and the rest in `temp_dir`.
    pub fn new(memory: usize, temp_dir: PathBuf) -> Self {
        Self { memory, temp_dir, text: Vec::new(), lines: Vec::new(), levels: Vec::new() }
    }

    /// Adds `line`, whose only newline is its last byte.
    pub fn push(&mut self, line: &[u8]) -> io::Result<()> {
        let prefix = std::array::from_fn(|i| line.get(i).copied().unwrap_or(0));
        let start = self.text.len();
        self.text.extend_from_slice(line);
        self.lines.push(Line { prefix: u128::from_be_bytes(prefix), start, end: self.text.len() });
        if self.text.len() + size_of_val(&*self.lines) > self.memory {
            self.spill()?;
        }
        Ok(())
    }

    /// Writes every line to `out`, sorted.
    pub fn finish(mut self, out: &mut impl Write) -> io::Result<()> {
        if self.levels.is_empty() {
            return self.write_buffer(out);
        }
        self.spill()?;
        let runs = std::mem::take(&mut self.levels).into_iter().flatten().collect();
        drop(self);
        merge(runs, out)
    }

    fn write_buffer(&mut self, out: &mut impl Write) -> io::Result<()> {
        let text = |line: &Line| &self.text[line.start..line.end];
        self.lines
            .sort_unstable_by(|a, b| a.prefix.cmp(&b.prefix).then_with(|| text(a).cmp(text(b))));
        self.lines.drain(..).try_for_each(|line| out.write_all(text(&line)))?;
        self.text.clear();
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let mut run = self.new_run()?;
        self.write_buffer(&mut run)?;
        for level in 0.. {
            self.levels.resize_with(self.levels.len().max(level + 1), Vec::new);
            self.levels[level].push(run.into_inner()?);
            if self.levels[level].len() < FAN_IN {
                break;
            }
            run = self.new_run()?;
            merge(std::mem::take(&mut self.levels[level]), &mut run)?;
        }
        Ok(())
    }

    fn new_run(&self) -> io::Result<BufWriter<File>> {
        Ok(BufWriter::with_capacity(BUFFER, tempfile::tempfile_in(&self.temp_dir)?))
    }
}

fn merge(runs: Vec<File>, out: &mut impl Write) -> io::Result<()> {
    let mut readers = Vec::new();
    let mut heads = BinaryHeap::new();
    for mut run in runs {
        run.rewind()?;
        let mut reader = BufReader::with_capacity(BUFFER, run);
        let mut line = Vec::new();
        if reader.read_until(b'\n', &mut line)? > 0 {
            heads.push(Reverse((line, readers.len())));
            readers.push(reader);
        }
    }
    while let Some(mut least) = heads.peek_mut() {
        let Reverse((line, reader)) = &mut *least;
        out.write_all(line)?;
        line.clear();
        if readers[*reader].read_until(b'\n', line)? == 0 {
            PeekMut::pop(least);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_sorting_in_memory() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut lines: Vec<String> = (0..9000)
            .map(|_| format!("{}{:x}\n", "a".repeat(rng.usize(..20)), rng.u16(..)))
            .collect();
        let unsorted = lines.clone();
        lines.sort();
        // No run, a few runs, and enough for two levels of merging.
        for memory in [1 << 30, 100_000, 60] {
            let mut sorter = LineSorter::new(memory, std::env::temp_dir());
            unsorted.iter().for_each(|line| sorter.push(line.as_bytes()).unwrap());
            let mut out = Vec::new();
            sorter.finish(&mut out).unwrap();
            assert_eq!(String::from_utf8(out).unwrap(), lines.concat());
        }
    }
}
