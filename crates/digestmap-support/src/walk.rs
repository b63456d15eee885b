//! Goes through all keys of a mapped table, with their values, while few of its pages are resident.
//!
//! Neighbouring slots have labels from all over the file. So the slots are taken a block at a time,
//! and a block's labels are copied out in the order in which they lie.

use std::collections::VecDeque;
use std::ops::Range;

use digestmap::{Entries, Error, Index, Table, Value, ValueKind};

/// About how many bytes of the mapping are read between two releases of its pages.
const RESIDENT: usize = 2 << 20;
/// What a slot of the block takes, apart from its label.
const PER_SLOT: usize = 40;

enum Slots<'a> {
    Stored(Range<usize>),
    Sorted(Box<digestmap::Range<'a>>),
}

/// A record and its value.
pub type Item<'record, 'value> = (&'record [u8], Option<Value<'value>>);

/// A place in a table.
pub struct Walk<'a> {
    table: Table<'a>,
    /// What the index stores, and whether that is wanted.
    values: Option<ValueKind>,
    wants_values: bool,
    release: &'a dyn Fn(),
    slots: Slots<'a>,
    /// In slot order, these serve in place of `slots` unless the index has labels.
    entries: Entries<'a>,
    /// The bytes of records that have been read since the last release.
    unreleased: usize,
    /// The most bytes that a block takes, unless a single label is longer.
    memory: usize,
    block_len: usize,
    /// Slots that have been taken from `slots`. The first of them are the block.
    waiting: VecDeque<usize>,
    /// Where the label of each slot of the block is in `text`.
    labels: VecDeque<Range<usize>>,
    text: Vec<u8>,
}

impl<'a> Walk<'a> {
    /// Goes in slot order, with about `memory` bytes for labels. `release` drops the mapped pages.
    pub fn new(
        index: &Index<impl AsRef<[u8]>>,
        table: Table<'a>,
        memory: usize,
        release: &'a dyn Fn(),
    ) -> Self {
        Self {
            table,
            values: index.value_kind(),
            wants_values: true,
            release,
            slots: Slots::Stored(0..table.len()),
            entries: table.entries(),
            unreleased: 0,
            memory,
            block_len: (memory / PER_SLOT / 2).max(1),
            waiting: VecDeque::new(),
            labels: VecDeque::new(),
            text: Vec::new(),
        }
    }

    /// Goes in the order of the keys instead. The table must be ordered.
    pub fn sorted(self) -> Result<Self, Error> {
        Ok(Self { slots: Slots::Sorted(Box::new(self.table.range("")?)), ..self })
    }

    /// Leaves the values out.
    pub fn without_values(self) -> Self {
        Self { wants_values: false, ..self }
    }

    /// The next record and its value. A label is a copy, which no write to the file can change.
    #[inline(always)]
    pub fn step(&mut self) -> Result<Option<Item<'a, '_>>, Error> {
        if self.values == Some(ValueKind::Label) {
            return self.step_among_labels();
        }
        self.count_record();
        let entry = match &mut self.slots {
            Slots::Stored(_) => self.entries.next(),
            Slots::Sorted(range) => range.next(),
        };
        Ok(entry.transpose()?.map(|(record, value)| (record, value.filter(|_| self.wants_values))))
    }

    fn step_among_labels(&mut self) -> Result<Option<Item<'a, '_>>, Error> {
        if !self.wants_values {
            return Ok(self
                .next_slot()?
                .and_then(|slot| Some((self.table.records().nth(slot)?, None))));
        }
        if self.labels.is_empty() {
            self.fill_block()?;
        }
        let (Some(slot), Some(label)) = (self.waiting.pop_front(), self.labels.pop_front()) else {
            return Ok(None);
        };
        self.count_record();
        let label = std::str::from_utf8(&self.text[label]).map_err(|_| unreadable())?;
        Ok(self.table.records().nth(slot).map(|record| (record, Some(Value::Label(label)))))
    }

    #[inline]
    fn next_slot(&mut self) -> Result<Option<usize>, Error> {
        self.count_record();
        match &mut self.slots {
            Slots::Stored(slots) => Ok(slots.next()),
            Slots::Sorted(range) => range.next_slot(),
        }
    }

    #[inline]
    fn count_record(&mut self) {
        self.unreleased += self.table.record_len();
        if self.unreleased > RESIDENT {
            (self.release)();
            self.unreleased = 0;
        }
    }

    fn fill_block(&mut self) -> Result<(), Error> {
        while self.waiting.len() < self.block_len
            && let Some(slot) = self.next_slot()?
        {
            self.waiting.push_back(slot);
        }
        while !self.copy_labels(self.block_len.min(self.waiting.len()))? {
            self.block_len = self.block_len.div_ceil(2);
        }
        Ok(())
    }

    /// Copies the labels of the first `count` waiting slots. Returns `false` if they do not fit.
    fn copy_labels(&mut self, count: usize) -> Result<bool, Error> {
        let numbers = self.waiting.iter().map(|&slot| self.table.label_number(slot).unwrap_or(0));
        let mut by_number: Vec<_> = numbers.zip(0..count).collect();
        by_number.sort_unstable_by_key(|&(number, _)| number);
        self.text.clear();
        self.labels.resize(count, 0..0);
        let mut released_at = 0;
        for same in by_number.chunk_by(|a, b| a.0 == b.0) {
            let (number, first) = same[0];
            let label = self.table.value_at(self.waiting[first])?.and_then(Value::as_label);
            let label = label.ok_or_else(unreadable)?.as_bytes();
            let text = self.text.len()..self.text.len() + label.len();
            if text.end > self.memory.saturating_sub(PER_SLOT * count) && count > 1 {
                return Ok(false);
            }
            // This grows with the place in the labels' ends and with the place in their text.
            let place = label.as_ptr().addr() + 8 * number as usize;
            if place.abs_diff(released_at) > RESIDENT {
                (self.release)();
                released_at = place;
            }
            self.text.extend_from_slice(label);
            same.iter().for_each(|&(_, i)| self.labels[i] = text.clone());
        }
        Ok(true)
    }
}

fn unreadable() -> Error {
    std::io::Error::other("the index is damaged: a label is unreadable; copy or build it again")
        .into()
}
