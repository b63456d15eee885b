//! Visits a table's keys in hash order, a partition at a time, on several threads.
//!
//! A *leaf* is a hash range with few enough keys to deduplicate in cache. A store has 1,024 ranges,
//! so up to about 30 million keys a leaf is one or more of them. In a larger table each range is
//! first *split*: copied into a new store that has one range per leaf.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use digestmap_support::pipeline::{self, side_by_side};

use crate::collect::collected::{Collected, TableKeys};
use crate::collect::store::{FAN_BITS, Store};
use crate::dedup::distinct::{Deduplicator, KeyCounts, Rules};
use crate::error::CheckStop;
use crate::place::shape::{PART_KEYS, depth_for};
use crate::{Error, Operation};

type Stores = BTreeMap<Operation, Store>;

pub(crate) struct Partitions<'a> {
    stores: &'a Stores,
    pub rules: Rules<'a>,
    threads: usize,
    /// The memory that each thread may spend on a split.
    split_memory: usize,
    /// How many high hash bits make a leaf.
    pub leaf_depth: u32,
    /// Whether the entries are known to be distinct and all kept, and so need no deduplicating.
    pub are_distinct: bool,
    /// Whether there is memory for more results to wait while earlier ones are written.
    pub has_spare_memory: bool,
    /// Whether no pass follows, so that the disk space of each partition can go once it is done.
    pub is_last_pass: bool,
}

/// One partition's entries: `ranges` of a split, or of the table's own stores.
#[derive(Default)]
pub(crate) struct Partition {
    split: Option<Arc<Stores>>,
    ranges: Range<usize>,
    /// The partition's position in hash order, from 0.
    pub number: u64,
}

struct Job<T, E> {
    partition: Partition,
    output: T,
    error: Option<E>,
}

impl<T: Default, E> Default for Job<T, E> {
    fn default() -> Self {
        Self { partition: Partition::default(), output: T::default(), error: None }
    }
}

impl<'a> Partitions<'a> {
    pub fn new(collected: &'a Collected, table: &'a TableKeys) -> Self {
        let Collected { options, labels, budget, intersections, .. } = collected;
        let (held, algorithm) = (collected.memory(), table.algorithm);
        let crowd = budget.crowd(held, collected.layout(table).len());
        let entries = collected
            .tables
            .iter()
            .map(|it| it.inserted() * collected.layout(it).len() as u64)
            .sum();
        Self {
            stores: &table.stores,
            rules: Rules {
                options,
                algorithm,
                labels,
                intersections: *intersections,
                crowd,
                entries,
            },
            threads: budget.threads,
            split_memory: budget.split(held),
            leaf_depth: depth_for(table.inserted(), PART_KEYS).max(table.least_depth),
            are_distinct: false,
            has_spare_memory: false,
            is_last_pass: false,
        }
    }

    /// Deduplicates every partition, to count the keys that stay and to let `look` at their entries.
    pub fn count(
        &self,
        check_stop: CheckStop<'_>,
        look: impl Fn(&[u8]) + Sync,
    ) -> Result<KeyCounts, Error> {
        let mut total = KeyCounts::default();
        self.run::<_, _, Error>(
            self.leaf_depth.min(FAN_BITS),
            check_stop,
            |deduplicator: &mut Deduplicator, partition, counts: &mut KeyCounts| {
                *counts = self.read(partition, deduplicator, |entries| {
                    look(entries);
                    Ok(())
                })?;
                Ok(())
            },
            |counts| {
                total.add(*counts);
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
        check_stop: CheckStop<'_>,
        work: impl Fn(&mut S, &Partition, &mut T) -> Result<(), E> + Sync,
        mut drain: impl FnMut(&mut T) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut drained = 0_u64;
        pipeline::run(
            self.threads.min(1 << depth),
            |scratch, job: &mut Job<T, E>| {
                job.error =
                    work(scratch, &std::mem::take(&mut job.partition), &mut job.output).err();
            },
            |job, _| {
                check_stop()?;
                job.error.take().map_or(Ok(()), Err)?;
                drained += 1;
                if self.is_last_pass {
                    let done = (drained << FAN_BITS >> depth) as usize;
                    self.stores.values().try_for_each(|store| store.release(done))?;
                }
                drain(&mut job.output)
            },
            |feed| {
                if self.has_spare_memory {
                    feed.widen();
                }
                let mut number = 0;
                let mut submit = |feed: &mut pipeline::Feed<'_, Job<T, E>, E>, split, ranges| {
                    let job = Job { partition: Partition { split, ranges, number }, ..feed.job() };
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

    /// Passes the distinct entries of `partition` to `f`, in slices of whole entries.
    pub fn read(
        &self,
        partition: &Partition,
        deduplicator: &mut Deduplicator,
        mut f: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<KeyCounts, Error> {
        let mut total = KeyCounts::default();
        let mut read_leaf = |stores: &Stores, ranges| {
            if self.are_distinct {
                let Some(store) = stores.get(&Operation::INSERT) else { return Ok(()) };
                return store.read(ranges, &mut deduplicator.buffer, &mut f);
            }
            let (entries, counts) = deduplicator.dedup(stores, ranges, &self.rules)?;
            total.add(counts);
            f(entries)
        };
        let ranges = partition.ranges.clone();
        if let Some(split) = &partition.split {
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
            let mut split = Store::new(
                store.layout,
                store.hashing.clone(),
                FAN_BITS,
                self.leaf_depth - FAN_BITS,
            );
            store.read(range..range + 1, &mut buffer, |entries| {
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

/// Cuts `ranges` into pieces of 2^`bits` ranges.
fn pieces(ranges: Range<usize>, bits: u32) -> impl Iterator<Item = Range<usize>> {
    ranges.step_by(1 << bits).map(move |start| start..start + (1 << bits))
}
