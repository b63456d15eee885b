//! The full check of an index.

use crate::error::{corrupt, ensure};
use crate::file::sections::{STEP, verify_bytes};
use crate::format::Hashing;
use crate::value::Values;
use crate::{Error, Index, Table, ValueKind};

const UNREADABLE: &str = "a label is unreadable";

impl<D: AsRef<[u8]>> Index<D> {
    /// Checks every byte of the file against its checksums, and that every record is found in its
    /// own slot and has a readable value.
    ///
    /// It reads the file twice, in order. An index mapped with
    /// [`Access::Sequential`](crate::Access::Sequential) keeps only a few megabytes resident.
    pub fn verify(&self) -> Result<(), Error> {
        let release = || (self.release_behind)(&self.data);
        verify_bytes(self.as_bytes(), &self.directory, &release)?;
        // All tables share the labels.
        self.tables().take(1).try_for_each(|table| verify_labels(&table.values, &release))?;
        self.tables().try_for_each(|table| {
            verify_order(&table)?;
            verify_slots(&table, &release)
        })
    }
}

/// The labels are read in their own order. In the order of the slots, all would become resident.
fn verify_labels(values: &Values<'_>, release: &dyn Fn()) -> Result<(), Error> {
    let mut unreleased = 0;
    for number in 0..values.label_ends.len() as u64 {
        unreleased += 8 + values.label(number).ok_or_else(|| corrupt(UNREADABLE))?.len();
        if unreleased > STEP {
            release();
            unreleased = 0;
        }
    }
    Ok(())
}

/// A range finds its parts by the fences, and their slots by where each part starts.
fn verify_order(table: &Table<'_>) -> Result<(), Error> {
    if let Hashing::Fenced(fences) = table.lookup.hashing {
        ensure(fences.is_sorted_by_key(|fence| fence.get()), "its fences are out of order")?;
    }
    let starts = table.lookup.parts.all().iter().map(|part| part.start.get());
    ensure(
        !table.is_ordered() || starts.chain([table.len() as u64]).is_sorted(),
        "its parts are out of order",
    )
}

fn verify_slots(table: &Table<'_>, release: &dyn Fn()) -> Result<(), Error> {
    let is_in_its_part = |record, slot| table.slots_of(table.part_of(record)).contains(&slot);
    let (mut slot, labels) = (0, table.values.label_ends.len() as u64);
    for step in table.lookup.records.0.chunks(STEP / table.record_len * table.record_len) {
        crate::specialise!(table.record_len => len, {
                for record in step.chunks_exact(len) {
                    let is_found = table.lookup.find(record) == Some(slot)
                        && (!table.is_ordered() || is_in_its_part(record, slot as u64));
                    ensure(is_found, "a record is not in its slot")?;
                    match table.values.kind {
                        Some(ValueKind::Count) => _ = table.values.at(Some(slot))?,
                        Some(ValueKind::Label) => ensure(table.values.number(slot) < labels, UNREADABLE)?,
                        None => {}
                    }
                    slot += 1;
                }
        });
        release();
    }
    Ok(())
}
