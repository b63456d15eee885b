//! Reduces the entries of one hash range to the distinct keys that the index keeps.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use digestmap::format::all_ones;
use digestmap::{Algorithm, ValueKind};
use hashbrown::{HashMap, HashTable, hash_table};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::budget::{Budget, LEAST_CROWD, PER_CROWDED_KEY};
use crate::collect::entry::{EntryLayout, with_constant};
use crate::collect::store::Store;
use crate::labels::sorted::SortedLabels;
use crate::{Error, OnConflict, Operation, Options};

/// The settings that decide whether a key stays, and with which value.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    pub options: &'a Options,
    pub algorithm: Algorithm,
    pub labels: &'a SortedLabels,
    pub intersections: usize,
    /// The most distinct keys that one range may have. More are a *crowd*, which only keys made to
    /// collide can cause, and which would break the memory limit.
    pub crowd: usize,
    /// The bytes of all tables' entries.
    pub entries: u64,
}

impl Rules<'_> {
    pub fn temp_dir(&self) -> &Path {
        &self.options.temp_dir
    }

    pub fn check_crowd(&self, keys: usize) -> Result<(), Error> {
        // Whether keys can be ordered must not depend on the memory limit.
        if self.options.ordered && keys > LEAST_CROWD {
            return Err(Error::Uneven { algorithm: self.algorithm });
        }
        if keys > self.crowd { Err(Error::Crowded { limit: self.crowd as u64 }) } else { Ok(()) }
    }

    /// The error for a `key` whose labels take more than `limit` bytes.
    pub fn too_many_labels(&self, key: &[u8], limit: usize) -> Error {
        // The range of that key may have a few others like it.
        let labels = (2 * self.labels.len()).min(self.entries);
        let enough = Budget::enough_to_join(
            self.options.threads.max(1),
            self.entries,
            labels,
            self.labels.bytes(),
        );
        Error::TooManyLabels { limit: limit as u64, key: Some(hex(key)), enough: Some(enough) }
    }

    fn show(&self, value: u64) -> Result<String, Error> {
        if self.options.values != Some(ValueKind::Label) {
            return Ok(value.to_string());
        }
        Ok(String::from_utf8_lossy(&self.labels.text(self.labels.final_value(value))?).into())
    }
}

fn hex(key: &[u8]) -> String {
    key.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[derive(Clone, Copy, Default)]
pub(crate) struct KeyCounts {
    pub kept: u64,
    pub removed: u64,
    pub conflicts: u64,
    /// Empty labels that gave way to another.
    pub blanks: u64,
    pub max_value: u64,
    /// By number of bytes, from 1: how many values are the largest number of that size, or more.
    pub too_large: [u64; 8],
}

impl KeyCounts {
    pub fn add(&mut self, other: Self) {
        self.kept += other.kept;
        self.removed += other.removed;
        self.conflicts += other.conflicts;
        self.blanks += other.blanks;
        self.max_value = self.max_value.max(other.max_value);
        self.too_large = std::array::from_fn(|i| self.too_large[i] + other.too_large[i]);
    }

    #[inline]
    fn add_value(&mut self, value: u64) {
        self.max_value = self.max_value.max(value);
        let sizes = (1..).zip(&mut self.too_large);
        sizes.take_while(|&(len, _)| value >= all_ones(len)).for_each(|(_, count)| *count += 1);
    }
}

/// What is known of a key beyond its entry, which holds its first value.
#[derive(Clone, Copy, Default)]
struct KeyState {
    value: u64,
    /// How many intersections, in order, had the key; `REMOVED` if it was removed.
    passed: u32,
    conflicted: bool,
    overflowed: bool,
}

const REMOVED: u32 = u32::MAX;

/// The items of `Deduplicator::others` that belong to the key with this `number`.
fn of_key(number: u32) -> RangeInclusive<(u32, u64)> {
    (number, 0)..=(number, u64::MAX)
}

/// One thread's working space.
pub(crate) struct Deduplicator {
    /// The distinct entries so far.
    entries: Vec<u8>,
    numbers: HashTable<u32>,
    states: Vec<KeyState>,
    /// For joining: a key's number, and the rank of each of its labels but the first.
    others: BTreeSet<(u32, u64)>,
    /// How many of those each key has, if there is a limit.
    lens: HashMap<u32, usize>,
    blanks: u64,
    /// The same, in order, for the keys that stay, which are numbered afresh.
    pub to_join: Vec<(u32, u64)>,
    /// Random, so that no input can be made to collide here. It has no say in the output.
    seed: u64,
    pub buffer: Vec<u8>,
}

impl Default for Deduplicator {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            numbers: HashTable::new(),
            states: Vec::new(),
            others: BTreeSet::new(),
            lens: HashMap::new(),
            blanks: 0,
            to_join: Vec::new(),
            seed: RandomState::new().hash_one(0),
            buffer: Vec::new(),
        }
    }
}

impl Deduplicator {
    /// Returns the distinct entries that stay of `ranges` of `stores`. Memory
    /// grows with the distinct keys only.
    pub fn dedup(
        &mut self,
        stores: &BTreeMap<Operation, Store>,
        ranges: Range<usize>,
        rules: &Rules<'_>,
    ) -> Result<(&[u8], KeyCounts), Error> {
        self.entries.clear();
        self.numbers.clear();
        self.states.clear();
        self.others.clear();
        self.lens.clear();
        self.to_join.clear();
        let Some(inserted) = stores.get(&Operation::INSERT) else {
            return Ok((&[], KeyCounts::default()));
        };
        let layout = inserted.layout;
        let mut buffer = std::mem::take(&mut self.buffer);
        for (&operation, store) in stores {
            store.read(ranges.clone(), &mut buffer, |entries| {
                if operation == Operation::INSERT {
                    self.insert(layout, entries, rules);
                } else {
                    self.restrict(layout, entries, operation);
                }
                rules.check_crowd(self.numbers.len())?;
                self.check_joined(layout, rules)
            })?;
        }
        self.buffer = buffer;
        let counts = if layout.valued || stores.len() > 1 || rules.intersections > 0 {
            self.decide(layout, rules)?
        } else {
            KeyCounts { kept: self.numbers.len() as u64, ..KeyCounts::default() }
        };
        Ok((&self.entries, counts))
    }

    /// Checks that the labels which wait to be joined fit beside the keys. Four of them take no more
    /// memory than a key. A range has so many only if one of its keys has.
    fn check_joined(&self, layout: EntryLayout, rules: &Rules<'_>) -> Result<(), Error> {
        if self.numbers.len() + self.others.len() / 4 <= rules.crowd {
            return Ok(());
        }
        let len = |&number: &u32| self.others.range(of_key(number)).count();
        let largest = (0..self.numbers.len() as u32).max_by_key(len).unwrap_or(0) as usize;
        let key = &self.entries[largest * layout.len()..][..layout.record_len];
        Err(rules.too_many_labels(key, rules.crowd * PER_CROWDED_KEY))
    }

    fn insert(&mut self, layout: EntryLayout, entries: &[u8], rules: &Rules<'_>) {
        let (on_conflict, labels) = (rules.options.on_conflict, rules.labels);
        let has_labels = rules.options.values == Some(ValueKind::Label);
        with_constant!(layout, {
            for entry in entries.chunks_exact(layout.len()) {
                let key = &entry[..layout.record_len];
                let held = |&number: &u32| &self.entries[number as usize * layout.len()..];
                let next = self.numbers.len() as u32;
                match self.numbers.entry(
                    xxh3_64_with_seed(key, self.seed),
                    |number| held(number)[..layout.record_len] == *key,
                    |number| xxh3_64_with_seed(&held(number)[..layout.record_len], self.seed),
                ) {
                    hash_table::Entry::Vacant(vacant) => {
                        vacant.insert(next);
                        self.entries.extend_from_slice(entry);
                        if layout.valued {
                            self.states.push(KeyState {
                                value: layout.value(entry),
                                ..KeyState::default()
                            });
                        }
                    }
                    hash_table::Entry::Occupied(number) if layout.valued => {
                        let first = layout.value(held(number.get()));
                        let state = &mut self.states[*number.get() as usize];
                        let mut value = layout.value(entry);
                        if has_labels
                            && value != first
                            && (labels.is_blank(value) || labels.is_blank(first))
                        {
                            if labels.is_blank(first) {
                                state.value = value;
                                let at = *number.get() as usize * layout.len();
                                layout.set_value(&mut self.entries[at..at + layout.len()], value);
                            }
                            self.blanks += 1;
                            continue;
                        }
                        // Equal labels may have different numbers.
                        if value != first && labels.final_value(value) == labels.final_value(first)
                        {
                            value = first;
                        }
                        state.merge(first, value, on_conflict);
                        let is_new = on_conflict == OnConflict::Join
                            && value != first
                            && self.others.insert((*number.get(), labels.final_value(value)));
                        if let Some(most) = rules.options.max_labels.filter(|_| is_new) {
                            // One more than the most shows that there are more, and one may be the mark for that.
                            let len = self.lens.entry(*number.get()).or_default();
                            *len += 1;
                            let last =
                                self.others.range(of_key(*number.get())).next_back().copied();
                            if let Some(last) = last.filter(|_| *len > most.saturating_add(2)) {
                                self.others.remove(&last);
                                *len -= 1;
                            }
                        }
                    }
                    hash_table::Entry::Occupied(_) => {}
                }
            }
        });
    }

    fn restrict(&mut self, layout: EntryLayout, keys: &[u8], operation: Operation) {
        self.states.resize(self.numbers.len(), KeyState::default());
        for key in keys.chunks_exact(layout.record_len) {
            let holds =
                |&number: &u32| self.entries[number as usize * layout.len()..].starts_with(key);
            if let Some(&number) = self.numbers.find(xxh3_64_with_seed(key, self.seed), holds) {
                let passed = &mut self.states[number as usize].passed;
                if operation == Operation::REMOVE {
                    *passed = REMOVED;
                } else if *passed as usize == operation.0 - Operation::INTERSECTIONS {
                    *passed += 1;
                }
            }
        }
    }

    /// Drops the keys that do not stay, and gives the others their final values.
    fn decide(&mut self, layout: EntryLayout, rules: &Rules<'_>) -> Result<KeyCounts, Error> {
        self.states.resize(self.numbers.len(), KeyState::default());
        let (blanks, len) = (std::mem::take(&mut self.blanks), layout.len());
        let mut counts = KeyCounts { blanks, ..KeyCounts::default() };
        for (number, state) in self.states.iter_mut().enumerate() {
            if state.passed as usize != rules.intersections {
                counts.removed += 1;
                continue;
            }
            let at = counts.kept as usize * len;
            if counts.removed > 0 {
                self.entries.copy_within(number * len..(number + 1) * len, at);
            }
            if state.conflicted {
                let others = self.others.range(of_key(number as u32));
                self.to_join.extend(others.map(|&(_, rank)| (counts.kept as u32, rank)));
            }
            counts.kept += 1;
            if layout.valued {
                state.apply(&mut self.entries[at..at + len], layout, rules)?;
                counts.conflicts += u64::from(state.conflicted);
                counts.add_value(state.value);
            }
        }
        self.entries.truncate(counts.kept as usize * len);
        Ok(counts)
    }
}

impl KeyState {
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

    fn apply(&self, entry: &mut [u8], layout: EntryLayout, rules: &Rules<'_>) -> Result<(), Error> {
        let key = || hex(&entry[..layout.record_len]);
        if self.overflowed {
            return Err(Error::SumOverflow { key: key() });
        }
        if self.conflicted && rules.options.on_conflict == OnConflict::Error {
            let (first, second) = (rules.show(layout.value(entry))?, rules.show(self.value)?);
            return Err(Error::Conflict { key: key(), first, second });
        }
        if rules.options.values == Some(ValueKind::Label)
            && let SortedLabels::InMemory(labels) = rules.labels
        {
            labels.mark_used(self.value);
        }
        layout.set_value(entry, self.value);
        Ok(())
    }
}
