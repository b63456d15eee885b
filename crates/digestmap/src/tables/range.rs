//! The keys under a prefix, from an ordered table.
//!
//! Each part of an ordered table holds one stretch of the keys, bumped keys included, but its slots
//! are in no order. So a range reads the few parts that the prefix touches, one at a time, and sorts
//! the keys of each that match.

use std::fmt;
use std::ops;

use crate::error::ensure;
use crate::file::disk;
use crate::format::{self, Kind, MAX_DIGEST_LEN, Part, scale};
use crate::{CheckedTable, Error, Table, Value, hex};

/// The records that start with a prefix, in ascending order, each with its value if the index has
/// values. [`Table::range`] makes one. After an error it yields nothing more.
#[derive(Clone)]
#[must_use]
pub struct Range<'a> {
    table: Table<'a>,
    is_checked: bool,
    /// The least and the greatest record that the range could have.
    bounds: [[u8; MAX_DIGEST_LEN]; 2],
    /// The parts that are still to be read.
    parts: ops::Range<usize>,
    /// The slots of the part in hand.
    slots: ops::Range<usize>,
    /// For each match in that part, its first 8 bytes, with its place in the part in the low bits.
    matches: Vec<u64>,
    /// How many of those have been yielded.
    done: usize,
}

impl<'a> Table<'a> {
    /// The keys whose hex starts with `prefix`, which may be in either case and of any length. The
    /// empty prefix gives the whole table. The table must be [ordered](Self::is_ordered).
    ///
    /// A range allocates one buffer, and nothing for each key.
    ///
    /// ```
    /// use digestmap::{Algorithm, Index};
    ///
    /// # let options = digestmap_build::Options::default().ordered(true);
    /// # let mut builder = digestmap_build::Builder::new(options)?;
    /// # builder.extend(Algorithm::MD5, [[0xab; 16], [0x5b; 16], [0xa0; 16]])?;
    /// # let index = Index::from_bytes(builder.into_bytes()?.0)?;
    /// let mut first_bytes = Vec::new();
    /// for item in index.table(Algorithm::MD5)?.range("A")? {
    ///     let (digest, _value) = item?;
    ///     first_bytes.push(digest[0]);
    /// }
    /// assert_eq!(first_bytes, [0xa0, 0xab]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn range(&self, prefix: &str) -> Result<Range<'a>, Error> {
        if !self.is_ordered() {
            return Err(Error::NotOrdered);
        }
        let bounds = hex::bounds(prefix, self.record_len)
            .ok_or(Error::BadPrefix { digits: 2 * self.record_len })?;
        let [first, last] = bounds.map(|bound| self.part_of(&bound[..self.record_len]));
        Ok(Range {
            table: *self,
            is_checked: false,
            bounds,
            parts: first..last + 1,
            slots: 0..0,
            matches: Vec::new(),
            done: 0,
        })
    }

    #[inline(always)]
    pub(crate) fn part_of(&self, key: &[u8]) -> usize {
        scale(self.lookup.hashing.hash(key), self.lookup.parts.all().len() as u64) as usize
    }

    /// The slots of a part, as the file has them.
    #[inline(always)]
    pub(crate) fn slots_of(&self, part: usize) -> ops::Range<u64> {
        let parts = self.lookup.parts.all();
        let start =
            |part| parts.get(part).map_or_else(|| self.len() as u64, |it: &Part| it.start.get());
        start(part)..start(part + 1)
    }
}

impl<'a> CheckedTable<'a> {
    /// As [`Table::range`].
    pub fn range(&self, prefix: &str) -> Result<Range<'a>, Error> {
        let range = Range { is_checked: true, ..self.0.range(prefix)? };
        if let Some(pages) = self.pages()? {
            for bound in &range.bounds {
                self.check_fences(pages, self.0.lookup.hashing.hash(&bound[..self.0.record_len]))?;
            }
        }
        Ok(range)
    }
}

impl<'a> Range<'a> {
    /// Finds the matches in `part`, and sorts them.
    fn read(&mut self, part: usize) -> Result<(), Error> {
        self.slots = self.fetch(part)?;
        let (len, place) = (self.table.record_len, self.place_bits());
        let records = &self.table.lookup.records.0[self.slots.start * len..self.slots.end * len];
        let [least, greatest] = self.bounds.each_ref().map(|bound| &bound[..len]);
        let (low, high) = (format::prefix(least), format::prefix(greatest));

        // Whether a key matches is unpredictable, so nothing branches on it.
        self.matches.clear();
        self.matches.reserve(2 * self.slots.len());
        self.matches.resize(self.slots.len(), 0);
        let mut count = 0;
        for (i, record) in records.chunks_exact(len).enumerate() {
            let prefix = format::prefix(record);
            self.matches[count] = prefix & !place | i as u64;
            count += usize::from(prefix.wrapping_sub(low) <= high - low);
        }
        self.matches.truncate(count);

        let record = |item: &u64| &records[(item & place) as usize * len..][..len];
        if low == high {
            self.matches.retain(|item| (least..=greatest).contains(&record(item)));
        }
        sort(&mut self.matches, place, record);
        self.done = 0;
        Ok(())
    }

    /// The slots of `part`. Their pages are requested from the disk, and checked if that is wanted.
    fn fetch(&self, part: usize) -> Result<ops::Range<usize>, Error> {
        let Table { record_len, lookup, values, table_file, .. } = &self.table;
        let pages = if self.is_checked { self.table.checked().pages()? } else { None };
        let check = |kind, items: ops::Range<usize>, len: usize| {
            let bytes = (items.start * len) as u64..(items.end * len) as u64;
            pages.map_or(Ok(()), |pages| pages.check(table_file.file, kind, bytes))
        };
        check(Kind::Parts, part..part + 2, size_of::<Part>())?;
        let ops::Range { start, end } = self.table.slots_of(part);
        ensure(start <= end && end <= self.table.len() as u64, "its parts are out of order")?;
        let (start, end) = (start as usize, end as usize);
        if table_file.directory.disk.is_watched() {
            disk::request_all(&lookup.records.0[start * record_len..end * record_len]);
            disk::request_all(&values.numbers[start * values.width..end * values.width]);
        }
        check(Kind::Records, start..end, *record_len).map(|()| start..end)
    }

    /// The bits of a match that hold its place in the part.
    #[inline]
    fn place_bits(&self) -> u64 {
        (self.slots.len() as u64).next_power_of_two() - 1
    }

    /// As `next`, giving only the slot.
    #[doc(hidden)]
    #[inline]
    pub fn next_slot(&mut self) -> Result<Option<usize>, Error> {
        while self.done == self.matches.len() {
            let Some(part) = self.parts.next() else { return Ok(None) };
            self.read(part)?;
        }
        self.done += 1;
        Ok(Some(self.slots.start + (self.matches[self.done - 1] & self.place_bits()) as usize))
    }
}

/// Sorts `matches` by their records, whose first bytes they hold above the `place` bits. Two rounds of
/// counting sort on the highest bits that differ leave few ties among digests.
fn sort<'a>(matches: &mut Vec<u64>, place: u64, record: impl Fn(&u64) -> &'a [u8]) {
    const BITS: u32 = 10;
    let (count, least) = (matches.len(), matches.iter().min().map_or(0, |least| least & !place));
    let spread = matches.iter().fold(0, |all, item| all | (item - least));
    let shift =
        (u64::BITS - spread.leading_zeros()).saturating_sub(2 * BITS).max(place.count_ones());
    let high_bits = |item: u64| (item - least) >> shift;
    matches.resize(2 * count, 0);
    let (mut from, mut to) = matches.split_at_mut(count);
    for round in 0..2 {
        let digit = |item: u64| (high_bits(item) >> (round * BITS)) as usize % (1 << BITS);
        let (mut next, mut total) = ([0; 1 << BITS], 0);
        from.iter().for_each(|&item| next[digit(item)] += 1);
        next.iter_mut().for_each(|start| total += std::mem::replace(start, total));
        for &item in &*from {
            to[next[digit(item)]] = item;
            next[digit(item)] += 1;
        }
        (from, to) = (to, from);
    }
    matches.truncate(count);
    let ties = matches.chunk_by_mut(|&a, &b| high_bits(a) == high_bits(b));
    ties.filter(|tied| tied.len() > 1).for_each(|tied| tied.sort_unstable_by_key(&record));
}

impl<'a> Iterator for Range<'a> {
    type Item = Result<(&'a [u8], Option<Value<'a>>), Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let item =
            self.next_slot().transpose()?.and_then(|slot| self.table.entry(slot, self.is_checked));
        Some(item.inspect_err(|_| (self.parts, self.done) = (0..0, self.matches.len())))
    }
}

impl std::iter::FusedIterator for Range<'_> {}

impl fmt::Debug for Range<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Range").field("table", &self.table).finish_non_exhaustive()
    }
}
