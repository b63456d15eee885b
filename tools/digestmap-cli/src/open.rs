//! Opening the index that a command names.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use digestmap::{Access, Algorithm, Index};
use digestmap_support::{escape, machine};

/// An index up to this size is verified whenever it is opened: that takes about a millisecond.
const ALWAYS_VERIFIED: u64 = 1 << 20;
/// Once there has been a lookup for every so many bytes, reading all of the file is cheaper than
/// reading pages one at a time.
const BYTES_PER_LOOKUP: u64 = 128 << 10;

pub fn map(path: &Path, access: Access) -> Result<Index> {
    #[allow(unsafe_code)]
    // SAFETY: an index is replaced by renaming and never rewritten, as its documentation requires.
    unsafe { Index::map(path, access) }.with_context(|| escape::path(path))
}

pub fn verified(path: &Path) -> Result<Index> {
    let index = map(path, Access::Sequential)?;
    index.verify().with_context(|| escape::path(path))?;
    Ok(index)
}

/// An index for lookups, which reads single pages until it is clear that there will be many.
pub struct ForLookups {
    pub index: Index,
    /// Lookups until the file is worth keeping resident; `None` once that is decided.
    patience: std::cell::Cell<Option<u64>>,
}

impl ForLookups {
    pub fn open(path: &Path) -> Result<Self> {
        let len = path.metadata().map_or(0, |metadata| metadata.len());
        let index =
            if len <= ALWAYS_VERIFIED { verified(path)? } else { map(path, Access::Random)? };
        Ok(Self { index, patience: Some(len / BYTES_PER_LOOKUP).into() })
    }

    /// Says that `lookups` more are about to be made.
    pub fn expect(&self, lookups: usize) {
        let Some(patience) = self.patience.get() else { return };
        self.patience.set(patience.checked_sub(lookups as u64));
        if self.patience.get().is_none()
            && machine::fits_in_memory(self.index.as_bytes().len() as u64)
        {
            self.index.advise(Access::Resident);
        }
    }
}

pub fn algorithms(index: &Index) -> Vec<Algorithm> {
    index.tables().map(|table| table.algorithm()).collect()
}

pub fn names(algorithms: &[Algorithm]) -> String {
    algorithms.iter().map(Algorithm::name).collect::<Vec<_>>().join(", ")
}

/// The error for asking about `wanted` when the index has tables for `held`.
pub fn no_table(wanted: Algorithm, held: &[Algorithm]) -> anyhow::Error {
    let held = if held.is_empty() { "none".to_owned() } else { names(held) };
    anyhow!(
        "the index has no {wanted} table, so it cannot answer for {wanted} digests (its tables: {held})"
    )
}

/// The algorithms in `held` that `wanted` leaves: all of them if it is empty.
pub fn narrow(held: &[Algorithm], wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
    if let Some(missing) = wanted.iter().find(|wanted| !held.contains(wanted)) {
        return Err(no_table(*missing, held));
    }
    Ok(held.iter().copied().filter(|held| wanted.is_empty() || wanted.contains(held)).collect())
}
