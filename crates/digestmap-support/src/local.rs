//! An index on this machine, whose answers neither damage nor overwriting can make wrong.

use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result};
use digestmap::{Access, Algorithm, CheckedTable, Index, Table, Value};

use crate::countdown::Countdown;
use crate::watched::{OwnedValue, Watched};
use crate::{escape, machine};

/// An index up to this size is verified whenever it is opened: that takes about a millisecond.
const ALWAYS_VERIFIED: u64 = 1 << 20;
/// Once there has been a lookup for every so many bytes, reading all of the file is cheaper than
/// reading pages one at a time.
const BYTES_PER_LOOKUP: u64 = 128 << 10;
const PAGE: u64 = 4096;
/// The longest label that is copied for a whole batch of lookups at once.
const SHORT_LABEL: usize = 200;

/// An open index. It reads single pages until it is clear that there will be many lookups.
pub struct LocalIndex {
    watched: Watched,
    name: String,
    stays_resident: bool,
    /// Lookups until the whole file will be read.
    countdown: Countdown,
    is_verified: AtomicBool,
}

/// The algorithms of the tables of `index`.
pub fn algorithms(index: &Index) -> Vec<Algorithm> {
    index.tables().map(|table| table.algorithm()).collect()
}

impl LocalIndex {
    /// Opens the index at `path`, reading only its directory.
    pub fn map(path: &Path) -> Result<Self> {
        Self::new(Watched::open(path, Access::Random), path)
    }

    /// Opens the index at `path` for reading in order.
    pub fn in_order(path: &Path) -> Result<Self> {
        Self::new(Watched::open(path, Access::Sequential), path)
    }

    /// Opens the index at `path` for reading in order, and checks every byte.
    pub fn verified(path: &Path) -> Result<Self> {
        let local = Self::in_order(path)?;
        local.verify().map(|()| local)
    }

    fn new(watched: Result<Watched, digestmap::Error>, path: &Path) -> Result<Self> {
        let name = escape::path(path);
        let watched = watched.with_context(|| name.clone())?;
        let len = watched.metadata().len();
        let stays_resident = len <= ALWAYS_VERIFIED || machine::fits_in_memory(len);
        let countdown = len / if stays_resident { BYTES_PER_LOOKUP } else { PAGE };
        Ok(Self {
            watched,
            name,
            stays_resident,
            countdown: Countdown::new(countdown),
            is_verified: false.into(),
        })
    }

    /// Opens the index at `path`, and verifies it if it is small or can only be checked whole.
    pub fn open(path: &Path) -> Result<Self> {
        Self::map(path)?.verified_if_needed()
    }

    /// As [`open`](Self::open), for a file that is open already, and that messages call `name`.
    pub fn from_file(file: File, name: &Path) -> Result<Self> {
        Self::new(Watched::map(file, Access::Random), name)?.verified_if_needed()
    }

    fn verified_if_needed(self) -> Result<Self> {
        if self.watched.metadata().len() <= ALWAYS_VERIFIED || !self.index().has_page_checksums() {
            self.verify_for_lookups()?;
        }
        Ok(self)
    }

    /// The file that is mapped.
    pub fn file(&self) -> &File {
        self.watched.file()
    }

    /// What is read here holds only if [`check`](Self::check) passes afterwards.
    #[inline]
    pub fn index(&self) -> &Index {
        self.watched.index()
    }

    /// Fails if the file has been overwritten. No answer may be reported before this has passed.
    pub fn check(&self) -> Result<()> {
        self.watched.check().map_err(|error| self.named(error))
    }

    /// As [`check`](Self::check), and cheap enough for each single lookup.
    #[inline(always)]
    pub fn check_cheaply(&self) -> Result<()> {
        self.watched.check_cheaply().map_err(|error| self.named(error))
    }

    /// `error`, with the index's name.
    #[cold]
    pub fn named(&self, error: digestmap::Error) -> anyhow::Error {
        anyhow::Error::from(error).context(self.name.clone())
    }

    /// Its path, safe to print.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is too large to stay in memory, so that lookups gain from the order of the file.
    pub fn is_oversized(&self) -> bool {
        !self.stays_resident
    }

    /// Whether every byte has been checked.
    pub fn is_verified(&self) -> bool {
        self.is_verified.load(Relaxed)
    }

    /// Checks every byte, even if that has been done, and goes on expecting lookups.
    pub fn verify_for_lookups(&self) -> Result<()> {
        self.is_verified.store(false, Relaxed);
        self.verify().map(|()| self.expect_many())
    }

    /// Checks every byte, and expects the index to be read in order from now on.
    pub fn verify(&self) -> Result<()> {
        self.index().advise(Access::Sequential);
        if !self.is_verified.load(Relaxed) {
            self.watched.verify().map_err(|error| self.named(error))?;
        }
        self.is_verified.store(true, Relaxed);
        Ok(())
    }

    /// Says that `lookups` more are about to be made.
    #[inline]
    fn expect(&self, lookups: usize) {
        if self.countdown.spend(lookups as u64) {
            self.expect_many();
        }
    }

    fn expect_many(&self) {
        self.index().advise(if self.stays_resident { Access::Resident } else { Access::Random });
    }

    /// Looks up one digest in one of its tables, and checks what the answer rests on.
    #[inline(always)]
    pub fn slot(&self, table: &CheckedTable<'_>, digest: &[u8]) -> Result<Option<usize>> {
        self.expect(1);
        table.slot(digest).map_err(|error| self.named(error))
    }

    /// Looks up packed `digests` in one of its tables.
    pub fn slots(
        &self,
        table: &Table<'_>,
        digests: &[u8],
        slots: &mut [Option<usize>],
    ) -> Result<()> {
        self.expect(slots.len());
        table.checked().slot_batch(digests, slots).map_err(|error| self.named(error))
    }

    /// The value in `slot` of one of its tables; `None` if the index has no values.
    #[inline(always)]
    pub fn value(&self, table: &Table<'_>, slot: usize) -> Result<Option<OwnedValue>> {
        OwnedValue::at(self.index(), table, slot).map_err(|error| self.named(error))
    }

    /// Gives `take` the value in each of `slots`, with the number that stands beside that slot. A long
    /// label is left out, so that the copies take little memory.
    pub fn short_values(
        &self,
        table: &Table<'_>,
        mut slots: Vec<(usize, usize)>,
        mut take: impl FnMut(usize, OwnedValue),
    ) -> Result<()> {
        /// Their pages are read ahead, and must still be there when they are needed.
        const AT_ONCE: usize = 2048;
        if self.is_oversized() {
            slots.sort_unstable();
        }
        let checked = table.checked();
        for slots in slots.chunks(AT_ONCE) {
            table.request_values(&Vec::from_iter(slots.iter().map(|&(slot, _)| Some(slot))));
            for &(slot, number) in slots {
                match checked.value_at(slot).map_err(|error| self.named(error))? {
                    Some(Value::Label(label)) if label.len() > SHORT_LABEL => {}
                    Some(value) => take(number, OwnedValue::new(value)),
                    None => {}
                }
            }
        }
        Ok(())
    }

    /// Passes each record of one of its tables to `take`, with its slot. Few pages stay in memory.
    pub fn for_each(
        &self,
        table: &Table<'_>,
        mut take: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        const RELEASE_EVERY: usize = 1 << 16;
        self.verify()?;
        for (slot, record) in table.records().enumerate() {
            take(slot, record)?;
            if slot % RELEASE_EVERY == 0 {
                self.index().release();
            }
        }
        Ok(())
    }
}
