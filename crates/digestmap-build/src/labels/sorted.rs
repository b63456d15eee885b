//! The distinct labels of a build, in byte order, wherever they are kept.

use std::borrow::Cow;

use crate::Error;
use crate::labels::label_file::LabelFile;
use crate::labels::label_run::{CACHED_BYTES, LabelRun};
use crate::labels::ranked::Ranked;

pub(crate) enum SortedLabels {
    /// Entries still hold numbers.
    InMemory(Ranked),
    /// Entries hold ranks.
    OnDisk(LabelFile),
}

impl Default for SortedLabels {
    fn default() -> Self {
        Self::InMemory(Ranked::default())
    }
}

impl SortedLabels {
    pub fn len(&self) -> u64 {
        match self {
            Self::InMemory(ranked) => ranked.len as u64,
            Self::OnDisk(file) => file.len,
        }
    }

    /// About the length of all labels together.
    pub fn bytes(&self) -> u64 {
        match self {
            Self::InMemory(ranked) => ranked.bytes(),
            Self::OnDisk(file) => file.bytes,
        }
    }

    /// Whether an entry's `value` is the empty label.
    #[inline]
    pub fn is_blank(&self, value: u64) -> bool {
        match self {
            Self::InMemory(ranked) => ranked.is_blank(value),
            Self::OnDisk(file) => value == 0 && file.has_blank,
        }
    }

    pub fn memory(&self) -> usize {
        match self {
            Self::InMemory(ranked) => ranked.memory(),
            Self::OnDisk(_) => 0,
        }
    }

    /// The ranks, by the values that entries hold. It is empty if those values are final already,
    /// as counts are too.
    #[inline]
    pub fn ranks(&self) -> &[u32] {
        match self {
            Self::InMemory(ranked) => &ranked.ranks,
            Self::OnDisk(_) => &[],
        }
    }

    /// What the index would store for an entry's `value`. Equal labels give equal results.
    #[inline]
    pub fn final_value(&self, value: u64) -> u64 {
        let ranks = self.ranks();
        if ranks.is_empty() { value } else { ranks[value as usize].into() }
    }

    #[inline]
    pub fn text(&self, rank: u64) -> Result<Cow<'_, [u8]>, Error> {
        match self {
            Self::InMemory(ranked) => Ok(ranked.text(rank as usize).into()),
            Self::OnDisk(file) => file.text(rank).map(Cow::Owned),
        }
    }

    /// Passes all labels to `f`, in order.
    pub fn drain(
        self,
        threads: usize,
        f: impl FnMut(&LabelRun) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match self {
            Self::InMemory(ranked) => ranked.read(threads, f),
            Self::OnDisk(file) => file.drain(CACHED_BYTES, f),
        }
    }
}
