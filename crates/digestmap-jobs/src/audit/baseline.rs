//! A baseline, and which of its paths the files have accounted for.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use digestmap::{Algorithm, Table, ValueKind};
use digestmap_support::local::LocalIndex;
use digestmap_support::watched::OwnedValue;

use super::labels::{Base, pieces};
use crate::ErrorKind;

pub struct Baseline<'a> {
    index: &'a LocalIndex,
    base: &'a Base,
    table: Table<'a>,
    /// For a slot whose label has one piece, whether that has been accounted for.
    is_done: Vec<bool>,
    /// For a slot whose label has several pieces: each piece, and whether it has been accounted for.
    /// A label may have every empty file of a system, so it is split only once.
    shared: HashMap<usize, HashMap<String, bool>>,
}

/// What the baseline says of a file.
pub enum Listing {
    /// The baseline has the file's digest with the file's path.
    Unchanged,
    /// It does not. If it has the digest with other paths, this is the digest's slot.
    Differs(Option<usize>),
}

/// A key of which some paths were not accounted for.
pub struct Leftover<'a> {
    pub slot: usize,
    pub label: &'a str,
    /// The pieces of the label that are left, each as it stands there and in normal form.
    pub left: Vec<(&'a str, String)>,
}

/// The error for an index that is no baseline.
pub fn no_paths(index: &LocalIndex, cause: &str) -> anyhow::Error {
    let remedy = "build the index from the output of `digestmap hash`, with [values label] [on_conflict join]";
    let text = format!("an audit needs the paths of the files, and {cause}; {remedy}");
    ErrorKind::Unanswerable.advising(&text).context(index.name().to_owned())
}

impl<'a> Baseline<'a> {
    /// Uses the table with the longest digests.
    pub fn new(index: &'a LocalIndex, base: &'a Base) -> Result<Self> {
        ensure!(
            index.index().value_kind() == Some(ValueKind::Label),
            no_paths(index, "this index has no labels")
        );
        let usable =
            index.index().tables().filter(|table| digestmap_scan::can_compute(table.algorithm()));
        let table = usable.max_by_key(|table| (!table.is_empty(), table.algorithm()));
        let table = table.ok_or_else(|| no_paths(index, "this index has no digests of files"))?;
        index.verify_for_lookups()?;
        Ok(Self { index, base, table, is_done: vec![false; table.len()], shared: HashMap::new() })
    }

    pub fn algorithm(&self) -> Algorithm {
        self.table.algorithm()
    }

    /// Warns if another table lists other files, which shows in a different number of keys.
    pub fn warning(&self) -> Option<String> {
        let other = self
            .index
            .index()
            .tables()
            .find(|table| !table.is_empty() && table.len() != self.table.len())?;
        Some(format!(
            "{}: only the {} digests were compared, and the {} table lists other files",
            self.index.name(),
            self.algorithm(),
            other.algorithm()
        ))
    }

    fn label(&self, slot: usize) -> Result<String> {
        match self.index.value(&self.table, slot)? {
            Some(OwnedValue::Label(label)) if pieces(&label).next().is_some() => Ok(label),
            _ => anyhow::bail!(no_paths(self.index, "a key of this index has an empty label")),
        }
    }

    /// Looks a file up, and marks its path as accounted for if the file is unchanged.
    pub fn account_for(&mut self, digest: &[u8], path: &str) -> Result<Listing> {
        let Some(slot) = self.table.slot(digest)? else { return Ok(Listing::Differs(None)) };
        let wanted = self.base.normal_pieces(path);
        if !self.shared.contains_key(&slot) {
            let listed = self.base.normal_pieces(&self.label(slot)?);
            if listed.len() == 1 {
                self.is_done[slot] |= listed == wanted;
                return Ok(if listed == wanted {
                    Listing::Unchanged
                } else {
                    Listing::Differs(Some(slot))
                });
            }
            self.shared.insert(slot, listed.into_iter().map(|piece| (piece, false)).collect());
        }
        let listed = self.shared.entry(slot).or_default();
        if !wanted.iter().all(|piece| listed.contains_key(piece)) {
            return Ok(Listing::Differs(Some(slot)));
        }
        listed.extend(wanted.into_iter().map(|piece| (piece, true)));
        Ok(Listing::Unchanged)
    }

    pub fn for_each_leftover(
        &self,
        mut take: impl FnMut(&Leftover<'_>) -> Result<()>,
    ) -> Result<()> {
        for slot in (0..self.table.len()).filter(|&slot| !self.is_done[slot]) {
            let (label, seen) = (&self.label(slot)?, self.shared.get(&slot));
            let all = pieces(label).map(|piece| (piece, self.base.normal(piece)));
            let left: Vec<_> = all
                .filter(|(_, normal)| seen.and_then(|seen| seen.get(normal)) != Some(&true))
                .collect();
            if !left.is_empty() {
                take(&Leftover { slot, label, left })?;
            }
        }
        Ok(())
    }
}
