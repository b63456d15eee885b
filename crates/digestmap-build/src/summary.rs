//! What a build did.

use digestmap::Algorithm;

/// What went into an index.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Each table's algorithm and number of keys, shortest digests first.
    pub tables: Vec<(Algorithm, u64)>,
    /// Insertions of a key that had been inserted before.
    pub duplicates: u64,
    /// Keys in the index that were inserted with differing values.
    pub conflicts: u64,
    /// Distinct keys that were removed, or were missing from an intersection.
    pub removed: u64,
    /// The size of the index, in bytes.
    pub bytes: u64,
    /// Bytes of keys and labels that waited in the temporary folder.
    pub spilled: u64,
    /// The length of the longest label, in bytes.
    pub longest_label: u64,
    /// What went wrong without keeping the index from being published. Safe to print.
    pub warnings: Vec<String>,
}
