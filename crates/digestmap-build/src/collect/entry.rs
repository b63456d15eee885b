//! The layout of an entry, and the hash that entries are grouped by.

use std::sync::Arc;

use digestmap::format::{Fence, Hashing, read_le};

/// Bytes of a value in an entry.
const VALUE_LEN: usize = 8;

/// The layout of an entry: a record, then perhaps its value (a count, or a label's number).
#[derive(Clone, Copy)]
pub(crate) struct EntryLayout {
    pub record_len: usize,
    pub valued: bool,
}

impl EntryLayout {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.record_len + if self.valued { VALUE_LEN } else { 0 }
    }

    #[inline(always)]
    pub fn value(self, entry: &[u8]) -> u64 {
        read_le(&entry[self.record_len..][..VALUE_LEN])
    }
}

/// Evaluates `$body` with the `EntryLayout` in `$layout` as a constant, for the common layouts.
macro_rules! with_constant {
    ($layout:ident, $body:expr) => {
        digestmap::specialise!($layout.record_len => record_len, {
            if $layout.valued {
                let $layout = EntryLayout { record_len, valued: true };
                $body
            } else {
                let $layout = EntryLayout { record_len, valued: false };
                $body
            }
        })
    };
}
pub(crate) use with_constant;

/// A [`Hashing`] that owns its fences.
#[derive(Clone)]
pub(crate) enum OwnedHashing {
    Mixed,
    Prefix,
    Fenced(Arc<[Fence]>),
}

impl OwnedHashing {
    pub fn borrowed(&self) -> Hashing<'_> {
        match self {
            Self::Mixed => Hashing::Mixed,
            Self::Prefix => Hashing::Prefix,
            Self::Fenced(fences) => Hashing::Fenced(fences),
        }
    }
}
