//! The rows of several batches, held back so that they are looked up together.

use std::collections::BTreeMap;

use digestmap::Algorithm;
use digestmap_lists::Batch;

use crate::indexes::Asked;

/// With their answers, so many rows take about 30 MB.
const MAX_ROWS: usize = 250_000;
const MAX_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Gathered {
    text: Vec<u8>,
    /// Where each row ends in `text`.
    ends: Vec<usize>,
    /// The digests, and the row of each.
    groups: BTreeMap<Algorithm, (Vec<u8>, Vec<u32>)>,
}

impl Gathered {
    pub fn add(&mut self, batch: &Batch) {
        for group in batch.groups() {
            let (digests, rows) = self.groups.entry(group.algorithm()).or_default();
            digests.extend_from_slice(group.digests());
            rows.extend(group.rows().iter().map(|row| self.ends.len() as u32 + row));
        }
        for row in batch.rows() {
            self.text.extend_from_slice(row);
            self.ends.push(self.text.len());
        }
    }

    pub fn is_full(&self) -> bool {
        let digests: usize = self.groups.values().map(|(digests, _)| digests.len()).sum();
        self.ends.len() >= MAX_ROWS || self.text.len() + digests >= MAX_BYTES
    }

    pub fn asked(&self) -> Vec<Asked<'_>> {
        let groups = self.groups.iter();
        groups.map(|(&algorithm, (digests, rows))| Asked { algorithm, digests, rows }).collect()
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn row(&self, number: usize) -> &[u8] {
        &self.text[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }
}
