//! Everything that a builder has been given: the keys of each table, the labels and the options.

use std::collections::BTreeMap;

use digestmap::Algorithm;
use digestmap::format::TRUNCATED_LEN;

use crate::budget::Budget;
use crate::collect::labels::Labels;
use crate::collect::store::{EntryLayout, FAN_BITS, Store};
use crate::{Error, Operation, Options};

/// The keys given so far for one digest length.
pub(crate) struct TableKeys {
    pub algorithm: Algorithm,
    pub record_len: usize,
    /// Whether the table is written even when it has no keys.
    pub declared: bool,
    /// The largest value inserted.
    pub max_value: u64,
    pub stores: BTreeMap<Operation, Store>,
}

impl TableKeys {
    pub fn store(&mut self, operation: Operation, layout: EntryLayout) -> &mut Store {
        self.stores.entry(operation).or_insert_with(|| Store::new(layout, 0, FAN_BITS))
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
                declared: false,
                max_value: 0,
                stores: BTreeMap::new(),
            },
        );
        Ok(at)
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
}
