//! Everything that a builder has been given: the keys of each table, the labels and the options.

use std::collections::BTreeMap;

use digestmap::Algorithm;
use digestmap::format::TRUNCATED_LEN;

use crate::budget::Budget;
use crate::collect::entry::{EntryLayout, OwnedHashing};
use crate::collect::labels::Labels;
use crate::collect::store::{FAN_BITS, Store};
use crate::{Error, Operation, Options};

/// The keys given so far for one digest length.
pub(crate) struct TableKeys {
    pub algorithm: Algorithm,
    pub record_len: usize,
    pub hashing: OwnedHashing,
    /// Whether the table is written even when it has no keys.
    pub declared: bool,
    /// The largest value inserted.
    pub max_value: u64,
    /// A hash range that is deduplicated at once has at least this many high bits in common.
    pub least_depth: u32,
    pub stores: BTreeMap<Operation, Store>,
}

impl TableKeys {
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
    pub labels: Labels,
    pub intersections: usize,
    pub if_empty: Vec<Algorithm>,
}

impl Collected {
    pub fn new(options: Options) -> Self {
        let (tables, labels, intersections, if_empty) = Default::default();
        Self {
            budget: Budget::new(options.memory, options.threads),
            options,
            tables,
            labels,
            intersections,
            if_empty,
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
        self.tables.insert(
            at,
            TableKeys {
                algorithm,
                record_len,
                hashing: if self.options.ordered {
                    OwnedHashing::Prefix
                } else {
                    OwnedHashing::Mixed
                },
                least_depth: 0,
                declared: false,
                max_value: 0,
                stores: BTreeMap::new(),
            },
        );
        Ok(at)
    }

    pub fn layout(&self, table: &TableKeys) -> EntryLayout {
        EntryLayout { record_len: table.record_len, valued: self.options.values.is_some() }
    }

    pub fn stores(&self) -> impl Iterator<Item = &Store> {
        self.tables.iter().flat_map(|table| table.stores.values())
    }

    pub fn memory(&self) -> usize {
        self.labels.memory() + self.stores().map(Store::memory).sum::<usize>()
    }

    pub fn spill(&mut self) -> Result<(), Error> {
        let mut stores = self.tables.iter_mut().flat_map(|table| table.stores.values_mut());
        stores.try_for_each(|store| store.spill(&self.options.temp_dir))
    }

    /// Spills what would leave too little memory for writing the index. Once some keys are on disk,
    /// memory is better spent on splitting than on keeping the rest.
    pub fn make_room_to_write(&mut self) -> Result<(), Error> {
        let has_spilled = self.stores().any(|store| store.spilled > 0);
        if has_spilled || self.memory() > self.budget.retained() { self.spill() } else { Ok(()) }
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
            store.drain(folder, |entries| {
                regrouped.push(entries)?;
                if regrouped.memory() > room { regrouped.spill(folder) } else { Ok(()) }
            })?;
            if store.spilled > 0 {
                regrouped.spill(folder)?;
            }
            *store = regrouped;
        }
        (table.hashing, table.least_depth) = (hashing, 0);
        self.make_room_to_write()
    }
}
