//! What an index holds, apart from how the builder laid it out. "Deltas" in `docs/format.md` defines its name.

use std::fmt;

use anyhow::Result;
use digestmap::{Algorithm, Index, Table, Value, ValueKind};
use digestmap_support::local::LocalIndex;
use digestmap_support::sort::Sorter;
use digestmap_support::walk::Walk;
use digestmap_support::{escape, json};
use xxhash_rust::xxh3::xxh3_128;

use crate::ErrorKind;

/// So many records are read before the mapping's pages are dropped.
const BETWEEN_RELEASES: usize = 1 << 18;

/// Two tables that differ in this have no key in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TableName {
    pub algorithm: Algorithm,
    pub record_len: usize,
}

impl TableName {
    pub fn of(table: &Table<'_>) -> Self {
        Self { algorithm: table.algorithm(), record_len: table.record_len() }
    }

    pub fn is_truncated(self) -> bool {
        self.record_len < self.algorithm.digest_len()
    }
}

impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let truncated = if self.is_truncated() { " truncated" } else { "" };
        write!(f, "{} {}{truncated}", self.algorithm, self.algorithm.digest_len())
    }
}

#[derive(Clone, Default)]
pub struct Content {
    pub values: Option<ValueKind>,
    pub notes: Vec<(String, String)>,
    /// Each with the sum of its entries' fingerprints, which does not depend on their order.
    pub tables: Vec<(TableName, u128)>,
}

impl Content {
    /// The sums are still zero.
    pub fn of(index: &Index) -> Self {
        Self {
            values: index.value_kind(),
            notes: index.metadata().map(|(name, note)| (name.into(), note.into())).collect(),
            tables: index.tables().map(|table| (TableName::of(&table), 0)).collect(),
        }
    }

    pub fn position(&self, name: TableName) -> Option<usize> {
        self.tables.iter().position(|table| table.0 == name)
    }

    pub fn name(&self) -> String {
        let tables = self.tables.iter().map(|(name, sum)| format!("{name} {sum:032x}\n"));
        let notes = self.notes.iter().map(|(name, note)| format!("{name}\0{note}\0"));
        let values = self.values.map_or("none", json::kind_name);
        halves(xxh3_128(format!("{values}\n{}", String::from_iter(tables.chain(notes))).as_bytes()))
    }
}

/// A hash with a dot in its middle, so that nobody takes it for an MD5.
pub fn halves(hash: u128) -> String {
    format!("{:016x}.{:016x}", hash >> 64, hash as u64)
}

/// A record, and then its value if it has one: `c` and a count's 8 bytes, or `l` and a label.
#[inline(always)]
pub fn entry<'a>(record: &'a [u8], value: Option<Value<'_>>, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    let Some(value) = value else { return record };
    buffer.clear();
    buffer.extend_from_slice(record);
    push_value(buffer, value);
    buffer
}

#[inline(always)]
pub fn push_value(entry: &mut Vec<u8>, value: Value<'_>) {
    entry.push(if value.as_count().is_some() { b'c' } else { b'l' });
    match value.as_count() {
        Some(count) => entry.extend_from_slice(&count.to_le_bytes()),
        None => entry.extend_from_slice(value.as_label().unwrap_or_default().as_bytes()),
    }
}

/// The value in what follows the record of an entry.
#[inline(always)]
pub fn value_of(rest: &[u8]) -> Option<Value<'_>> {
    match rest.split_first()? {
        (b'c', count) => Some(Value::Count(u64::from_le_bytes(count.try_into().ok()?))),
        (_, label) => std::str::from_utf8(label).ok().map(Value::Label),
    }
}

#[inline(always)]
pub fn fingerprint(entry: &[u8]) -> u128 {
    digestmap::specialise!(entry.len() => len, xxh3_128(&entry[..len]))
}

/// Which of `count` buckets a record is in. These are ranges of its hash, and not the table's own buckets.
/// In the default layout, a table's records come in about this order.
#[inline(always)]
pub fn bucket(record: &[u8], count: usize) -> usize {
    let hash = digestmap::specialise!(record.len() => len, digestmap::format::hash(&record[..len]));
    digestmap::format::scale(hash, count as u64) as usize
}

/// A bit for each bucket, which is set if one of its keys may have changed.
pub struct Marks(pub Vec<u64>);

impl Marks {
    pub fn set(&mut self, record: &[u8]) {
        let bucket = bucket(record, 64 * self.0.len());
        self.0[bucket / 64] |= 1 << (bucket % 64);
    }

    #[inline(always)]
    pub fn has(&self, record: &[u8]) -> bool {
        let bucket = bucket(record, 64 * self.0.len());
        self.0[bucket / 64] >> (bucket % 64) & 1 != 0
    }
}

/// Gives `take` each record of a table with its value, while few pages and about `memory` bytes of labels are held.
#[inline(always)]
pub fn for_each(
    local: &LocalIndex,
    table: Table<'_>,
    memory: usize,
    mut take: impl FnMut(&[u8], Option<Value<'_>>) -> Result<()>,
) -> Result<()> {
    let (release, values) = (|| local.index().release(), local.index().value_kind());
    if values == Some(ValueKind::Label) {
        let mut walk = Walk::new(local.index(), table, memory, &release);
        while let Some((record, value)) = walk.step().map_err(|error| local.named(error))? {
            take(record, value)?;
        }
        return local.check();
    }
    // Unlike a `Walk`, this loop gives `take` records whose length is a constant, which are quicker to hash.
    let mut records = table.records().enumerate();
    while records.len() > 0 {
        digestmap::specialise!(table.record_len() => len, {
            for (slot, record) in records.by_ref().take(BETWEEN_RELEASES) {
                let count = match values {
                    Some(_) => table.value_at(slot).map_err(|error| local.named(error))?,
                    None => None,
                };
                take(&record[..len], count)?;
            }
        });
        release();
    }
    local.check()
}

/// Adds `item` to the sorter.
#[inline]
pub fn push(sorter: &mut Sorter, item: &[u8]) -> Result<()> {
    sorter.push(b"", item).map_err(|error| cannot_sort(error, sorter))
}

/// Gives `take` the sorter's items in byte order.
pub fn in_order(mut sorter: Sorter, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut taken = Ok(());
    let sorted = sorter.finish(&mut |item| {
        taken = take(item);
        if taken.is_ok() {
            std::ops::ControlFlow::Continue(())
        } else {
            std::ops::ControlFlow::Break(())
        }
    });
    taken.and(sorted.map_err(|error| cannot_sort(error, &sorter)))
}

fn cannot_sort(error: std::io::Error, sorter: &Sorter) -> anyhow::Error {
    let remedy = digestmap_support::advice::advice("make room there, or choose another [temp_dir]");
    ErrorKind::Write
        .error(format!("cannot sort in {}: {error}; {remedy}", escape::path(&sorter.folder)))
}
