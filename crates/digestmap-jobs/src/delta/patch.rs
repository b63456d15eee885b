//! Gives a builder the keys of an index, with the changes of some deltas made.
//!
//! The changes go to a sorter, and mark their buckets. The old entries of marked buckets join them there, and
//! the last word on each key counts. All other entries go straight to the builder. So it gets each key once,
//! and the memory does not depend on the size of the deltas.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use digestmap_build::{Builder, Keys, Operation};
use digestmap_support::inputs;
use digestmap_support::local::LocalIndex;
use digestmap_support::pipeline::{self, Workers};
use digestmap_support::sort::Sorter;

use super::compressed::unpacked;
use super::content::{self, Content, Marks, TableName, entry, fingerprint, value_of};
use super::text::{self, Change, Header};
use crate::ErrorKind;
use crate::build::with_remedy;

/// Keys go to the builder once their records and values have this many bytes.
const STEP: usize = 128 << 10;

type Sink<'a> = &'a mut dyn FnMut(&Block) -> Result<()>;

/// Deltas that have been read, and found to be whole and in order.
pub struct Patch {
    /// The name of the first, and of the content that it starts from.
    first: (String, String),
    pub last: Header,
    /// The tables that the sorter's items refer to by their number.
    tables: Vec<TableName>,
    marks: Marks,
    /// Each item is a table's number, a record, a delta's number from 1 (0 for the old index), whether the key is
    /// removed, and its value.
    sorter: Sorter,
    item: Vec<u8>,
    share: usize,
}

impl Patch {
    /// How many times `share` it takes, beside the one share that a list reader would.
    pub const SHARES: u64 = 3;

    pub fn read(paths: &[PathBuf], share: u64, folder: &Path) -> Result<Self> {
        let mut patch = Self {
            first: Default::default(),
            last: Header::default(),
            tables: Vec::new(),
            marks: Marks(vec![0; (share as usize / 16).min(4 << 20)]),
            sorter: Sorter::new(share as usize, folder.to_owned()),
            item: Vec::new(),
            share: share as usize,
        };
        for (number, path) in (1..).zip(paths) {
            let name = inputs::name(path);
            let mut input: Box<dyn Read> = match inputs::is_dash(path) {
                true => Box::new(io::stdin()),
                false => Box::new(File::open(path).with_context(|| name.clone())?),
            };
            let header = unpacked(&name, &mut input, share, folder, &mut |input| {
                text::read(
                    &name,
                    &mut BufReader::with_capacity(STEP, input),
                    share,
                    &mut |change| {
                        patch.marks.set(change.record);
                        patch.push(number, change)
                    },
                )
            })?;
            if number == 1 {
                patch.first = (name, header.from.clone());
            } else if header.from != patch.last.to {
                let cause = "this delta does not start where the one before it ends; give the deltas in order, with none left out";
                bail!(ErrorKind::Conflict.error(format!("{name}: {cause}")));
            }
            patch.last = header;
        }
        Ok(patch)
    }

    fn push(&mut self, delta: u32, change: Change<'_>) -> Result<()> {
        let table =
            self.tables.iter().position(|&known| known == change.table).unwrap_or_else(|| {
                self.tables.push(change.table);
                self.tables.len() - 1
            });
        self.item.clear();
        self.item.extend((table as u16).to_be_bytes());
        self.item.extend_from_slice(change.record);
        self.item.extend(delta.to_be_bytes());
        self.item.push(change.is_removal.into());
        change.value.inspect(|&value| content::push_value(&mut self.item, value));
        content::push(&mut self.sorter, &self.item)
    }

    /// Inserts the keys of the new index, and fails unless they are exactly those that the last delta leads to.
    /// `on_step` is told how many there have been so far.
    pub fn apply(
        self,
        base: &Path,
        builder: &mut Builder,
        threads: usize,
        on_step: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        builder.expect_distinct();
        for &(name, _) in &self.last.content.tables {
            // A table takes its record length from its first keys, even if there are none.
            Block::new(name).insert(builder, &Workers::default())?;
            builder.declare(name.algorithm).map_err(with_remedy)?;
        }
        let (local, mut patch, mut keys) = (Arc::new(LocalIndex::in_order(base)?), Some(self), 0);
        // The pipeline is only there for its workers. They verify the old index, and ready the builder's memory.
        let with_workers = |(): &mut (), workers: &Workers| {
            let shared = local.clone();
            let verified = workers.hand_off(move || shared.verify());
            let mut insert = |block: &Block| {
                keys += block.insert(builder, workers)?;
                on_step(keys)
            };
            let inserted =
                patch.take().map_or(Ok(()), |patch| patch.make_blocks(&local, &mut insert));
            verified.and_then(|task| task.wait()).unwrap_or_else(|| local.verify()).and(inserted)
        };
        pipeline::run(threads.min(2), |(): &mut (), ()| {}, with_workers, |feed| feed.submit(()))
    }

    fn make_blocks(mut self, local: &LocalIndex, sink: Sink<'_>) -> Result<()> {
        let (mut old, mut new, mut buffer) =
            (Content::of(local.index()), self.last.content.clone(), Vec::new());
        for (table, (name, sum)) in local.index().tables().zip(&mut old.tables) {
            // If the kind of value has changed, the deltas name every key.
            let kept = new.position(*name).filter(|_| old.values == new.values);
            let (mut block, mut held_back) = (Block::new(*name), 0_u128);
            content::for_each(
                local,
                table,
                self.share,
                #[inline(always)]
                |record, value| {
                    let entry = entry(record, value, &mut buffer);
                    let print = fingerprint(entry);
                    *sum = sum.wrapping_add(print);
                    if kept.is_some() && self.marks.has(record) {
                        held_back = held_back.wrapping_add(print);
                        self.push(0, Change { table: *name, is_removal: false, record, value })?;
                    } else if kept.is_some() && block.push(entry, record.len()) {
                        sink(&block)?;
                        block.clear();
                    }
                    Ok(())
                },
            )?;
            if let Some(table) = kept {
                new.tables[table].1 = sum.wrapping_sub(held_back);
                sink(&block)?;
            }
        }
        self.check_base(&old.name(), local.name())?;
        let wanted = std::mem::take(&mut self.last.to);
        self.settle(&mut new, sink)?;
        let wrong =
            "the changes do not give the index that the last delta names; make the deltas again";
        ensure!(new.name() == wanted, ErrorKind::List.error(wrong));
        Ok(())
    }

    /// Passes on the last word on each key in the sorter, and adds it to the sums of the `new` content.
    fn settle(self, new: &mut Content, sink: Sink<'_>) -> Result<()> {
        let (mut latest, mut buffer, mut block) = (Vec::new(), Vec::new(), None::<Block>);
        let table_of =
            |item: &[u8]| self.tables[usize::from(u16::from_be_bytes([item[0], item[1]]))];
        let mut pass_on = |item: &[u8]| {
            let name = table_of(item);
            let (record, rest) = item[2..].split_at(name.record_len);
            let Some(table) = new.position(name).filter(|_| rest[4] == 0) else { return Ok(()) };
            let (entry, sum) =
                (entry(record, value_of(&rest[5..]), &mut buffer), &mut new.tables[table].1);
            *sum = sum.wrapping_add(fingerprint(entry));
            block.take_if(|block| block.table != name).map_or(Ok(()), |block| sink(&block))?;
            let is_full = block.get_or_insert_with(|| Block::new(name)).push(entry, record.len());
            block.take_if(|_| is_full).map_or(Ok(()), |block| sink(&block))
        };
        content::in_order(self.sorter, |item| {
            if !latest.is_empty() && !latest.starts_with(&item[..2 + table_of(item).record_len]) {
                pass_on(&latest)?;
            }
            item.clone_into(&mut latest);
            Ok(())
        })?;
        if !latest.is_empty() {
            pass_on(&latest)?;
        }
        block.map_or(Ok(()), |block| sink(&block))
    }

    fn check_base(&self, content: &str, index: &str) -> Result<()> {
        let (delta, from) = &self.first;
        let cause = if content == from {
            return Ok(());
        } else if content == self.last.to {
            "has been patched already".to_owned()
        } else {
            format!(
                "has the content {content}, not {from}; apply the deltas that come before, or fetch the whole index"
            )
        };
        bail!(
            ErrorKind::Conflict
                .error(format!("{delta}: this delta is for another index: {index} {cause}"))
        )
    }
}

/// Entries of one table, on their way to the builder.
struct Block {
    table: TableName,
    records: Vec<u8>,
    values: Vec<u8>,
    value_ends: Vec<usize>,
}

impl Block {
    fn new(table: TableName) -> Self {
        Self {
            table,
            records: Vec::with_capacity(STEP + 64),
            values: Vec::new(),
            value_ends: Vec::new(),
        }
    }

    /// Returns whether it is now full.
    #[inline(always)]
    fn push(&mut self, entry: &[u8], record_len: usize) -> bool {
        self.records.extend_from_slice(&entry[..record_len]);
        if entry.len() > record_len {
            self.values.extend_from_slice(&entry[record_len..]);
            self.value_ends.push(self.values.len());
        }
        self.records.len() + self.values.len() >= STEP
    }

    fn clear(&mut self) {
        self.records.clear();
        self.values.clear();
        self.value_ends.clear();
    }

    /// Returns the number of its keys.
    fn insert(&self, builder: &mut Builder, workers: &Workers) -> Result<u64> {
        let ranges = std::iter::once(&0).chain(&self.value_ends).zip(&self.value_ends);
        let values =
            Vec::from_iter(ranges.filter_map(|(&start, &end)| value_of(&self.values[start..end])));
        let keys =
            Keys::new(self.table.algorithm, &self.records).truncated(self.table.is_truncated());
        builder
            .apply_with(Operation::INSERT, keys.values(&values), workers)
            .map_err(with_remedy)?;
        Ok((self.records.len() / self.table.record_len) as u64)
    }
}
