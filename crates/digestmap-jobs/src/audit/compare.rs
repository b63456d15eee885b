//! Compares the files that are not as the baseline has them with the paths that no file accounted for.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use super::baseline::Leftover;
use super::coverage::{Absence, Coverage};
use super::labels::{self, normal, pieces, text_of};

/// How a path differs from the baseline.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// The baseline has the path with other content.
    Changed,
    /// The baseline does not have the path.
    New,
    /// The baseline has this content at the path given here, which is now gone.
    Moved(String),
    /// The baseline has the path, and it is gone.
    Missing,
}

/// One line of an audit.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Difference {
    /// The file's path, or for a missing one, the path as the baseline has it.
    pub path: Arc<Path>,
    /// How it differs.
    pub change: Change,
}

/// `files` are those that differ from the baseline, each with the baseline's slot for its digest. Returns
/// the differences in order, and the number of the baseline's paths that were not checked.
pub fn compare(
    mut files: Vec<(Arc<Path>, Option<usize>)>,
    leftovers: &[Leftover],
    coverage: &Coverage,
) -> (Vec<Difference>, u64) {
    files.sort();
    files.dedup();
    // For each piece that is left, the leftovers that have it, and whether a changed file has it.
    let mut left: HashMap<String, BTreeMap<usize, bool>> = HashMap::new();
    for (number, leftover) in leftovers.iter().enumerate() {
        for (piece, is_left) in pieces(&leftover.label).zip(&leftover.is_left) {
            if *is_left {
                left.entry(normal(piece)).or_default().insert(number, false);
            }
        }
    }

    let (mut differences, mut unlisted) = (BTreeSet::new(), Vec::new());
    for (path, slot) in files {
        let wanted: Vec<_> = pieces(&text_of(&path)).map(normal).collect();
        let has_all = |number: &usize| {
            wanted.iter().all(|piece| left.get(piece).is_some_and(|at| at.contains_key(number)))
        };
        let holders =
            wanted.first().and_then(|piece| left.get(piece)).into_iter().flat_map(BTreeMap::keys);
        let Some(number) = holders.copied().find(has_all) else {
            unlisted.push((path, slot));
            continue;
        };
        for piece in wanted {
            left.entry(piece).or_default().insert(number, true);
        }
        differences.insert(Difference { path, change: Change::Changed });
    }

    // By slot, the paths that are gone, by their last names.
    let (mut gone, mut unchecked) = (HashMap::<usize, BTreeSet<(String, String)>>::new(), 0);
    for (number, Leftover { slot, label, .. }) in leftovers.iter().enumerate() {
        let is_left =
            |piece: &&str| left.get(&normal(piece)).and_then(|at| at.get(&number)) == Some(&false);
        let rest: Vec<_> = pieces(label).filter(is_left).collect();
        if rest.is_empty() {
            continue;
        }
        for path in labels::paths(label, &rest, &coverage.starts) {
            match coverage.absence(&path) {
                Absence::Unchecked => unchecked += 1,
                Absence::Replaced => {
                    _ = differences.insert(Difference {
                        path: Path::new(&path).into(),
                        change: Change::Changed,
                    })
                }
                Absence::Gone => {
                    _ = gone.entry(*slot).or_default().insert((last_name(&path), path))
                }
            }
        }
    }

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
            differences.insert(Difference { path: path.clone(), change: Change::Moved(old.1) });
            false
        });
    }
    differences
        .extend(unlisted.into_iter().map(|(path, _)| Difference { path, change: Change::New }));
    let missing = gone.into_values().flatten().map(|(_, path)| Path::new(&path).into());
    differences.extend(missing.map(|path| Difference { path, change: Change::Missing }));
    (differences.into_iter().collect(), unchecked)
}

fn last_name(path: &str) -> String {
    path.rsplit(['/', std::path::MAIN_SEPARATOR]).next().unwrap_or_default().to_owned()
}
