//! Keys in bulk, and what to do with them.

use digestmap::format::TRUNCATED_LEN;
use digestmap::{Algorithm, Value};

/// Digests of one algorithm, packed end to end, for [`Builder::apply`](crate::Builder::apply).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Keys<'a> {
    pub(crate) algorithm: Algorithm,
    pub(crate) key_len: usize,
    pub(crate) packed: &'a [u8],
    pub(crate) values: &'a [Value<'a>],
}

impl<'a> Keys<'a> {
    /// Whole digests, with no values.
    pub fn new(algorithm: Algorithm, packed: &'a [u8]) -> Self {
        Self { algorithm, key_len: algorithm.digest_len(), packed, values: &[] }
    }

    /// Says whether `packed` holds only the first 16 bytes of each digest, as the records of a
    /// truncated table do.
    pub fn truncated(self, truncated: bool) -> Self {
        let key_len = if truncated { TRUNCATED_LEN } else { self.algorithm.digest_len() };
        Self { key_len, ..self }
    }

    /// Gives each key its value.
    pub fn values(self, values: &'a [Value<'a>]) -> Self {
        Self { values, ..self }
    }
}

/// What [`Builder::apply`](crate::Builder::apply) does with keys.
///
/// The index holds the inserted keys that are in every intersection and were not removed. The
/// order of operations has no say in that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Operation(pub(crate) usize);

impl Operation {
    /// Adds the keys.
    pub const INSERT: Self = Self(0);
    /// Leaves the keys out.
    pub const REMOVE: Self = Self(1);
    /// Intersections are numbered from here.
    pub(crate) const INTERSECTIONS: usize = 2;
}
