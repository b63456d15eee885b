//! Collects the keys that stay, with their final labels, as if they had been the only input.
//!
//! Ranks change when labels are joined, and when the only key of a label is removed or takes another
//! label. Labels in memory can simply be marked as used. In the other cases, collecting the keys a
//! second time ranks the right labels, in bounded memory.

use digestmap::Value;
use digestmap_support::pipeline::Workers;

use crate::collect::collected::{Collected, TableKeys};
use crate::collect::entry::{EntryLayout, OwnedHashing};
use crate::collect::store::{FAN_BITS, Store};
use crate::dedup::distinct::{Deduplicator, KeyCounts};
use crate::dedup::join::joined;
use crate::dedup::partitions::Partitions;
use crate::error::CheckStop;
use crate::labels::label_run::LabelRun;
use crate::labels::sorted::SortedLabels;
use crate::{Error, Keys, OnConflict, Operation};

/// Keys that are gathered, with their labels, before they are collected.
const STEP: usize = 1024;

/// Whether keys with these `counts` must be collected again before their index is written.
pub(crate) fn are_needed(collected: &Collected, counts: KeyCounts) -> bool {
    match collected.labels {
        SortedLabels::InMemory(_) => {
            counts.conflicts > 0 && collected.options.on_conflict == OnConflict::Join
        }
        SortedLabels::OnDisk(_) => counts.conflicts + counts.removed + counts.blanks > 0,
    }
}

/// The keys that stay of `old`, whose labels are sorted.
pub(crate) fn collect(mut old: Collected, check_stop: CheckStop<'_>) -> Result<Collected, Error> {
    let budget = old.budget;
    if old.memory() > budget.retained() / 2 {
        old.spill_keys()?;
    }
    // Half of the spare memory serves the pass over the old keys. What is left holds the new keys,
    // and those that wait for their labels to be read from disk.
    old.reserved = budget.retained().saturating_sub(old.memory()) / 2;
    let left = budget.arriving().saturating_sub(old.memory() + budget.for_threads());
    let for_waiting = if matches!(old.labels, SortedLabels::OnDisk(_)) { left / 2 } else { 0 };

    let mut new = Collected::new(old.options.clone());
    (new.if_empty, new.are_distinct) = (old.if_empty.clone(), true);
    new.tables = old.tables.iter().map(|table| table.emptied(old.options.ordered)).collect();
    new.reserved = budget.arriving() - left + for_waiting;
    let mut waiting = Vec::new();
    for table in 0..old.tables.len() {
        let mut by_rank = ByRank::new(&old.tables[table], old.labels.len());
        pass(&old, table, &mut new, &mut by_rank, for_waiting, check_stop)?;
        by_rank.store.spill(&old.options.temp_dir)?;
        waiting.push(by_rank);
    }

    drop(old.tables);
    if let SortedLabels::OnDisk(file) = old.labels {
        let batch_len = budget.retained() / 4;
        // A batch's buffers double as they grow.
        new.reserved = 2 * batch_len;
        file.drain(batch_len, |batch| {
            waiting.iter().enumerate().try_for_each(|(table, by_rank)| {
                by_rank.collect(batch, table, &mut new, check_stop)
            })
        })?;
    }
    new.reserved = 0;
    Ok(new)
}

/// The keys that stay of one leaf.
#[derive(Default)]
struct Leaf {
    entries: Vec<u8>,
    /// As in [`Deduplicator`].
    to_join: Vec<(u32, u64)>,
}

/// Gives each key that stays of a table to `new`, or to `by_rank` if its one label is on disk.
fn pass(
    old: &Collected,
    table: usize,
    new: &mut Collected,
    by_rank: &mut ByRank,
    by_rank_memory: usize,
    check_stop: CheckStop<'_>,
) -> Result<(), Error> {
    let (layout, folder) = (old.layout(&old.tables[table]), &old.options.temp_dir);
    let mut partitions = Partitions::new(old, &old.tables[table]);
    partitions.is_last_pass = true;
    let mut gathered = Gathered { table, ..Gathered::default() };
    partitions.run(
        partitions.leaf_depth,
        check_stop,
        |deduplicator: &mut Deduplicator, partition, leaf: &mut Leaf| {
            partitions.read(partition, deduplicator, |entries| {
                entries.clone_into(&mut leaf.entries);
                Ok(())
            })?;
            leaf.to_join = std::mem::take(&mut deduplicator.to_join);
            layout.give_ranks(&mut leaf.entries, old.labels.ranks());
            Ok(())
        },
        |leaf| {
            let to_join = std::mem::take(&mut leaf.to_join);
            let mut to_join = to_join.chunk_by(|a, b| a.0 == b.0).peekable();
            for (number, entry) in (0..).zip(leaf.entries.chunks_exact(layout.len())) {
                let (record, rank) = (&entry[..layout.record_len], layout.value(entry));
                if let Some(others) = to_join.next_if(|others| others[0].0 == number) {
                    let ranks = others.iter().map(|&(_, rank)| rank).chain([rank]);
                    let label =
                        joined(record, ranks, old.budget.label_len() / 2, &partitions.rules)?;
                    add(new, table, record, &[Value::Label(&label)])?;
                } else if let SortedLabels::InMemory(labels) = &old.labels {
                    gathered.push(record, labels.text(rank as usize), new)?;
                } else {
                    by_rank.push(rank, record)?;
                }
            }
            if by_rank.store.memory() > by_rank_memory {
                by_rank.store.spill(folder)
            } else {
                Ok(())
            }
        },
    )?;
    gathered.flush(new)
}

fn add(
    new: &mut Collected,
    table: usize,
    packed: &[u8],
    values: &[Value<'_>],
) -> Result<(), Error> {
    let TableKeys { algorithm, record_len, .. } = new.tables[table];
    let keys = Keys { algorithm, key_len: record_len, packed, values };
    new.add(table, Operation::INSERT, keys, &Workers::default())
}

/// Keys of one table, with their labels, on their way to the new collection.
#[derive(Default)]
struct Gathered<'a> {
    table: usize,
    records: Vec<u8>,
    labels: Vec<&'a [u8]>,
}

impl<'a> Gathered<'a> {
    #[inline]
    fn push(&mut self, record: &[u8], label: &'a [u8], new: &mut Collected) -> Result<(), Error> {
        digestmap::prefetch(label.as_ptr());
        self.records.extend_from_slice(record);
        self.labels.push(label);
        if self.labels.len() == STEP { self.flush(new) } else { Ok(()) }
    }

    fn flush(&mut self, new: &mut Collected) -> Result<(), Error> {
        let values = self.labels.drain(..).map(|label| str::from_utf8(label).map(Value::Label));
        let values: Result<Vec<_>, _> = values.collect();
        let values = values.map_err(|_| Error::spill_changed(&new.options.temp_dir))?;
        add(new, self.table, &self.records, &values)?;
        self.records.clear();
        Ok(())
    }
}

/// Keys grouped by the rank of their label, so that the labels can be read from disk in order.
struct ByRank {
    /// An entry is a rank, shifted to the top of 8 big-endian bytes, and then a record.
    store: Store,
    shift: u32,
    entry: Vec<u8>,
}

impl ByRank {
    fn new(table: &TableKeys, labels: u64) -> Self {
        let layout = EntryLayout { record_len: 8 + table.record_len, valued: false };
        let store = Store::new(layout, OwnedHashing::Prefix, 0, FAN_BITS);
        Self { store, shift: labels.max(1).leading_zeros(), entry: Vec::new() }
    }

    #[inline]
    fn push(&mut self, rank: u64, record: &[u8]) -> Result<(), Error> {
        self.entry.clear();
        self.entry.extend_from_slice(&(rank << self.shift).to_be_bytes());
        self.entry.extend_from_slice(record);
        self.store.push(&self.entry)
    }

    /// Gives `new` the keys whose labels are in `batch`. Batches must come in order.
    fn collect(
        &self,
        batch: &LabelRun,
        table: usize,
        new: &mut Collected,
        check_stop: CheckStop<'_>,
    ) -> Result<(), Error> {
        let range_of = |rank: u64| (rank << self.shift >> (u64::BITS - FAN_BITS)) as usize;
        let (mut gathered, mut buffer) = (Gathered { table, ..Gathered::default() }, Vec::new());
        for range in range_of(batch.first)..=range_of(batch.end() - 1) {
            check_stop()?;
            self.store.release(range)?;
            self.store.read(range..range + 1, &mut buffer, |entries| {
                for entry in entries.chunks_exact(self.store.layout.len()) {
                    let (rank, record) = entry.split_first_chunk().expect("it starts with a rank");
                    if let Some(label) = batch.get(u64::from_be_bytes(*rank) >> self.shift) {
                        gathered.push(record, label, new)?;
                    }
                }
                Ok(())
            })?;
        }
        gathered.flush(new)
    }
}
