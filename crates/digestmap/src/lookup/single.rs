//! The whole path of one lookup: hash, filter, part, pilot, slot, compare.
//!
//! Whatever slot the arithmetic gives, the answer comes from comparing the record in it with the
//! key. So a key is never reported present unless its bytes are in the file.

use crate::format::{self, BUMPED, Hashing, Le, Part};
use crate::unchecked::{Choices, Records};

/// The sections that a lookup reads.
#[derive(Clone, Copy)]
pub(crate) struct Lookup<'a> {
    pub hashing: Hashing<'a>,
    pub parts: Choices<'a, Part>,
    pub pilots: Choices<'a, u8>,
    pub filter: Option<Choices<'a, Le<8>>>,
    pub overflow: &'a [u8],
    pub records: Records<'a>,
}

impl Lookup<'_> {
    /// The slot that holds `key`, which is as long as a record.
    #[inline(always)]
    pub fn find(&self, key: &[u8]) -> Option<usize> {
        let hash = self.hashing.hash(key);
        if !self.passes_filter(hash) {
            return None;
        }
        self.find_in(self.parts.pick(hash), key, hash, self.hashing.is_ordered())
    }

    /// The rest of `find`, given the key's part and hash, and whether the table is ordered.
    #[inline(always)]
    pub fn find_in(&self, part: &Part, key: &[u8], hash: u64, is_ordered: bool) -> Option<usize> {
        let (&pilot, rest) = self.pilots.pick_with_rest(hash);
        let slot = slot_in(part, pilot, if is_ordered { rest } else { hash });
        match self.records.get(slot, key.len()) {
            Some(record) => (record == key).then_some(slot as usize),
            None => self.find_bumped(key),
        }
    }

    /// Very few keys come here: those that were bumped, and absent ones that point past the table.
    #[cold]
    #[inline(never)]
    fn find_bumped(&self, key: &[u8]) -> Option<usize> {
        self.confirm(self.candidate(key, self.hashing.hash(key)), key)
    }

    #[inline(always)]
    pub fn passes_filter(&self, hash: u64) -> bool {
        self.filter.is_none_or(|filter| format::filter_bits(hash) & !filter.pick(hash).get() == 0)
    }

    /// The only slot that can hold `key`. For an absent key it may lie past the last record.
    #[inline(always)]
    pub fn candidate(&self, key: &[u8], hash: u64) -> u64 {
        self.placed(hash).unwrap_or_else(|| self.bumped(key))
    }

    /// Very few keys come here. A call with few arguments leaves the caller's loop its registers.
    #[cold]
    #[inline(never)]
    fn bumped(&self, key: &[u8]) -> u64 {
        bumped_slot(self.parts.pick(self.hashing.hash(key)), self.overflow, key).unwrap_or(0)
    }

    /// The slot that a key's pilot gives it; `None` if its bucket was bumped.
    #[inline(always)]
    pub fn placed(&self, hash: u64) -> Option<u64> {
        self.placed_by(*self.pilots.pick(hash), hash)
    }

    /// As `placed`, given the key's pilot.
    #[inline(always)]
    pub fn placed_by(&self, pilot: u8, hash: u64) -> Option<u64> {
        if pilot == BUMPED {
            return None;
        }
        Some(slot_in(self.parts.pick(hash), pilot, hash.wrapping_mul(self.factor())))
    }

    #[inline(always)]
    pub fn factor(&self) -> u64 {
        self.hashing.factor(self.pilots.all().len() as u64)
    }

    /// `slot`, if it holds `key`.
    #[inline(always)]
    pub fn confirm(&self, slot: u64, key: &[u8]) -> Option<usize> {
        (self.records.get(slot, key.len())? == key).then_some(slot as usize)
    }
}

/// Where `pilot` puts a key, given its hash times the table's factor. If the pilot is `BUMPED`, that
/// is past the end of the table.
#[inline(always)]
fn slot_in(part: &Part, pilot: u8, product: u64) -> u64 {
    part.start.get().wrapping_add(format::position(product, pilot, part.span.get()))
}

/// The slot of a key that no pilot could place.
fn bumped_slot(part: &Part, overflow: &[u8], key: &[u8]) -> Option<u64> {
    let table = overflow.get(usize::try_from(part.overflow.get()).ok()?..)?;
    let from = |offset: u64| table.get(usize::try_from(offset).ok()?..);
    let hash = format::overflow_hash(key, part.seed.get());
    let cells = part.cells.get();
    let pilots = format::overflow_pilots(cells);
    let pilot = format::read_le(from(2 * format::scale(hash, pilots))?.get(..2)?);
    let cell = format::overflow_cell(hash, pilot, cells);
    let position = match format::cell_len(part.span.get()) {
        2 => format::read_le(from(2 * pilots + 2 * cell)?.get(..2)?),
        _ => format::read_le(from(2 * pilots + 4 * cell)?.get(..4)?),
    };
    part.start.get().checked_add(position)
}
