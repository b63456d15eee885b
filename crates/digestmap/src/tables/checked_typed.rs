//! Checked lookups in a table whose digest length is known at compile time.

use crate::lookup::cold::Needs;
use crate::lookup::each::Each;
use crate::{CheckedTable, Error, TypedTable, Value};

/// A [`TypedTable`] whose lookups give the right answer or an error, as a [`CheckedTable`]'s do.
/// [`TypedTable::checked`] and [`CheckedTable::typed`] both make one.
///
/// ```
/// use digestmap::{Algorithm, Index};
///
/// # let mut builder = digestmap_build::Builder::new(Default::default())?;
/// # builder.insert(Algorithm::MD5, &[1; 16])?;
/// # let index = Index::from_bytes(builder.into_bytes()?.0)?;
/// let known = index.table(Algorithm::MD5)?.typed::<16>()?.checked();
/// for (digest, is_known) in known.contains_each([[1; 16], [2; 16]], |digest| *digest) {
///     assert_eq!(is_known?, digest == [1; 16]);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct CheckedTypedTable<'a, const N: usize> {
    typed: TypedTable<'a, N>,
    checked: CheckedTable<'a>,
}

impl<'a, const N: usize> TypedTable<'a, N> {
    /// This table, with lookups that damage cannot make wrong.
    #[inline]
    pub fn checked(&self) -> CheckedTypedTable<'a, N> {
        CheckedTypedTable { typed: *self, checked: self.0.checked() }
    }
}

impl<'a> CheckedTable<'a> {
    /// This table, for digests that are `N`-byte arrays.
    #[inline]
    pub fn typed<const N: usize>(&self) -> Result<CheckedTypedTable<'a, N>, Error> {
        Ok(self.0.typed()?.checked())
    }
}

impl<'a, const N: usize> CheckedTypedTable<'a, N> {
    /// As [`CheckedTable::contains`].
    #[inline(always)]
    pub fn contains(&self, digest: &[u8; N]) -> Result<bool, Error> {
        Ok(self.slot(digest)?.is_some())
    }

    /// As [`CheckedTable::slot`].
    #[inline(always)]
    pub fn slot(&self, digest: &[u8; N]) -> Result<Option<usize>, Error> {
        self.checked.confirm(digest, self.typed.slot(digest))
    }

    /// As [`CheckedTable::get`].
    #[inline]
    pub fn get(&self, digest: &[u8; N]) -> Result<Option<Value<'a>>, Error> {
        self.checked.value_in(self.slot(digest)?)
    }

    /// As [`CheckedTable::contains_batch`]. The two slices must be equally long.
    pub fn contains_batch(&self, digests: &[[u8; N]], found: &mut [bool]) -> Result<(), Error> {
        self.checked.contains_batch(digests.as_flattened(), found)
    }

    /// As [`CheckedTable::slot_batch`]. The two slices must be equally long.
    pub fn slot_batch(
        &self,
        digests: &[[u8; N]],
        slots: &mut [Option<usize>],
    ) -> Result<(), Error> {
        self.checked.slot_batch(digests.as_flattened(), slots)
    }

    /// As [`CheckedTable::get_batch`]. The two slices must be equally long.
    pub fn get_batch(
        &self,
        digests: &[[u8; N]],
        values: &mut [Option<Value<'a>>],
    ) -> Result<(), Error> {
        self.checked.get_batch(digests.as_flattened(), values)
    }

    /// As [`TypedTable::contains_each`]. An item whose answer rests on a damaged page comes with an
    /// error, and the other items are still answered.
    #[inline]
    pub fn contains_each<I, D>(
        &self,
        items: I,
        digest_of: D,
    ) -> impl Iterator<Item = (I::Item, Result<bool, Error>)> + use<'a, I, D, N>
    where
        I: IntoIterator,
        D: FnMut(&I::Item) -> [u8; N],
    {
        self.slot_each(items, digest_of, false)
            .map(|(item, slot)| (item, slot.map(|slot| slot.is_some())))
    }

    /// As [`TypedTable::get_each`], with errors as in [`contains_each`](Self::contains_each).
    #[inline]
    pub fn get_each<I, D>(
        &self,
        items: I,
        digest_of: D,
    ) -> impl Iterator<Item = (I::Item, Result<Option<Value<'a>>, Error>)> + use<'a, I, D, N>
    where
        I: IntoIterator,
        D: FnMut(&I::Item) -> [u8; N],
    {
        let checked = self.checked;
        self.slot_each(items, digest_of, true)
            .map(move |(item, slot)| (item, slot.and_then(|slot| checked.value_in(slot))))
    }

    /// Yields each item with its checked slot. If the caller `wants_values`, those start to load too.
    #[inline]
    fn slot_each<I, D>(
        &self,
        items: I,
        digest_of: D,
        wants_values: bool,
    ) -> impl Iterator<Item = (I::Item, Result<Option<usize>, Error>)> + use<'a, I, D, N>
    where
        I: IntoIterator,
        D: FnMut(&I::Item) -> [u8; N],
    {
        let checked = self.checked;
        let look_up = move |digests: &[[u8; N]], slots: &mut [_]| {
            // An error here is not lost: `confirm` gives it for each item.
            let checksums = checked.prepare(slots.len()).unwrap_or_default();
            let values = wants_values.then_some(&checked.0.values);
            checked.0.find_ahead(digests, slots, Needs { checksums, values });
        };
        Each::new(items.into_iter(), digest_of, look_up)
            .map(move |(item, digest, slot)| (item, checked.confirm(&digest, slot)))
    }
}
