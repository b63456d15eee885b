//! Visits a table's keys in hash order, a range at a time, on several threads.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use digestmap_support::pipeline::{self, side_by_side};

use crate::settle::{Rules, Settler, Tally};
use crate::shape::depth_for;
use crate::store::{FAN_BITS, Store};
use crate::{Error, Operation};

type Stores = BTreeMap<Operation, Store>;

pub(crate) struct Sweep<'a> {
    stores: &'a Stores,
    rules: Rules<'a>,
    threads: usize,
    /// The memory that each thread may spend on a split.
    split_memory: usize,
    /// How many high hash bits make a leaf: a range small enough to settle in cache.
    leaf_depth: u32,
    /// Whether the entries are known to be distinct and all kept, so that they need no settling.
    pub settled: bool,
    /// Whether there is memory for more results to wait while earlier ones are written.
    pub roomy: bool,
}

/// One range's entries: `ranges` of a split, or of the table's own stores.
#[derive(Default)]
pub(crate) struct Source {
    split: Option<Arc<Stores>>,
    ranges: Range<usize>,
    /// The range's position among those of its depth.
    pub number: u64,
}

struct Job<T, E> {
    source: Source,
    output: T,
    error: Option<E>,
}

impl<T: Default, E> Default for Job<T, E> {
    fn default() -> Self {
        Self { source: Source::default(), output: T::default(), error: None }
    }
}

impl<'a> Sweep<'a> {
    pub fn new(stores: &'a Stores, rules: Rules<'a>, threads: usize, split_memory: usize) -> Self {
        let leaf_depth = depth_for(stores.get(&Operation::INSERT).map_or(0, |store| store.len));
        Self { stores, rules, threads, split_memory, leaf_depth, settled: false, roomy: false }
    }

    /// Settles every key, to learn how many stay.
    pub fn count(&self) -> Result<Tally, Error> {
        let mut total = Tally::default();
        self.run::<_, _, Error>(
            self.leaf_depth.min(FAN_BITS),
            |settler: &mut Settler, source, tally: &mut Tally| {
                *tally = self.read(source, settler, |_| Ok(()))?;
                Ok(())
            },
            |tally| {
                total.add(*tally);
                Ok(())
            },
        )?;
        Ok(total)
    }

    /// Calls `work` for each of the 2^`depth` ranges, and `drain` on what it made, in order.
    /// `depth` is at most that of a leaf.
    pub fn run<S: Default, T: Default + Send, E: From<Error> + Send>(
        &self,
        depth: u32,
        work: impl Fn(&mut S, &Source, &mut T) -> Result<(), E> + Sync,
        mut drain: impl FnMut(&mut T) -> Result<(), E>,
    ) -> Result<(), E> {
        pipeline::run(
            self.threads.min(1 << depth),
            |scratch, job: &mut Job<T, E>| {
                job.error = work(scratch, &std::mem::take(&mut job.source), &mut job.output).err();
            },
            |job| job.error.take().map_or_else(|| drain(&mut job.output), Err),
            |feed| {
                if self.roomy {
                    feed.widen();
                }
                let mut number = 0;
                let mut submit = |feed: &mut pipeline::Feed<'_, Job<T, E>, E>, split, ranges| {
                    let job = Job { source: Source { split, ranges, number }, ..feed.job() };
                    number += 1;
                    feed.submit(job)
                };
                if depth <= FAN_BITS {
                    return pieces(0..1 << FAN_BITS, FAN_BITS - depth)
                        .try_for_each(|ranges| submit(feed, None, ranges));
                }
                // Each of the stores' ranges holds several jobs. Split one per thread at a time.
                for wave in (0..1 << FAN_BITS).collect::<Vec<_>>().chunks(self.threads) {
                    for split in side_by_side(wave, |&range| self.split(range)) {
                        let split = Arc::new(split?);
                        pieces(self.leaves_of_split(), self.leaf_depth - depth)
                            .try_for_each(|ranges| submit(feed, Some(split.clone()), ranges))?;
                    }
                    feed.flush()?;
                }
                Ok(())
            },
        )
    }

    /// Passes the entries that `source` leaves to `f`, a whole number at a time.
    pub fn read(
        &self,
        source: &Source,
        settler: &mut Settler,
        mut f: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<Tally, Error> {
        self.rules.options.check_stop()?;
        let mut total = Tally::default();
        let mut read_leaf = |stores: &Stores, ranges| {
            if self.settled {
                let Some(store) = stores.get(&Operation::INSERT) else { return Ok(()) };
                return store.read(ranges, self.rules.temp_dir(), &mut settler.buffer, &mut f);
            }
            let (entries, tally) = settler.settle(stores, ranges, &self.rules)?;
            total.add(tally);
            f(entries)
        };
        let ranges = source.ranges.clone();
        if let Some(split) = &source.split {
            pieces(ranges, 0).try_for_each(|leaf| read_leaf(split, leaf))?;
        } else if self.leaf_depth <= FAN_BITS {
            pieces(ranges, FAN_BITS - self.leaf_depth)
                .try_for_each(|leaf| read_leaf(self.stores, leaf))?;
        } else {
            for range in ranges {
                let split = self.split(range)?;
                pieces(self.leaves_of_split(), 0).try_for_each(|leaf| read_leaf(&split, leaf))?;
            }
        }
        Ok(total)
    }

    fn leaves_of_split(&self) -> Range<usize> {
        0..1 << (self.leaf_depth - FAN_BITS)
    }

    /// Copies one range of each store into a store that has a range per leaf.
    fn split(&self, range: usize) -> Result<Stores, Error> {
        let (mut splits, mut buffer) = (Stores::new(), Vec::new());
        let folder = self.rules.temp_dir();
        for (&operation, store) in self.stores {
            let mut split = Store::new(store.layout, FAN_BITS, self.leaf_depth - FAN_BITS);
            store.read(range..range + 1, folder, &mut buffer, |entries| {
                split.push(entries)?;
                if split.memory() + splits.values().map(Store::memory).sum::<usize>()
                    > self.split_memory
                {
                    splits
                        .values_mut()
                        .chain([&mut split])
                        .try_for_each(|store| store.spill(folder))?;
                }
                Ok(())
            })?;
            splits.insert(operation, split);
        }
        Ok(splits)
    }
}

/// `ranges`, 2^`bits` at a time.
fn pieces(ranges: Range<usize>, bits: u32) -> impl Iterator<Item = Range<usize>> {
    ranges.step_by(1 << bits).map(move |start| start..start + (1 << bits))
}
