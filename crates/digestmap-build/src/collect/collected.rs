//! Everything that a builder has been given: the keys of each table, the labels and the options.

use std::collections::BTreeMap;

use digestmap::Algorithm;
use digestmap::format::TRUNCATED_LEN;

use crate::budget::Budget;
use crate::collect::entry::{EntryLayout, OwnedHashing};
use crate::collect::store::{FAN_BITS, Store};
use crate::labels::arriving::Arriving;
use crate::labels::generations::Generations;
use crate::labels::sorted::SortedLabels;
use crate::{Error, Operation, Options};

/// The keys given so far for one digest length.
pub(crate) struct TableKeys {
    pub algorithm: Algorithm,
    pub record_len: usize,
    pub hashing: OwnedHashing,
    /// Whether the table is written even when it has no keys.
    pub declared: bool,
    /// The largest count inserted.
    pub max_value: u64,
    /// A hash range that is deduplicated at once has at least this many high bits in common.
    pub least_depth: u32,
    pub stores: BTreeMap<Operation, Store>,
}

impl TableKeys {
    fn new(algorithm: Algorithm, record_len: usize, ordered: bool) -> Self {
        let hashing = if ordered { OwnedHashing::Prefix } else { OwnedHashing::Mixed };
        Self {
            algorithm,
            record_len,
            hashing,
            least_depth: 0,
            declared: false,
            max_value: 0,
            stores: BTreeMap::new(),
        }
    }

    /// The same table with no keys.
    pub fn emptied(&self, ordered: bool) -> Self {
        Self { declared: self.declared, ..Self::new(self.algorithm, self.record_len, ordered) }
    }

    /// How many keys were inserted, repeats included.
    pub fn inserted(&self) -> u64 {
        self.stores.get(&Operation::INSERT).map_or(0, |store| store.len)
    }

    pub fn store(&mut self, operation: Operation, layout: EntryLayout) -> &mut Store {
        self.stores
            .entry(operation)
            .or_insert_with(|| Store::new(layout, self.hashing.clone(), 0, FAN_BITS))
    }
}

pub(crate) struct Collected {
    pub options: Options,
    pub budget: Budget,
    /// Shortest digests first.
    pub tables: Vec<TableKeys>,
    pub intersections: usize,
    pub if_empty: Vec<Algorithm>,
    /// The labels since the last generation was spilled.
    pub arriving: Arriving,
    pub generations: Option<Generations>,
    /// All labels, once the last key has arrived. `arriving` and `generations` are then empty.
    pub labels: SortedLabels,
    /// The bytes of labels that have been spilled.
    pub labels_spilled: u64,
    /// Memory that is counted against the limit, though something else uses it.
    pub reserved: usize,
    /// Whether the keys are known to be distinct.
    pub are_distinct: bool,
    /// Whether spilling labels failed half-way, so that entries may name the wrong labels.
    pub(super) is_broken: bool,
    /// The entries of one step of `add`, where they differ from the keys as given.
    pub(super) staged: Vec<u8>,
}

impl Collected {
    pub fn new(options: Options) -> Self {
        Self {
            budget: Budget::new(options.memory, options.threads),
            options,
            tables: Vec::new(),
            intersections: 0,
            if_empty: Vec::new(),
            arriving: Arriving::default(),
            generations: None,
            labels: SortedLabels::default(),
            labels_spilled: 0,
            reserved: 0,
            are_distinct: false,
            is_broken: false,
            staged: Vec::new(),
        }
    }

    pub fn declare(&mut self, algorithm: Algorithm) -> Result<(), Error> {
        let table = self.table(algorithm, algorithm.digest_len())?;
        self.tables[table].declared = true;
        Ok(())
    }

    /// The position of the table for `algorithm`, made on first use.
    pub fn table(&mut self, algorithm: Algorithm, key_len: usize) -> Result<usize, Error> {
        if let Some(table) = self.tables.iter().position(|table| table.algorithm == algorithm) {
            return Ok(table);
        }
        let clash = self.tables.iter().map(|table| table.algorithm).find(|held| {
            held.digest_len() == algorithm.digest_len()
                || [*held, algorithm].contains(&Algorithm::TEXT)
        });
        if let Some(held) = clash {
            return Err(Error::Incompatible { held, found: algorithm });
        }
        let record_len = if self.options.truncate { TRUNCATED_LEN } else { key_len };
        let at = self.tables.partition_point(|table| table.algorithm < algorithm);
        self.tables.insert(at, TableKeys::new(algorithm, record_len, self.options.ordered));
        Ok(at)
    }

    pub fn layout(&self, table: &TableKeys) -> EntryLayout {
        EntryLayout { record_len: table.record_len, valued: self.options.values.is_some() }
    }

    pub fn stores(&self) -> impl Iterator<Item = &Store> {
        self.tables.iter().flat_map(|table| table.stores.values())
    }

    pub fn memory(&self) -> usize {
        let keys: usize = self.stores().map(Store::memory).sum();
        keys + self.arriving.memory() + self.labels.memory() + self.reserved
    }

    /// The bytes that have been written to temporary files.
    pub fn spilled(&self) -> u64 {
        self.labels_spilled + self.stores().map(Store::spilled).sum::<u64>()
    }

    pub fn spill_keys(&mut self) -> Result<(), Error> {
        let mut stores = self.tables.iter_mut().flat_map(|table| table.stores.values_mut());
        stores.try_for_each(|store| store.spill(&self.options.temp_dir))
    }

    /// Spills the keys, and the labels too if they would leave the keys too little room.
    pub fn spill(&mut self) -> Result<(), Error> {
        if self.arriving.memory() > self.budget.labels(self.reserved) {
            self.spill_labels()?;
        }
        self.spill_keys()
    }

    /// Spills what would leave too little memory for writing the index. Once some keys are on disk,
    /// memory is better spent on splitting than on keeping the rest.
    pub fn make_room_to_write(&mut self) -> Result<(), Error> {
        self.check_whole()?;
        if self.spilled() > 0 || self.memory() > self.budget.retained() {
            self.spill()
        } else {
            Ok(())
        }
    }

    /// Groups the keys of a table by another hash.
    pub fn regroup(&mut self, table: usize, hashing: OwnedHashing) -> Result<(), Error> {
        if 2 * self.memory() > self.budget.retained() {
            self.spill()?;
        }
        let room = self.budget.arriving().saturating_sub(self.memory());
        let (table, folder) = (&mut self.tables[table], &self.options.temp_dir);
        for store in table.stores.values_mut() {
            let mut regrouped = Store::new(store.layout, hashing.clone(), 0, FAN_BITS);
            store.drain(|entries| {
                regrouped.push(entries)?;
                if regrouped.memory() > room { regrouped.spill(folder) } else { Ok(()) }
            })?;
            if store.spilled() > 0 {
                regrouped.spill(folder)?;
            }
            *store = regrouped;
        }
        (table.hashing, table.least_depth) = (hashing, 0);
        self.make_room_to_write()
    }
}
