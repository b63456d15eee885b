//! Which keys of the lists some file has matched.

use anyhow::{Context, Result};
use digestmap::{Algorithm, Table};
use digestmap_support::watched::Owned;

use crate::answers::Row;
use crate::lists::Lists;
use crate::local::Local;

/// A bit for each key of each table that is scanned for.
pub struct Seen<'a>(Vec<Marks<'a>>);

struct Marks<'a> {
    number: usize,
    name: &'a [u8],
    local: &'a Local,
    table: Table<'a>,
    bits: Vec<u64>,
}

impl<'a> Seen<'a> {
    /// No key of the lists' tables for `algorithms` has been seen.
    pub fn new(lists: &'a Lists, algorithms: &[Algorithm]) -> Result<Self> {
        let mut all = Vec::new();
        for (number, list) in lists.selecting().enumerate() {
            let local = list.local().with_context(|| {
                format!(
                    "{}: a server does not list its keys; --unseen needs the index itself",
                    list.printable()
                )
            })?;
            for table in
                local.index().tables().filter(|table| algorithms.contains(&table.algorithm()))
            {
                all.push(Marks {
                    number,
                    name: &list.name,
                    local,
                    table,
                    bits: vec![0; table.len().div_ceil(64)],
                });
            }
        }
        Ok(Self(all))
    }

    /// Marks every key that `row` matches.
    pub fn mark(&mut self, row: &Row<'_>) {
        for one in row.matches() {
            let (number, slot) = one.place();
            let marks = self
                .0
                .iter_mut()
                .find(|marks| marks.number == number && marks.table.algorithm() == one.algorithm());
            if let Some(word) = marks.and_then(|marks| marks.bits.get_mut(slot / 64)) {
                *word |= 1 << (slot % 64);
            }
        }
    }

    /// Passes each key that is not marked to `take`, after its list's name and its table and before
    /// its value.
    pub fn for_each_unseen(
        &self,
        mut take: impl FnMut(&[u8], &Table<'_>, &[u8], Option<Owned>) -> Result<()>,
    ) -> Result<()> {
        for Marks { name, local, table, bits, .. } in &self.0 {
            local.for_each(table, |slot, key| match bits[slot / 64] >> (slot % 64) & 1 {
                0 => take(name, table, key, local.value(table, slot)?),
                _ => Ok(()),
            })?;
        }
        Ok(())
    }
}
