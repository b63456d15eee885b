//! Reduces the entries of one hash range to the distinct keys that the index keeps.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::path::Path;

use digestmap::ValueKind;
use hashbrown::{HashTable, hash_table};
use twox_hash::XxHash3_64;

use crate::join::{Joins, joined};
use crate::labels::Labels;
use crate::store::{Entry, Store, with_constant};
use crate::{Error, OnConflict, Operation, Options};

/// What decides a key's fate.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    pub options: &'a Options,
    pub labels: &'a Labels,
    /// In the pass that only collects joined labels, where they go.
    pub joins: Option<&'a Joins>,
    pub intersections: usize,
    /// The most distinct keys that one range may have.
    pub crowd: usize,
}

impl Rules<'_> {
    pub fn temp_dir(&self) -> &Path {
        &self.options.temp_dir
    }

    pub fn check_crowd(&self, keys: usize) -> Result<(), Error> {
        if keys > self.crowd { Err(Error::Crowded { limit: self.crowd as u64 }) } else { Ok(()) }
    }

    /// The number of the label that joins these.
    fn join(&self, numbers: impl Iterator<Item = u64>) -> Result<u64, Error> {
        let label = joined(self.labels, numbers);
        match (self.labels.find(&label), self.joins) {
            (Some(number), _) => Ok(number),
            (None, Some(joins)) => joins.add(&label).map(|()| 0),
            (None, None) => Err(Error::spill_changed(self.temp_dir())),
        }
    }

    fn show(&self, value: u64) -> String {
        match self.options.values {
            Some(ValueKind::Label) => self.labels.get(value).to_owned(),
            _ => value.to_string(),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub kept: u64,
    pub removed: u64,
    pub conflicts: u64,
    pub max_value: u64,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.kept += other.kept;
        self.removed += other.removed;
        self.conflicts += other.conflicts;
        self.max_value = self.max_value.max(other.max_value);
    }
}

/// What is known of a key beyond its entry, which holds its first value.
#[derive(Clone, Copy, Default)]
struct Fate {
    value: u64,
    /// How many intersections, in order, had the key; `REMOVED` if it was removed.
    passed: u32,
    conflicted: bool,
    overflowed: bool,
}

const REMOVED: u32 = u32::MAX;

/// One thread's working space.
pub(crate) struct Settler {
    /// The distinct entries so far.
    entries: Vec<u8>,
    numbers: HashTable<u32>,
    fates: Vec<Fate>,
    /// For joining: a key's number, and each of its labels but the first.
    others: BTreeSet<(u32, u32)>,
    /// Random, so that no input can be made to collide here. It has no say in the output.
    seed: u64,
    pub buffer: Vec<u8>,
}

impl Default for Settler {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            numbers: HashTable::new(),
            fates: Vec::new(),
            others: BTreeSet::new(),
            seed: RandomState::new().hash_one(0),
            buffer: Vec::new(),
        }
    }
}

impl Settler {
    /// The entries that `ranges` of `stores` leave. Memory grows with the distinct keys only.
    pub fn settle(
        &mut self,
        stores: &BTreeMap<Operation, Store>,
        ranges: Range<usize>,
        rules: &Rules<'_>,
    ) -> Result<(&[u8], Tally), Error> {
        self.entries.clear();
        self.numbers.clear();
        self.fates.clear();
        self.others.clear();
        let Some(inserted) = stores.get(&Operation::INSERT) else {
            return Ok((&[], Tally::default()));
        };
        let layout = inserted.layout;
        let mut buffer = std::mem::take(&mut self.buffer);
        for (&operation, store) in stores {
            store.read(ranges.clone(), rules.temp_dir(), &mut buffer, |entries| {
                if operation == Operation::INSERT {
                    self.insert(layout, entries, rules.options.on_conflict);
                } else {
                    self.restrict(layout, entries, operation);
                }
                // A key takes at least the room of four such pairs.
                rules.check_crowd(self.numbers.len() + self.others.len() / 4)
            })?;
        }
        self.buffer = buffer;
        let tally = if layout.valued || stores.len() > 1 || rules.intersections > 0 {
            self.decide(layout, rules)?
        } else {
            Tally { kept: self.numbers.len() as u64, ..Tally::default() }
        };
        Ok((&self.entries, tally))
    }

    fn insert(&mut self, layout: Entry, entries: &[u8], on_conflict: OnConflict) {
        with_constant!(layout, {
            for entry in entries.chunks_exact(layout.len()) {
                let key = &entry[..layout.record_len];
                let held = |&number: &u32| &self.entries[number as usize * layout.len()..];
                let next = self.numbers.len() as u32;
                match self.numbers.entry(
                    XxHash3_64::oneshot_with_seed(self.seed, key),
                    |number| held(number)[..layout.record_len] == *key,
                    |number| {
                        XxHash3_64::oneshot_with_seed(self.seed, &held(number)[..layout.record_len])
                    },
                ) {
                    hash_table::Entry::Vacant(vacant) => {
                        vacant.insert(next);
                        self.entries.extend_from_slice(entry);
                        if layout.valued {
                            self.fates.push(Fate { value: layout.value(entry), ..Fate::default() });
                        }
                    }
                    hash_table::Entry::Occupied(number) if layout.valued => {
                        let first = layout.value(held(number.get()));
                        let fate = &mut self.fates[*number.get() as usize];
                        let value = layout.value(entry);
                        fate.merge(first, value, on_conflict);
                        if on_conflict == OnConflict::Join && value != first {
                            self.others.insert((*number.get(), value as u32));
                        }
                    }
                    hash_table::Entry::Occupied(_) => {}
                }
            }
        });
    }

    fn restrict(&mut self, layout: Entry, keys: &[u8], operation: Operation) {
        self.fates.resize(self.numbers.len(), Fate::default());
        for key in keys.chunks_exact(layout.record_len) {
            let holds =
                |&number: &u32| self.entries[number as usize * layout.len()..].starts_with(key);
            if let Some(&number) =
                self.numbers.find(XxHash3_64::oneshot_with_seed(self.seed, key), holds)
            {
                let passed = &mut self.fates[number as usize].passed;
                if operation == Operation::REMOVE {
                    *passed = REMOVED;
                } else if *passed as usize == operation.0 - Operation::INTERSECTIONS {
                    *passed += 1;
                }
            }
        }
    }

    /// Drops the keys that do not stay, and gives the others their final values.
    fn decide(&mut self, layout: Entry, rules: &Rules<'_>) -> Result<Tally, Error> {
        self.fates.resize(self.numbers.len(), Fate::default());
        let (mut tally, len) = (Tally::default(), layout.len());
        for (number, fate) in self.fates.iter_mut().enumerate() {
            if fate.passed as usize != rules.intersections {
                tally.removed += 1;
                continue;
            }
            let at = tally.kept as usize * len;
            if tally.removed > 0 {
                self.entries.copy_within(number * len..(number + 1) * len, at);
            }
            tally.kept += 1;
            if fate.conflicted && rules.options.on_conflict == OnConflict::Join {
                let others = self.others.range((number as u32, 0)..=(number as u32, u32::MAX));
                fate.value =
                    rules.join(others.map(|&(_, label)| label.into()).chain([fate.value]))?;
            }
            if layout.valued && rules.joins.is_none() {
                fate.apply(&mut self.entries[at..at + len], layout, rules)?;
                tally.conflicts += u64::from(fate.conflicted);
                tally.max_value = tally.max_value.max(fate.value);
            }
        }
        self.entries.truncate(tally.kept as usize * len);
        Ok(tally)
    }
}

impl Fate {
    fn merge(&mut self, first: u64, value: u64, on_conflict: OnConflict) {
        self.value = match on_conflict {
            OnConflict::Last => value,
            OnConflict::First | OnConflict::Join => first,
            OnConflict::Max => self.value.max(value),
            OnConflict::Sum => {
                let (sum, overflowed) = self.value.overflowing_add(value);
                self.overflowed |= overflowed;
                sum
            }
            // Keeps the earliest value that differs, for the message.
            OnConflict::Error if self.conflicted => self.value,
            OnConflict::Error => value,
        };
        self.conflicted |= value != first;
    }

    fn apply(&self, entry: &mut [u8], layout: Entry, rules: &Rules<'_>) -> Result<(), Error> {
        let key = || entry[..layout.record_len].iter().map(|byte| format!("{byte:02x}")).collect();
        if self.overflowed {
            return Err(Error::SumOverflow { key: key() });
        }
        if self.conflicted && rules.options.on_conflict == OnConflict::Error {
            let (first, second) = (rules.show(layout.value(entry)), rules.show(self.value));
            return Err(Error::Conflict { key: key(), first, second });
        }
        if rules.options.values == Some(ValueKind::Label) {
            rules.labels.mark_used(self.value);
        }
        entry[layout.record_len..].copy_from_slice(&self.value.to_le_bytes());
        Ok(())
    }
}
