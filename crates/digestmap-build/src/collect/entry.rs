//! The layout of an entry, and the hash that entries are grouped by.

use std::sync::Arc;

use digestmap::format::{Fence, Hashing, read_le};

/// Bytes of a value in an entry.
const VALUE_LEN: usize = 8;
/// The entries whose new values are fetched from memory together.
const FETCH: usize = 256;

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

    #[inline(always)]
    pub fn set_value(self, entry: &mut [u8], value: u64) {
        entry[self.record_len..][..VALUE_LEN].copy_from_slice(&value.to_le_bytes());
    }

    /// Replaces each value `v` by `new[v]`, or returns `None` at one that `new` lacks.
    pub fn renumber<T: Copy + Into<u64>>(self, entries: &mut [u8], new: &[T]) -> Option<()> {
        for entries in entries.chunks_mut(FETCH * self.len()) {
            for entry in entries.chunks_exact(self.len()) {
                digestmap::prefetch(new.as_ptr().wrapping_add(self.value(entry) as usize));
            }
            for entry in entries.chunks_exact_mut(self.len()) {
                self.set_value(entry, (*new.get(self.value(entry) as usize)?).into());
            }
        }
        Some(())
    }

    /// Replaces the numbers of labels by their `ranks`. With no ranks, the values are final already.
    pub fn give_ranks(self, entries: &mut [u8], ranks: &[u32]) {
        if !ranks.is_empty() {
            self.renumber(entries, ranks).expect("every number has a rank");
        }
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
