//! A key of an index, copied out of the mapped file so that it can be handed to a caller.

use std::path::Path;
use std::sync::Arc;

use digestmap::format::MAX_DIGEST_LEN;
use digestmap::{Algorithm, Value};
use digestmap_support::watched::OwnedValue;

/// A key that an index has, with its value.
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
