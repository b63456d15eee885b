//! Labels in memory that have been sorted, and so have ranks.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use digestmap_support::pipeline;

use crate::Error;
use crate::labels::label_run::{CACHED_BYTES, LabelRun};
use crate::labels::sort::{self, Key, PARALLEL, in_parallel, sorted_keys};
use crate::labels::texts::{FETCH, Texts};
use crate::memory::Array;

/// Bytes that a `Ranked` keeps for a label beyond its text: its rank, its number and its mark.
const KEPT: usize = 9;
/// The same while it is being made.
pub(super) const RANKING_COST: usize = KEPT + size_of::<Key>();

#[derive(Default)]
pub(crate) struct Ranked {
    texts: Texts,
    /// The number of distinct labels.
    pub len: usize,
    /// By rank, a number of that label. Only the first `len` count.
    numbers: Array<u32>,
    /// By number, the rank.
    pub ranks: Array<u32>,
    /// By number, whether a key that stays has it.
    used: Vec<AtomicBool>,
}

impl Ranked {
    pub(super) fn new(texts: Texts, threads: usize) -> Result<Self, Error> {
        let threads = if texts.len < PARALLEL { 1 } else { threads };
        let keys = sorted_keys(&texts, threads)?;
        let (mut numbers, mut ranks) = (Array::new(texts.len)?, Array::new(texts.len)?);
        let pairs = || {
            keys.iter().scan(0, |len, &key| {
                *len += u32::from(!sort::is_repeat(key));
                Some((*len - 1, sort::number(key)))
            })
        };
        let (by_rank, by_number) = (&mut *numbers, &mut *ranks);
        let fills: [&mut (dyn FnMut() + Send); 2] = [
            &mut || pairs().for_each(|(rank, number)| by_rank[rank as usize] = number),
            &mut || pairs().for_each(|(rank, number)| by_number[number as usize] = rank),
        ];
        in_parallel(fills.into_iter(), threads.min(2), |fill| fill());
        let len = keys.last().map_or(0, |&last| ranks[sort::number(last) as usize] as usize + 1);
        Ok(Self { texts, len, numbers, ranks, used: Vec::new() })
    }

    pub fn memory(&self) -> usize {
        self.texts.memory() + KEPT * self.texts.len
    }

    #[inline]
    pub fn text(&self, rank: usize) -> &[u8] {
        self.texts.get(self.numbers[rank])
    }

    #[inline]
    pub fn is_blank(&self, number: u64) -> bool {
        self.texts.get(number as u32).is_empty()
    }

    pub fn bytes(&self) -> u64 {
        self.texts.bytes
    }

    /// Prepares for `mark_used`.
    pub fn start_marking(&mut self) {
        self.used.resize_with(self.texts.len, AtomicBool::default);
    }

    #[inline]
    pub fn mark_used(&self, number: u64) {
        let used = &self.used[number as usize];
        // Threads share a popular label's cache line as long as none writes to it.
        if !used.load(Relaxed) {
            used.store(true, Relaxed);
        }
    }

    /// Leaves out the labels that were not marked, and closes the gaps in the ranks.
    pub fn drop_unused(&mut self) -> Result<(), Error> {
        let (numbers, ranks) = (&mut *self.numbers, &mut *self.ranks);
        // By old rank: first whether the label is used, and then its new rank.
        let mut moves = Array::<u32>::new(self.len)?;
        let moves = &mut *moves;
        for (&rank, _) in ranks.iter().zip(&self.used).filter(|(_, used)| used.load(Relaxed)) {
            moves[rank as usize] = 1;
        }
        self.len = 0;
        for (old, moved) in moves.iter_mut().enumerate() {
            numbers[self.len] = numbers[old];
            self.len += std::mem::replace(moved, self.len as u32) as usize;
        }
        ranks.iter_mut().for_each(|rank| *rank = moves[*rank as usize]);
        Ok(())
    }

    /// Passes all labels to `f` in order. Their text lies scattered, so several threads gather it.
    pub fn read(
        &self,
        threads: usize,
        mut f: impl FnMut(&LabelRun) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mean_len = (self.texts.bytes / self.texts.len.max(1) as u64) as usize;
        let step = (CACHED_BYTES / (mean_len + 8)).max(1);
        pipeline::run(
            threads.min(self.len.div_ceil(step)),
            |(), (ranks, batch): &mut (Range<usize>, LabelRun)| self.gather(ranks, batch),
            |(ranks, batch), _| {
                f(batch)?;
                while ranks.start < ranks.end {
                    self.gather(ranks, batch);
                    f(batch)?;
                }
                Ok(())
            },
            |feed| {
                (0..self.len).step_by(step).try_for_each(|start| {
                    let (_, batch) = feed.job();
                    feed.submit((start..self.len.min(start + step), batch))
                })
            },
        )
    }

    /// Takes labels from the start of `ranks`: all of them, unless they are unusually long.
    fn gather(&self, ranks: &mut Range<usize>, batch: &mut LabelRun) {
        batch.start_at(ranks.start as u64);
        'full: for numbers in self.numbers[ranks.clone()].chunks(FETCH) {
            self.texts.prefetch(numbers.iter().copied(), 0);
            for &number in numbers {
                batch.push(self.texts.get(number));
                if batch.text.len() > 2 * CACHED_BYTES {
                    break 'full;
                }
            }
        }
        ranks.start += batch.ends.len();
    }
}
