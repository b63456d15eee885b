//! What the indexes make of a row, and which rows a caller wants to hear of.

use std::path::Path;
use std::sync::Arc;

use digestmap::format::MAX_DIGEST_LEN;
use digestmap::{Algorithm, Value};
use digestmap_support::watched::OwnedValue;

/// What the indexes make of a file, or of a row of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// An index has one of its digests, and no allowing index does.
    Found,
    /// No index has any.
    Absent,
    /// An allowing index has one.
    Allowed,
}

/// What a scan or a query reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Select {
    /// The files or rows that are found.
    Found,
    /// Those that are absent.
    Absent,
    /// For a scan, the keys of the indexes that no file matched.
    Unseen,
    /// Every file or row, whatever its [`Verdict`].
    All,
}

impl Select {
    /// Whether a row that has this `verdict` is needed.
    #[inline]
    pub(super) fn includes(self, verdict: Verdict) -> bool {
        match self {
            Self::Found | Self::Unseen => verdict == Verdict::Found,
            Self::Absent => verdict == Verdict::Absent,
            Self::All => true,
        }
    }
}

/// A key that an index has, with its value. It is a copy, so it outlives the index.
#[derive(Clone, Debug)]
pub struct Match {
    index: Arc<Path>,
    algorithm: Algorithm,
    digest: [u8; MAX_DIGEST_LEN],
    digest_len: usize,
    value: Option<OwnedValue>,
}

impl Match {
    pub(super) fn new(
        index: &Arc<Path>,
        algorithm: Algorithm,
        key: &[u8],
        value: Option<OwnedValue>,
    ) -> Self {
        let mut digest = [0; MAX_DIGEST_LEN];
        digest[..key.len()].copy_from_slice(key);
        Self { index: index.clone(), algorithm, digest, digest_len: key.len(), value }
    }

    /// The index, as it was named. A URL comes without its password.
    pub fn index(&self) -> &Path {
        &self.index
    }

    /// The algorithm of the digest.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The digest. An unseen key of a truncated index has only its first 16 bytes.
    pub fn digest(&self) -> &[u8] {
        &self.digest[..self.digest_len]
    }

    /// The count or label that the index stores for the digest, if it stores any.
    pub fn value(&self) -> Option<Value<'_>> {
        self.value.as_ref().map(OwnedValue::as_value)
    }
}
