//! The full check of an index.

use crate::error::ensure;
use crate::file::sections::{STEP, verify_bytes};
use crate::{Error, Index, Table};

impl<D: AsRef<[u8]>> Index<D> {
    /// Checks every byte of the file against its checksums, and that every record is found in its
    /// own slot and has a readable value.
    ///
    /// It reads the file twice, in order. An index mapped with
    /// [`Access::Sequential`](crate::Access::Sequential) keeps only a few megabytes resident.
    pub fn verify(&self) -> Result<(), Error> {
        let release = || (self.release_behind)(&self.data);
        verify_bytes(self.as_bytes(), &self.directory, &release)?;
        self.tables().try_for_each(|table| verify_slots(&table, &release))
    }
}

fn verify_slots(table: &Table<'_>, release: &dyn Fn()) -> Result<(), Error> {
    let mut slot = 0;
    for step in table.lookup.records.0.chunks(STEP / table.record_len * table.record_len) {
        crate::specialise!(table.record_len => len, {
                for record in step.chunks_exact(len) {
                    ensure(table.lookup.find(record) == Some(slot), "a record is not in its slot")?;
                    if table.values.kind.is_some() {
                        table.values.at(Some(slot))?;
                    }
                    slot += 1;
                }
        });
        release();
    }
    Ok(())
}
