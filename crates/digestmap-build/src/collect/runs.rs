//! Entries on disk. Each spill adds a *run*: where each range starts, where the last ends, and then
//! the entries, range by range.

use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use digestmap::format::read_le;

use crate::Error;
use crate::budget::release_step;
use crate::temp_file::{IO_BUFFER, TempFile};

struct Run {
    start: u64,
    entries: Range<u64>,
    /// The generation of labels that the entries refer to, once that has been spilled.
    generation: Option<usize>,
}

pub(super) struct Runs {
    file: TempFile,
    /// Oldest first.
    list: Vec<Run>,
    /// Bytes of whole entries that are read at once.
    step: usize,
    /// The bytes of each range, over all runs.
    range_bytes: Vec<u64>,
    /// The number of ranges, from the first, whose space has been given back.
    released: AtomicUsize,
}

impl Runs {
    pub fn new(folder: &Path, ranges: usize, entry_len: usize) -> Result<Self, Error> {
        Ok(Self {
            file: TempFile::new(folder)?,
            list: Vec::new(),
            step: IO_BUFFER - IO_BUFFER % entry_len,
            range_bytes: vec![0; ranges],
            released: AtomicUsize::new(0),
        })
    }

    pub fn bytes(&self) -> u64 {
        self.list.last().map_or(0, |run| run.entries.end)
    }

    /// Adds a run of the entries that `blocks` gives for each range. After a failure there is no such run.
    pub fn add<'a, B: Iterator<Item = &'a [u8]>>(
        &mut self,
        blocks: impl Fn(usize) -> B,
    ) -> Result<(), Error> {
        let (start, ranges) = (self.bytes(), 0..self.range_bytes.len());
        let lens = ranges.clone().map(|range| blocks(range).map(|block| block.len() as u64).sum());
        let lens: Vec<u64> = lens.collect();
        let first = start + 8 * (lens.len() as u64 + 1);
        let (mut out, mut end) = (self.file.writer(start, IO_BUFFER), first);
        for len in [&0].into_iter().chain(&lens) {
            end += len;
            self.file.checked(out.write_all(&end.to_le_bytes()))?;
        }
        self.file.checked(ranges.flat_map(blocks).try_for_each(|block| out.write_all(block)))?;
        self.file.checked(out.flush())?;
        self.range_bytes.iter_mut().zip(lens).for_each(|(total, len)| *total += len);
        self.list.push(Run { start, entries: first..end, generation: None });
        Ok(())
    }

    /// Passes the entries of `ranges` to `f`, in slices of whole entries.
    pub fn read(
        &self,
        ranges: Range<usize>,
        buffer: &mut Vec<u8>,
        mut f: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // They would read as zeros.
        assert!(ranges.start >= self.released.load(Relaxed), "these entries were released");
        buffer.resize(IO_BUFFER, 0);
        for run in &self.list {
            let bounds = &mut buffer[..8 * (ranges.len() + 1)];
            self.file.read_at(bounds, run.start + 8 * ranges.start as u64)?;
            let bytes = read_le(&bounds[..8])..read_le(&bounds[bounds.len() - 8..]);
            self.read_entries(bytes, buffer, |entries, _| f(entries))?;
        }
        Ok(())
    }

    fn read_entries(
        &self,
        bytes: Range<u64>,
        buffer: &mut [u8],
        mut f: impl FnMut(&mut [u8], u64) -> Result<(), Error>,
    ) -> Result<(), Error> {
        bytes.clone().step_by(self.step).try_for_each(|at| {
            let entries = &mut buffer[..(bytes.end - at).min(self.step as u64) as usize];
            self.file.read_at(entries, at)?;
            f(entries, at)
        })
    }

    /// Rewrites the entries of `generation`, in place, as `change` leaves them.
    pub fn change(
        &self,
        generation: Option<usize>,
        mut change: impl FnMut(&mut [u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut buffer = vec![0; self.step];
        self.list.iter().filter(|run| run.generation == generation).try_for_each(|run| {
            self.read_entries(run.entries.clone(), &mut buffer, |entries, at| {
                change(entries)?;
                self.file.write_at(entries, at)
            })
        })
    }

    /// Gives `generation` to the runs that have none.
    pub fn close_generation(&mut self, generation: usize) {
        self.list.iter_mut().for_each(|run| _ = run.generation.get_or_insert(generation));
    }

    /// Says that the first `done` ranges will not be read again. Now and then, their space is given back.
    pub fn release(&self, done: usize) -> Result<(), Error> {
        let newly: u64 = self.range_bytes[self.released.load(Relaxed)..done].iter().sum();
        // Each run takes two calls of the system, so a step must be worth that many.
        let step = release_step(self.bytes()).max(self.list.len() as u64 * (16 << 10));
        if newly < step && done < self.range_bytes.len() {
            return Ok(());
        }
        self.released.store(done, Relaxed);
        self.list.iter().try_for_each(|run| {
            let mut end = [0; 8];
            self.file.read_at(&mut end, run.start + 8 * done as u64)?;
            self.file.release(run.entries.start..u64::from_le_bytes(end).min(run.entries.end));
            Ok(())
        })
    }
}
