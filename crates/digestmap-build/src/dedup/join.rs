//! [`OnConflict::Join`](crate::OnConflict::Join): one label for all that a key was given.
//!
//! Labels are numbered before any key is written. So a first pass over the keys only collects the
//! joined labels, and later passes find their numbers.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::Error;
use crate::collect::labels::Labels;

const SEPARATOR: &str = " | ";

/// The labels with these `numbers` as one. An empty label adds nothing.
pub(crate) fn joined(labels: &Labels, numbers: impl Iterator<Item = u64>) -> String {
    let parts = numbers.flat_map(|number| labels.get(number).split(SEPARATOR));
    let distinct: BTreeSet<_> = parts.filter(|part| !part.is_empty()).collect();
    Vec::from_iter(distinct).join(SEPARATOR)
}

/// The joined labels that the first pass has met.
pub(crate) struct Joins {
    labels: Mutex<Labels>,
    limit: usize,
}

impl Joins {
    /// They and the labels that are already held may take `limit` bytes.
    pub fn new(held: &Labels, limit: usize) -> Self {
        // For a moment, each is held twice.
        Self { labels: Mutex::default(), limit: limit.saturating_sub(held.memory()) / 2 }
    }

    pub fn add(&self, label: &str) -> Result<(), Error> {
        self.labels.lock().unwrap_or_else(PoisonError::into_inner).intern(
            &[label],
            &mut [0],
            self.limit,
        )
    }

    pub fn move_to(self, held: &mut Labels) -> Result<(), Error> {
        let labels = self.labels.into_inner().unwrap_or_else(PoisonError::into_inner);
        labels.iter().try_for_each(|label| held.intern(&[label], &mut [0], usize::MAX))
    }
}
