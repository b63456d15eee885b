//! Sorts more records than fit in memory, by merging sorted runs from disk. The external-sort crates
//! allocate and serialise each item on its own, where here the records share one buffer.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use crate::system::process::max_open_files;

/// At most this many sorted runs are merged into one, which bounds open files and read buffers.
const FAN_IN: usize = 64;
const BUFFER: usize = 128 << 10;

/// Takes an *item*: a key and a NUL if there is a key, and then a record. The number is where that starts.
type Take<'a> = &'a mut dyn FnMut(&[u8], u32) -> io::Result<ControlFlow<()>>;

/// An item in the buffer. Most comparisons are settled by `prefix`, its first bytes.
struct Item {
    prefix: u128,
    start: usize,
    len: u32,
    record_start: u32,
}

/// Takes records in any order, and gives them back in the byte order of their keys.
pub struct Sorter {
    memory: usize,
    /// Where the sorted runs wait.
    pub folder: PathBuf,
    bytes: Vec<u8>,
    items: Vec<Item>,
    /// Sorted runs in nameless files, by how many times their items have been merged.
    levels: Vec<Vec<File>>,
}

impl Sorter {
    /// A sorter that keeps about `memory` bytes of records, and the rest in `folder`.
    pub fn new(memory: usize, folder: PathBuf) -> Self {
        Self { memory, folder, bytes: Vec::new(), items: Vec::new(), levels: Vec::new() }
    }

    /// Adds a `record`, which is sorted by its `key` and then by its own bytes.
    pub fn push(&mut self, key: &[u8], record: &[u8]) -> io::Result<()> {
        let (start, separator) = (self.bytes.len(), &[0][..key.len().min(1)]);
        [key, separator, record].iter().for_each(|piece| self.bytes.extend_from_slice(piece));
        let prefix = std::array::from_fn(|i| self.bytes.get(start + i).copied().unwrap_or(0));
        let len = u32::try_from(self.bytes.len() - start).map_err(io::Error::other)?;
        let record_start = len - record.len() as u32;
        self.items.push(Item { prefix: u128::from_be_bytes(prefix), start, len, record_start });
        if self.bytes.len() + size_of_val(&*self.items) > self.memory {
            self.spill()
        } else {
            Ok(())
        }
    }

    /// Gives `take` every record in order, until it has had enough.
    pub fn finish(&mut self, take: &mut dyn FnMut(&[u8]) -> ControlFlow<()>) -> io::Result<()> {
        let take = &mut |item: &[u8], start: u32| Ok(take(&item[start as usize..]));
        if self.levels.is_empty() {
            return self.drain(take);
        }
        self.spill()?;
        (self.bytes, self.items) = Default::default();
        merge(self.levels.drain(..).flatten().collect(), take)
    }

    fn drain(&mut self, take: Take<'_>) -> io::Result<()> {
        let bytes = |item: &Item| &self.bytes[item.start..][..item.len as usize];
        self.items
            .sort_unstable_by(|a, b| a.prefix.cmp(&b.prefix).then_with(|| bytes(a).cmp(bytes(b))));
        for item in self.items.drain(..) {
            if take(bytes(&item), item.record_start)?.is_break() {
                break;
            }
        }
        self.bytes.clear();
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let folder = self.folder.clone();
        let mut run = new_run(&folder, |take| self.drain(take))?;
        for level in 0.. {
            self.levels.resize_with(self.levels.len().max(level + 1), Vec::new);
            self.levels[level].push(run);
            if self.levels[level].len() < (max_open_files() / 8).clamp(2, FAN_IN) {
                break;
            }
            run = new_run(&folder, |take| merge(std::mem::take(&mut self.levels[level]), take))?;
        }
        Ok(())
    }
}

/// A file of the items that `fill` gives, each after its length and the start of its record.
fn new_run(folder: &Path, fill: impl FnOnce(Take<'_>) -> io::Result<()>) -> io::Result<File> {
    let mut run = BufWriter::with_capacity(BUFFER, tempfile::tempfile_in(folder)?);
    fill(&mut |item, record_start| {
        run.write_all([item.len() as u32, record_start].map(u32::to_le_bytes).as_flattened())?;
        run.write_all(item).map(ControlFlow::Continue)
    })?;
    let mut run = run.into_inner()?;
    run.rewind().map(|()| run)
}

/// Reads the next item of `run`, and returns where its record starts, unless the run has ended.
fn read_item(run: &mut BufReader<File>, item: &mut Vec<u8>) -> io::Result<Option<u32>> {
    if run.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut lens = [[0; 4]; 2];
    run.read_exact(lens.as_flattened_mut())?;
    item.resize(u32::from_le_bytes(lens[0]) as usize, 0);
    run.read_exact(item).map(|()| Some(u32::from_le_bytes(lens[1])))
}

fn merge(runs: Vec<File>, take: Take<'_>) -> io::Result<()> {
    let mut runs =
        Vec::from_iter(runs.into_iter().map(|run| BufReader::with_capacity(BUFFER, run)));
    let mut heads = BinaryHeap::new();
    for (number, run) in runs.iter_mut().enumerate() {
        let mut item = Vec::new();
        heads.extend(read_item(run, &mut item)?.map(|start| Reverse((item, start, number))));
    }
    while let Some(mut least) = heads.peek_mut() {
        let Reverse((item, record_start, number)) = &mut *least;
        if take(item, *record_start)?.is_break() {
            break;
        }
        match read_item(&mut runs[*number], item)? {
            Some(start) => *record_start = start,
            None => drop(PeekMut::pop(least)),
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
        let item = |_| ("a".repeat(rng.usize(1..20)), format!("{:x}\n\0", rng.u16(..)));
        let unsorted = Vec::from_iter((0..9000).map(item));
        let mut sorted = unsorted.clone();
        sorted.sort();
        // No run, a few runs, and enough for two levels of merging.
        for memory in [1 << 30, 100_000, 60] {
            let (mut sorter, mut out) = (Sorter::new(memory, std::env::temp_dir()), Vec::new());
            for (key, record) in &unsorted {
                sorter.push(key.as_bytes(), record.as_bytes()).unwrap();
            }
            sorter
                .finish(&mut |record| {
                    out.extend_from_slice(record);
                    ControlFlow::Continue(())
                })
                .unwrap();
            assert_eq!(out, String::from_iter(sorted.iter().map(|it| &it.1[..])).as_bytes());
        }
    }
}
