//! Lookups that check the pages that their answers rest on.

use std::ops::Range;

use crate::file::page_checks::PageChecks;
use crate::file::sections::TableFile;
use crate::format::{self, Fence, Kind, Part, RANK_BLOCK, scale};
use crate::lookup::cold::Needs;
use crate::{Error, Table, Value, ValueKind};

/// A [`Table`] whose lookups give the right answer or an error, even if the file is damaged.
/// [`Table::checked`] makes one.
///
/// Each 4 KiB page that an answer rests on is checked the first time that any thread needs it. That
/// takes constant time and no allocation. Once many pages have passed, batches also check the rest, a few
/// for each key, and from then on are as fast as plain ones. An index that has no
/// [page checksums](crate::Index::has_page_checksums) is instead checked whole, at the first lookup.
///
/// ```
/// use digestmap::{Algorithm, Index};
///
/// # let mut builder = digestmap_build::Builder::new(Default::default())?;
/// # builder.extend(Algorithm::MD5, (0..100_000_u128).map(u128::to_be_bytes))?;
/// # let mut bytes = builder.into_bytes()?.0.to_vec();
/// bytes[40_000..1_500_000].fill(0xff);
/// let index = Index::from_bytes(bytes)?;
/// let md5 = index.table(Algorithm::MD5)?.checked();
/// for key in (0..100_u128).map(u128::to_be_bytes) {
///     assert!(matches!(md5.contains(&key), Ok(true) | Err(_)));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct CheckedTable<'a>(pub(crate) Table<'a>);

impl<'a> Table<'a> {
    /// This table, with lookups that damage cannot make wrong.
    #[inline]
    pub fn checked(&self) -> CheckedTable<'a> {
        CheckedTable(*self)
    }
}

impl<'a> CheckedTable<'a> {
    /// As [`Table::contains`].
    #[inline]
    pub fn contains(&self, digest: &[u8]) -> Result<bool, Error> {
        Ok(self.slot(digest)?.is_some())
    }

    /// As [`Table::slot`].
    #[inline(always)]
    pub fn slot(&self, digest: &[u8]) -> Result<Option<usize>, Error> {
        self.confirm(digest, self.0.slot(digest)?)
    }

    /// As [`Table::get`].
    pub fn get(&self, digest: &[u8]) -> Result<Option<Value<'a>>, Error> {
        self.value_in(self.slot(digest)?)
    }

    /// As [`Table::contains_batch`]. After an error, the answers mean nothing.
    pub fn contains_batch(&self, digests: &[u8], found: &mut [bool]) -> Result<(), Error> {
        match self.prepare(found.len())? {
            Some(pages) => self.by_slots(pages, digests, found, |slot| slot.is_some()),
            None => self.0.contains_batch(digests, found),
        }
    }

    /// As [`Table::slot_batch`]. After an error, the answers mean nothing.
    pub fn slot_batch(&self, digests: &[u8], slots: &mut [Option<usize>]) -> Result<(), Error> {
        match self.prepare(slots.len())? {
            Some(pages) => self.by_slots(pages, digests, slots, |slot| slot),
            None => self.0.slot_batch(digests, slots),
        }
    }

    /// As [`Table::get_batch`]. After an error, the answers mean nothing.
    pub fn get_batch(&self, digests: &[u8], values: &mut [Option<Value<'a>>]) -> Result<(), Error> {
        self.0.values.kind.ok_or(Error::NoValues)?;
        let (checksums, labels) = (self.prepare(values.len())?, self.label_pages()?);
        match labels {
            None if checksums.is_none() => return self.0.get_batch(digests, values),
            None => {}
            Some(labels) => self.check_ahead(labels, values.len()),
        }
        let needs = Needs { checksums, values: Some(&self.0.values) };
        self.0.by_slots(digests, values, needs, |digest, slot| {
            checksums.map_or(Ok(()), |pages| self.check(pages, digest, slot))?;
            slot.map_or(Ok(None), |slot| self.value_at(slot))
        })
    }

    /// As [`Table::value_at`].
    pub fn value_at(&self, slot: usize) -> Result<Option<Value<'a>>, Error> {
        let Table { values, table_file, .. } = &self.0;
        if slot < self.0.len() && values.kind.is_some() {
            if let Some(pages) = self.pages()? {
                let check = |kind, bytes| pages.check(table_file.file, kind, bytes);
                let value = item(slot as u64, values.width);
                check(Kind::Values, value.clone())?;
                if let Some(large) = values.large_for(values.number(slot)) {
                    let block = (slot / RANK_BLOCK) as u64;
                    check(Kind::Values, item(block, RANK_BLOCK * values.width).start..value.end)?;
                    check(Kind::LargeRanks, item(block, 8))?;
                    check(Kind::LargeCounts, item(values.rank(large, slot), large.width))?;
                }
            }
            if let Some(pages) = self.label_pages()? {
                let number = values.number(slot);
                pages.check(
                    table_file.file,
                    Kind::LabelEnds,
                    item(number.saturating_sub(1), 8).start..item(number, 8).end,
                )?;
                let text = values.label_range(number).unwrap_or(0..0);
                pages.check(
                    table_file.file,
                    Kind::LabelText,
                    text.start as u64..text.end as u64,
                )?;
            }
        }
        self.0.value_at(slot)
    }

    /// The value in the slot that a lookup found, if it found one.
    #[inline]
    pub(crate) fn value_in(&self, slot: Option<usize>) -> Result<Option<Value<'a>>, Error> {
        slot.map_or_else(|| self.0.values.at(None), |slot| self.value_at(slot))
    }

    /// What a plain lookup of `digest` has `found`, if the pages that it rests on are sound.
    #[inline(always)]
    pub(crate) fn confirm(
        &self,
        digest: &[u8],
        found: Option<usize>,
    ) -> Result<Option<usize>, Error> {
        self.pages()?.map_or(Ok(()), |pages| self.check(pages, digest, found)).map(|()| found)
    }

    /// As `pages`, before a batch of this many `lookups`.
    pub(crate) fn prepare(&self, lookups: usize) -> Result<Option<&'a PageChecks>, Error> {
        Ok(self.pages()?.inspect(|pages| self.check_ahead(pages, lookups)))
    }

    /// Checks two more pages for each of these `lookups`, if the file seems to be in memory.
    fn check_ahead(&self, pages: &PageChecks, lookups: usize) {
        let TableFile { file, directory, .. } = self.0.table_file;
        if !directory.disk.is_cold() {
            let share = if directory.disk.is_watched() { 2 } else { 8 };
            pages.check_ahead(file, share, 2 * lookups as u64);
        }
    }

    /// The labels' checksums, unless the table has no labels or no page of them is left to check.
    #[inline]
    fn label_pages(&self) -> Result<Option<&'a PageChecks>, Error> {
        let Table { values, table_file, .. } = &self.0;
        match values.kind {
            Some(ValueKind::Label) => table_file.pending(table_file.directory.label_pages.as_ref()),
            _ => Ok(None),
        }
    }

    fn by_slots<T>(
        &self,
        pages: &PageChecks,
        digests: &[u8],
        answers: &mut [T],
        answer: impl Fn(Option<usize>) -> T,
    ) -> Result<(), Error> {
        let needs = Needs { checksums: Some(pages), values: None };
        self.0.by_slots(digests, answers, needs, |digest, slot| {
            self.check(pages, digest, slot).map(|()| answer(slot))
        })
    }

    /// The table's checksums, unless no page is left to check.
    #[inline]
    pub(crate) fn pages(&self) -> Result<Option<&'a PageChecks>, Error> {
        self.0.table_file.pending(self.0.table_file.layout.pages.as_ref())
    }

    /// A hit rests on its record alone. A miss rests on every step that led away from one.
    #[inline(always)]
    fn check(&self, pages: &PageChecks, digest: &[u8], found: Option<usize>) -> Result<(), Error> {
        let Table { lookup, record_len, table_file, .. } = &self.0;
        let check = |kind, bytes| pages.check(table_file.file, kind, bytes);
        if let Some(slot) = found {
            return check(Kind::Records, item(slot as u64, *record_len));
        }
        let key = &digest[..*record_len];
        let hash = crate::specialise!(*record_len => len, lookup.hashing.hash(&key[..len]));
        if !table_file.layout.fences.is_empty() {
            self.check_fences(pages, hash)?;
        }
        let picked = |section: &Range<usize>, len: usize| {
            item(scale(hash, (section.len() / len) as u64), len)
        };
        if !lookup.passes_filter(hash) {
            return check(Kind::Filter, picked(&table_file.layout.filter, 8));
        }
        check(Kind::Parts, picked(&table_file.layout.parts, size_of::<Part>()))?;
        check(Kind::Pilots, picked(&table_file.layout.pilots, 1))?;
        if lookup.placed(hash).is_none() {
            let part = lookup.parts.pick(hash);
            let cells = part.cells.get();
            let len = 2 * format::overflow_pilots(cells)
                + cells * format::cell_len(part.span.get()) as u64;
            check(Kind::Overflow, part.overflow.get()..part.overflow.get().saturating_add(len))?;
        }
        check(Kind::Records, item(lookup.candidate(key, hash), *record_len))
    }

    /// A key's part is the right one if the fences on both sides of it are sound.
    #[cold]
    pub(crate) fn check_fences(&self, pages: &PageChecks, hash: u64) -> Result<(), Error> {
        let Table { table_file, .. } = &self.0;
        let len = size_of::<Fence>();
        let part = scale(hash, (table_file.layout.fences.len() / len) as u64);
        pages.check(table_file.file, Kind::Fences, item(part, len).start..item(part + 1, len).end)
    }
}

/// The bytes of item number `i`, where each has `len`.
#[inline(always)]
fn item(i: u64, len: usize) -> Range<u64> {
    let start = i.saturating_mul(len as u64);
    start..start.saturating_add(len as u64)
}
