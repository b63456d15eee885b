//! Which keys of the indexes some file has matched.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use digestmap::{Algorithm, Table};
use digestmap_support::local::LocalIndex;

use super::answers::Row;
use super::found::Match;
use super::set::Indexes;
use crate::ErrorKind;

/// A bit for each key of each table that is scanned for.
pub struct MatchedKeys<'a>(Vec<Marks<'a>>);

struct Marks<'a> {
    number: usize,
    name: &'a Arc<Path>,
    local: &'a LocalIndex,
    table: Table<'a>,
    bits: Vec<u64>,
}

impl<'a> MatchedKeys<'a> {
    /// Starts with no key marked, in the indexes' tables for `algorithms`.
    pub fn new(indexes: &'a Indexes, algorithms: &[Algorithm]) -> Result<Self> {
        let mut all = Vec::new();
        for (number, index) in indexes.selecting().enumerate() {
            let local = index.local().ok_or_else(|| {
                let text =
                    "a server does not list its keys; [select unseen] needs the index itself";
                ErrorKind::Unanswerable.advising(text).context(index.printable())
            })?;
            for table in
                local.index().tables().filter(|table| algorithms.contains(&table.algorithm()))
            {
                all.push(Marks {
                    number,
                    name: &index.name,
                    local,
                    table,
                    bits: vec![0; table.len().div_ceil(64)],
                });
            }
        }
        Ok(Self(all))
    }

    /// Marks every key that `row` matches.
    pub fn mark(&mut self, row: Row<'_>) {
        for (number, algorithm, slot) in row.places() {
            let marks = self
                .0
                .iter_mut()
                .find(|marks| marks.number == number && marks.table.algorithm() == algorithm);
            if let Some(word) = marks.and_then(|marks| marks.bits.get_mut(slot / 64)) {
                *word |= 1 << (slot % 64);
            }
        }
    }

    /// Passes each key that is not marked to `take`.
    pub fn for_each_unseen(&self, mut take: impl FnMut(Match) -> Result<()>) -> Result<()> {
        for Marks { name, local, table, bits, .. } in &self.0 {
            local.for_each(table, |slot, key| match bits[slot / 64] >> (slot % 64) & 1 {
                0 => take(Match::new(name, table.algorithm(), key, local.value(table, slot)?)),
                _ => Ok(()),
            })?;
        }
        Ok(())
    }
}
