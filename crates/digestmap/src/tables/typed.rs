//! A table whose digest length is known at compile time.

use std::fmt;

use crate::format::{self, Hashing, Part, TRUNCATED_LEN};
use crate::lookup::cold::Needs;
use crate::lookup::each::Each;
use crate::tables::plain::LENGTHS_AGREE;
use crate::unchecked::PowerOfTwoSlice;
use crate::{Error, Table, Value};

/// A [`Table`] for hot loops: digests are `N`-byte arrays, so a lookup needs no length check and
/// is inlined into the caller. [`Table::typed`] makes one.
///
/// ```
/// use digestmap::{Algorithm, Index};
///
/// # let mut builder = digestmap_build::Builder::new(Default::default())?;
/// # builder.insert(Algorithm::SHA256, &[1; 32])?;
/// # let index = Index::from_bytes(builder.into_bytes()?.0)?;
/// let known = index.table(Algorithm::SHA256)?.typed::<32>()?;
/// assert_eq!(known.slot(&[1; 32]), Some(0));
/// assert!(!known.contains(&[2; 32]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct TypedTable<'a, const N: usize>(pub(crate) Table<'a>, Path<'a>);

/// The steps that a table's lookups take. Choosing them once leaves a lookup a single test, which
/// the compiler can move out of the caller's loop.
#[derive(Clone, Copy)]
enum Path<'a> {
    /// Whole digests with no filter, and the hash that an ordered table has.
    Prefix(PowerOfTwoSlice<'a, Part>),
    /// The same with the mixed hash.
    Mixed(PowerOfTwoSlice<'a, Part>),
    /// A filter, truncated digests or fences.
    General,
}

impl<'a> Table<'a> {
    /// This table, for digests that are `N`-byte arrays.
    #[inline]
    pub fn typed<const N: usize>(&self) -> Result<TypedTable<'a, N>, Error> {
        let is_plain = !self.has_filter() && !self.is_truncated();
        let path = match (self.lookup.hashing, PowerOfTwoSlice::new(self.lookup.parts.all())) {
            (Hashing::Prefix, Some(parts)) if is_plain => Path::Prefix(parts),
            (Hashing::Mixed, Some(parts)) if is_plain => Path::Mixed(parts),
            _ => Path::General,
        };
        self.check_len(N).map(|()| TypedTable(*self, path))
    }
}

impl<'a, const N: usize> TypedTable<'a, N> {
    /// Whether `digest` is in the table.
    #[inline(always)]
    pub fn contains(&self, digest: &[u8; N]) -> bool {
        self.slot(digest).is_some()
    }

    /// As [`Table::slot`].
    #[inline(always)]
    pub fn slot(&self, digest: &[u8; N]) -> Option<usize> {
        let lookup = &self.0.lookup;
        match self.1 {
            Path::Prefix(parts) => {
                let hash = format::prefix(digest);
                lookup.find_in(parts.pick(hash), digest, hash, true)
            }
            Path::Mixed(parts) => {
                let hash = format::hash(digest);
                lookup.find_in(parts.pick(hash), digest, hash, false)
            }
            Path::General if N > TRUNCATED_LEN && self.0.record_len == TRUNCATED_LEN => {
                lookup.find(&digest[..TRUNCATED_LEN])
            }
            Path::General => lookup.find(digest),
        }
    }

    /// As [`Table::get`].
    #[inline]
    pub fn get(&self, digest: &[u8; N]) -> Result<Option<Value<'a>>, Error> {
        self.0.values.at(self.slot(digest))
    }

    /// Yields each of `items`, in order, with whether its digest is in the table. This gives a plain loop
    /// the speed of a batch, and does not allocate.
    ///
    /// It reads up to 2,048 items ahead, so it does not suit a source that waits for an answer before it
    /// gives the next item. The iterator holds them in 48 KiB, and so reads fewer if they are large. With
    /// their digests and answers it takes 82 KiB of the stack for MD5, and 114 KiB for SHA-256.
    ///
    /// ```
    /// use digestmap::{Algorithm, Index};
    ///
    /// # let mut builder = digestmap_build::Builder::new(Default::default())?;
    /// # builder.insert(Algorithm::MD5, &[1; 16])?;
    /// # let index = Index::from_bytes(builder.into_bytes()?.0)?;
    /// let known = index.table(Algorithm::MD5)?.typed::<16>()?;
    /// let files = [("a.exe", [1; 16]), ("b.txt", [2; 16])];
    /// for ((name, _), is_known) in known.contains_each(files, |(_, md5)| *md5) {
    ///     assert_eq!(is_known, name == "a.exe");
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn contains_each<I, D>(
        &self,
        items: I,
        digest_of: D,
    ) -> impl Iterator<Item = (I::Item, bool)> + use<'a, I, D, N>
    where
        I: IntoIterator,
        D: FnMut(&I::Item) -> [u8; N],
    {
        let table = *self;
        let look_up = move |digests: &[[u8; N]], found: &mut [bool]| {
            table.contains_batch(digests, found).expect(LENGTHS_AGREE)
        };
        Each::new(items.into_iter(), digest_of, look_up).map(|(item, _, found)| (item, found))
    }

    /// As [`contains_each`](Self::contains_each), with what [`get`](Self::get) gives for each item. It takes
    /// 30 KiB more of the stack.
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
        let table = self.0;
        let look_up = move |digests: &[[u8; N]], slots: &mut [_]| {
            table.find_ahead(
                digests,
                slots,
                Needs { checksums: None, values: Some(&table.values) },
            );
        };
        Each::new(items.into_iter(), digest_of, look_up)
            .map(move |(item, _, slot)| (item, table.values.at(slot)))
    }

    /// As [`Table::contains_batch`]. The two slices must be equally long.
    pub fn contains_batch(&self, digests: &[[u8; N]], found: &mut [bool]) -> Result<(), Error> {
        self.0.contains_batch(digests.as_flattened(), found)
    }

    /// As [`Table::slot_batch`]. The two slices must be equally long.
    pub fn slot_batch(
        &self,
        digests: &[[u8; N]],
        slots: &mut [Option<usize>],
    ) -> Result<(), Error> {
        self.0.slot_batch(digests.as_flattened(), slots)
    }

    /// As [`Table::get_batch`]. The two slices must be equally long.
    pub fn get_batch(
        &self,
        digests: &[[u8; N]],
        values: &mut [Option<Value<'a>>],
    ) -> Result<(), Error> {
        self.0.get_batch(digests.as_flattened(), values)
    }
}

impl<const N: usize> fmt::Debug for TypedTable<'_, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypedTable").field(&self.0).finish()
    }
}
