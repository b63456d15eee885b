//! All keys of a table, with their values.

use std::ops;

use crate::{CheckedTable, Error, Table, Value};

/// Every record in slot order, each with its value if the index has values. [`Table::entries`] makes
/// one. It does not allocate, and `nth` takes constant time.
#[derive(Clone, Debug)]
#[must_use]
pub struct Entries<'a> {
    table: Table<'a>,
    is_checked: bool,
    slots: ops::Range<usize>,
}

impl<'a> Table<'a> {
    /// The keys and their values, in no useful order. A [truncated](Self::is_truncated) table has only
    /// the first 16 bytes of each key.
    ///
    /// ```
    /// use digestmap::{Algorithm, Index, Value, ValueKind};
    ///
    /// # let options = digestmap_build::Options::default().values(Some(ValueKind::Label));
    /// # let mut builder = digestmap_build::Builder::new(options)?;
    /// # builder.insert_value(Algorithm::MD5, &[7; 16], Value::Label("Emotet"))?;
    /// # let index = Index::from_bytes(builder.into_bytes()?.0)?;
    /// for entry in index.table(Algorithm::MD5)?.entries() {
    ///     let (digest, value) = entry?;
    ///     assert_eq!((digest[0], value.and_then(Value::as_label)), (7, Some("Emotet")));
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn entries(&self) -> Entries<'a> {
        Entries { table: *self, is_checked: false, slots: 0..self.len() }
    }

    /// The record and the value in `slot`, which is one of the table's.
    #[inline(always)]
    pub(crate) fn entry(&self, slot: usize, is_checked: bool) -> <Entries<'a> as Iterator>::Item {
        let value = match self.values.kind {
            None => None,
            Some(_) if is_checked => self.checked().value_at(slot)?,
            Some(_) => self.values.at(Some(slot))?,
        };
        Ok((&self.lookup.records.0[slot * self.record_len..][..self.record_len], value))
    }
}

impl<'a> CheckedTable<'a> {
    /// As [`Table::entries`]. An entry on a damaged page is an error.
    pub fn entries(&self) -> Entries<'a> {
        Entries { is_checked: true, ..self.0.entries() }
    }
}

impl<'a> Iterator for Entries<'a> {
    type Item = Result<(&'a [u8], Option<Value<'a>>), Error>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    #[inline(always)]
    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        let slot = self.slots.nth(n)?;
        // The check of a hit reads only its slot, so it needs no digest.
        if self.is_checked
            && let Err(error) = self.table.checked().confirm(&[], Some(slot))
        {
            return Some(Err(error));
        }
        Some(self.table.entry(slot, self.is_checked))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.slots.size_hint()
    }
}

impl ExactSizeIterator for Entries<'_> {}

impl std::iter::FusedIterator for Entries<'_> {}
