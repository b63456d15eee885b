//! Compares the files that are not as the baseline has them with the paths that no file accounted for.
//! Those paths go by one key at a time, so a million that were not checked take no memory.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;

use super::baseline::Leftover;
use super::coverage::{Absence, Coverage};
use super::labels::{self, Base, SLASHES, text_of};
use super::report::{Change, Difference};

/// A file that differs from the baseline, and the baseline's slot for its digest.
type Differing = (PathBuf, Option<usize>);

pub struct Comparison<'a> {
    base: &'a Base,
    coverage: &'a Coverage<'a>,
    /// A file is taken out when a leftover has its path.
    files: Vec<Option<Differing>>,
    /// Each file's number, under the rarest piece of its path. Thousands of files may be named like
    /// `Report | 1`.
    by_piece: HashMap<String, Vec<usize>>,
    differences: BTreeSet<Difference>,
    /// By slot, the paths that are gone, each after its last name.
    gone: HashMap<usize, BTreeSet<(String, String)>>,
    /// How many of the baseline's paths were not checked.
    pub unchecked: u64,
}

impl<'a> Comparison<'a> {
    pub fn new(mut files: Vec<Differing>, base: &'a Base, coverage: &'a Coverage<'a>) -> Self {
        files.sort();
        files.dedup();
        let pieces = || files.iter().map(|(path, _)| base.normal_pieces(&text_of(path)));
        let (mut counts, mut by_piece) = (HashMap::<_, usize>::new(), HashMap::<_, Vec<_>>::new());
        for piece in pieces().filter(|pieces| pieces.len() > 1).flatten() {
            *counts.entry(piece).or_default() += 1;
        }
        for (number, pieces) in pieces().enumerate() {
            let rarest = pieces.into_iter().min_by_key(|piece| counts.get(piece).copied());
            by_piece.entry(rarest.unwrap_or_default()).or_default().push(number);
        }
        let (files, (differences, gone)) =
            (files.into_iter().map(Some).collect(), Default::default());
        Self { base, coverage, files, by_piece, differences, gone, unchecked: 0 }
    }

    /// Decides what has become of the paths of one key.
    pub fn add(&mut self, Leftover { slot, label, left }: &Leftover<'_>) {
        let all: HashSet<_> = left.iter().map(|(_, normal)| normal).collect();
        let mut explained = HashSet::new();
        for &number in all.iter().filter_map(|&piece| self.by_piece.get(piece)).flatten() {
            let Some((path, _)) = &self.files[number] else { continue };
            let wanted = self.base.normal_pieces(&text_of(path));
            if wanted.iter().all(|piece| all.contains(piece)) {
                explained.extend(wanted);
                self.differences.insert(Difference::new(path, Change::Changed));
                self.files[number] = None;
            }
        }
        let rest = left.iter().filter(|(_, normal)| !explained.contains(normal));
        let rest: Vec<_> = rest.map(|(piece, _)| *piece).collect();
        if rest.is_empty() {
            return;
        }
        for path in labels::paths(label, &rest, &self.coverage.starts) {
            match self.coverage.absence(&path) {
                Absence::Unchecked => self.unchecked += 1,
                Absence::Replaced => {
                    self.differences.insert(Difference::new(path, Change::Changed));
                }
                Absence::Gone => {
                    _ = self.gone.entry(*slot).or_default().insert((last_name(&path), path))
                }
            }
        }
    }

    /// The differences in order, once every leftover has been added.
    pub fn finish(self) -> Vec<Difference> {
        let Self { files, mut differences, mut gone, .. } = self;
        let mut unlisted: Vec<_> = files.into_iter().flatten().collect();
        // Where several copies have moved, those that kept their names are paired first.
        for needs_same_name in [true, false] {
            unlisted.retain(|(path, slot)| {
                let Some(olds) = slot.and_then(|slot| gone.get_mut(&slot)) else { return true };
                let name = if needs_same_name { last_name(&text_of(path)) } else { String::new() };
                let old = olds
                    .range((name.clone(), String::new())..)
                    .next()
                    .filter(|old| !needs_same_name || old.0 == name)
                    .cloned();
                let Some(old) = old else { return true };
                olds.remove(&old);
                differences.insert(Difference {
                    old_path: Some(old.1.into()),
                    ..Difference::new(path, Change::Moved)
                });
                false
            });
        }
        differences
            .extend(unlisted.into_iter().map(|(path, _)| Difference::new(path, Change::New)));
        let missing = gone.into_values().flatten();
        differences.extend(missing.map(|(_, path)| Difference::new(path, Change::Missing)));
        differences.into_iter().collect()
    }
}

fn last_name(path: &str) -> String {
    path.rsplit(SLASHES).next().unwrap_or_default().to_owned()
}
