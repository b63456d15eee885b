//! Turns keys into entries and stores them, a step at a time, within the memory limit.

use digestmap::{Value, ValueKind};
use digestmap_support::pipeline::Workers;

use crate::collect::collected::Collected;
use crate::collect::entry::{EntryLayout, with_constant};
use crate::collect::store::Store;
use crate::labels::arriving::BATCH;
use crate::{Error, Keys, Operation};

/// The most keys that are stored between two checks of the memory limit.
const STEP: usize = 8192;
/// The most bytes of labels in a step, unless it has only one label.
const STEP_TEXT: usize = 1 << 20;
/// A batch this large is worth a segment per thread.
const PARALLEL_BYTES: usize = 8 << 20;

impl Collected {
    /// Adds `keys`, which the caller has checked, to a table. Idle `workers` fetch memory for later keys.
    pub fn add(
        &mut self,
        table: usize,
        operation: Operation,
        mut keys: Keys<'_>,
        workers: &Workers,
    ) -> Result<(), Error> {
        let valued = operation == Operation::INSERT && self.options.values.is_some();
        let layout = EntryLayout { record_len: self.tables[table].record_len, valued };
        let as_given = !valued && keys.key_len == layout.record_len;
        let (bytes, threads) = (keys.packed.len(), self.budget.threads);
        if as_given
            && threads > 1
            && bytes >= PARALLEL_BYTES
            && self.memory() + Store::parallel_cost(bytes, threads) <= self.budget.arriving()
        {
            return self.tables[table].store(operation, layout).push_parallel(keys.packed, threads);
        }
        while !keys.packed.is_empty() {
            let mut step = &keys.packed[..keys.packed.len().min(STEP * keys.key_len)];
            if !as_given {
                let count = self.stage(Keys { packed: step, ..keys }, table, layout)?;
                step = &step[..count * keys.key_len];
                keys.values = keys.values.get(count..).unwrap_or_default();
            }
            keys.packed = &keys.packed[step.len()..];
            let entries = if as_given { step } else { &self.staged };
            self.tables[table].store(operation, layout).push(entries)?;
            let memory = self.memory();
            if memory > self.budget.arriving() {
                self.spill()?;
            } else {
                let room = self.budget.ahead(memory);
                self.tables[table].store(operation, layout).prefault(room, workers);
            }
        }
        Ok(())
    }

    /// Turns `keys`, or the first of them, into entries in `self.staged`, and returns their number.
    fn stage(&mut self, keys: Keys<'_>, table: usize, layout: EntryLayout) -> Result<usize, Error> {
        let mut count = keys.packed.len() / keys.key_len;
        self.staged.resize(count * layout.len(), 0);
        with_constant!(layout, {
            let entries = self.staged.chunks_exact_mut(layout.len());
            for (entry, key) in entries.zip(keys.packed.chunks_exact(keys.key_len)) {
                entry[..layout.record_len].copy_from_slice(&key[..layout.record_len]);
            }
        });
        match self.options.values.filter(|_| layout.valued) {
            None => {}
            Some(ValueKind::Label) => count = self.stage_labels(&keys.values[..count], layout)?,
            Some(_) => {
                let max_value = &mut self.tables[table].max_value;
                for (entry, value) in self.staged.chunks_exact_mut(layout.len()).zip(keys.values) {
                    let Value::Count(count) = *value else { return Err(Error::Values) };
                    layout.set_value(entry, count);
                    *max_value = count.max(*max_value);
                }
            }
        }
        self.staged.truncate(count * layout.len());
        Ok(count)
    }

    /// Gives the staged entries the numbers of their labels, until the step has its share of text.
    /// Returns how many got one. Keys in a row that borrow the same text, as the digests of one long
    /// line do, have it hashed once.
    fn stage_labels(&mut self, values: &[Value<'_>], layout: EntryLayout) -> Result<usize, Error> {
        let first_len = label_of(&values[0])?.len();
        self.make_room_for_label(first_len)?;
        let (mut room, mut done) = (STEP_TEXT.max(first_len), 0);
        let (mut labels, mut ends, mut numbers) = ([&[][..]; BATCH], [0; BATCH], [0; BATCH]);
        loop {
            let (mut count, mut end) = (0, done);
            while let Some(value) = values.get(end) {
                let label = label_of(value)?;
                if count == 0 || !std::ptr::eq(label, labels[count - 1]) {
                    if count == BATCH || label.len() > room {
                        break;
                    }
                    (labels[count], count, room) = (label, count + 1, room - label.len());
                }
                end += 1;
                ends[count - 1] = end;
            }
            if count == 0 {
                return Ok(done);
            }
            self.arriving.number(&labels[..count], &mut numbers)?;
            for (&number, &end) in numbers.iter().zip(&ends[..count]) {
                while done < end {
                    layout.set_value(&mut self.staged[done * layout.len()..], number.into());
                    done += 1;
                }
            }
        }
    }

    /// A generation can end only here, between two steps.
    fn make_room_for_label(&mut self, len: usize) -> Result<(), Error> {
        self.check_whole()?;
        if len > self.budget.label_len() {
            return Err(Error::TooManyLabels {
                limit: self.budget.label_len() as u64,
                key: None,
                enough: None,
            });
        }
        if self.arriving.is_full()
            || len > STEP_TEXT && self.memory() + len > self.budget.arriving()
        {
            self.spill_labels()?;
            self.spill_keys()?;
        }
        Ok(())
    }
}

#[inline]
fn label_of<'a>(value: &Value<'a>) -> Result<&'a [u8], Error> {
    match value {
        Value::Label(label) => Ok(label.as_bytes()),
        _ => Err(Error::Values),
    }
}
