//! A table whose digest length is known at compile time.

use std::fmt;

use crate::format::{self, Hashing, Part, TRUNCATED_LEN};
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
pub struct TypedTable<'a, const N: usize>(Table<'a>, Path<'a>);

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
