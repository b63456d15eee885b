//! The full check of an index.

use std::ops::Range;

use xxhash_rust::xxh3::Xxh3Default;

use crate::directory::{compare_section, range};
use crate::error::{corrupt, ensure};
use crate::format::{Header, Section};
use crate::{Error, Index, Table};

/// Bytes checked between two releases of a sequential mapping's pages.
const STEP: usize = 8 << 20;

impl<D: AsRef<[u8]>> Index<D> {
    /// Checks every byte of the file against its checksums, and that every record is found in its
    /// own slot and has a readable value.
    ///
    /// It reads the file twice, in order. An index mapped with
    /// [`Access::Sequential`](crate::Access::Sequential) keeps only a few megabytes resident.
    pub fn verify(&self) -> Result<(), Error> {
        let release = || (self.release_behind)(&self.data);
        verify_bytes(self.as_bytes(), &self.directory.sections, &release)?;
        self.tables().try_for_each(|table| verify_slots(&table, &release))
    }
}

/// Opening has checked the header and the directory. This checks all that lies between them.
fn verify_bytes(file: &[u8], sections: &[Section], release: &dyn Fn()) -> Result<(), Error> {
    let bytes = |range: Range<usize>| {
        file.get(range).ok_or(corrupt("its bytes changed after it was opened"))
    };
    let padding = |range| ensure(bytes(range)?.iter().all(|&b| b == 0), "padding is not zero");
    let mut end = size_of::<Header>();
    for section in sections {
        let range = range(section);
        padding(end..range.start)?;
        end = range.end;
        let mut checksum = Xxh3Default::new();
        for step in bytes(range)?.chunks(STEP) {
            checksum.update(step);
            release();
        }
        compare_section(section, checksum.digest())?;
    }
    padding(end..file.len().saturating_sub(size_of_val(sections)))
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
