//! The generations of labels that were spilled, and their merge into one file.
//!
//! An entry of a spilled generation holds its label's rank within that generation. The merge notes,
//! for each generation, the rank that each of its labels has among all.

use std::io::{Read, Write};
use std::ops::Range;
use std::path::Path;

use crate::error::{CheckStop, Error};
use crate::labels::label_file::LabelFile;
use crate::labels::ranked::Ranked;
use crate::labels::stream::{Cursor, write_label};
use crate::memory::Array;
use crate::temp_file::{IO_BUFFER, TempFile};

/// The least memory for a generation in a merge. A limit of 128 MiB then holds a merge of terabytes.
const MIN_BUFFER: usize = 256;
/// Labels merged between two checks of whether to stop.
const STEP: u64 = 1 << 16;

/// Sorted, distinct labels.
struct Generation {
    /// Where they are in the file.
    bytes: Range<u64>,
    /// Their positions, if the labels of all generations are counted one after another.
    labels: Range<u64>,
}

pub(crate) struct Generations {
    file: TempFile,
    list: Vec<Generation>,
}

impl Generations {
    pub fn new(folder: &Path) -> Result<Self, Error> {
        Ok(Self { file: TempFile::new(folder)?, list: Vec::new() })
    }

    /// How many labels were spilled, and the bytes that they take.
    pub fn size(&self) -> (u64, u64) {
        self.list.last().map_or((0, 0), |last| (last.labels.end, last.bytes.end))
    }

    /// Spills `labels`, and returns the number of their generation.
    pub fn add(&mut self, labels: &Ranked, threads: usize) -> Result<usize, Error> {
        let (first, start) = self.size();
        let (mut out, mut end) = (self.file.writer(start, IO_BUFFER), start);
        labels.read(threads, |batch| {
            for label in batch.labels() {
                end += self.file.checked(write_label(&mut out, label))?;
            }
            Ok(())
        })?;
        self.file.checked(out.flush())?;
        self.list.push(Generation { bytes: start..end, labels: first..first + labels.len as u64 });
        Ok(self.list.len() - 1)
    }

    /// Merges the generations, with buffers that take up to `memory` bytes together.
    pub fn merge(
        self,
        memory: usize,
        check_stop: CheckStop<'_>,
    ) -> Result<(LabelFile, FinalRanks), Error> {
        let folder = self.file.folder();
        let rank_len = (u64::BITS - self.size().0.leading_zeros()).div_ceil(8) as usize;
        let ranks = TempFile::new(folder)?;
        let buffer = (memory / self.list.len() / 3).clamp(MIN_BUFFER, IO_BUFFER / 4);
        let (mut cursors, mut writers, mut heap) = (Vec::new(), Vec::new(), Vec::new());
        for (i, Generation { bytes, labels }) in self.list.iter().enumerate() {
            cursors.push(Cursor::new(&self.file, bytes.clone(), 2 * buffer));
            writers.push(ranks.writer(labels.start * rank_len as u64, buffer));
            if cursors[i].advance()? {
                heap.push(i);
            }
        }
        (0..heap.len()).rev().try_for_each(|at| sift_down(&mut heap, at, &cursors))?;

        let merged = LabelFile::new(folder, |store| {
            let (mut spare, mut count) = (Vec::new(), 0);
            while let Some(&least) = heap.first() {
                let rank = store(cursors[least].label(&mut spare)?)?;
                ranks.checked(writers[least].write_all(&rank.to_le_bytes()[..rank_len]))?;
                cursors[least].release_passed();
                if !cursors[least].advance()? {
                    heap.swap_remove(0);
                }
                sift_down(&mut heap, 0, &cursors)?;
                count += 1;
                if count % STEP == 0 {
                    check_stop()?;
                }
            }
            Ok(())
        })?;
        ranks.checked(writers.into_iter().try_for_each(|mut writer| writer.flush()))?;
        let generations = self.list.into_iter().map(|generation| generation.labels).collect();
        Ok((merged, FinalRanks { file: ranks, rank_len, generations }))
    }
}

/// Restores a binary heap of cursors below `at`. The standard heap cannot take a comparison that fails.
#[inline]
fn sift_down(heap: &mut [usize], mut at: usize, cursors: &[Cursor<'_>]) -> Result<(), Error> {
    let is_less = |a: usize, b: usize| cursors[a].compare(&cursors[b]).map(|order| order.is_lt());
    while let Some(&left) = heap.get(2 * at + 1) {
        let right = heap.get(2 * at + 2);
        let child =
            2 * at + 1 + usize::from(right.map_or(Ok(false), |&right| is_less(right, left))?);
        if !is_less(heap[child], heap[at])? {
            break;
        }
        heap.swap(at, child);
        at = child;
    }
    Ok(())
}

/// The rank of each spilled label among all labels.
pub(crate) struct FinalRanks {
    file: TempFile,
    /// Bytes of a rank in the file.
    rank_len: usize,
    generations: Vec<Range<u64>>,
}

impl FinalRanks {
    /// For each generation in turn: the ranks among all labels, by the rank within it.
    pub fn by_generation(&self) -> impl Iterator<Item = Result<Array<u64>, Error>> {
        self.generations.iter().map(|labels| {
            let len = self.rank_len as u64;
            let mut input = self.file.reader(labels.start * len..labels.end * len, IO_BUFFER);
            let mut ranks = Array::new((labels.end - labels.start) as usize)?;
            for rank in ranks.iter_mut() {
                let mut bytes = [0; 8];
                self.file.checked(input.read_exact(&mut bytes[..self.rank_len]))?;
                *rank = u64::from_le_bytes(bytes);
            }
            Ok(ranks)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::labels::arriving::{Arriving, BATCH};

    /// With the least buffers, the labels that start with 300 equal bytes are compared on disk.
    #[test]
    fn merging_ranks_every_label_of_every_generation() {
        let (mut rng, folder) = (fastrand::Rng::with_seed(2), tempfile::tempdir().unwrap());
        let mut spilled = Generations::new(folder.path()).unwrap();
        let mut label = || {
            "x".repeat([0, 127, 254, 300, 20_000][rng.usize(..5)])
                + &"ab\0"[rng.usize(..4)..].repeat(rng.usize(..30))
        };
        let sets: Vec<BTreeSet<_>> =
            (0..40).map(|i| (0..i % 7 * 9).map(|_| label()).collect()).collect();
        for set in &sets {
            let mut labels = Arriving::default();
            labels
                .number(&Vec::from_iter(set.iter().map(String::as_bytes)), &mut [0; BATCH])
                .unwrap();
            spilled.add(&labels.rank(1).unwrap(), 1).unwrap();
        }
        let (file, ranks) = spilled.merge(0, &mut || Ok(())).unwrap();

        let all = Vec::from_iter(BTreeSet::from_iter(sets.iter().flatten().map(String::as_bytes)));
        for (set, ranks) in sets.iter().zip(ranks.by_generation()) {
            let texts = Vec::from_iter(ranks.unwrap().iter().map(|&rank| file.text(rank).unwrap()));
            assert!(texts.iter().eq(set.iter().map(String::as_bytes)));
        }
        let mut drained = Vec::new();
        file.drain(5000, |batch| {
            assert_eq!(batch.first, drained.len() as u64);
            drained.extend(batch.labels().map(<[u8]>::to_vec));
            Ok(())
        })
        .unwrap();
        assert!(drained == all);
    }
}
