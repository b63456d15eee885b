//! The passes over a table's keys that come before it is written, and decide its shape.

use crate::Error;
use crate::collect::collected::{Collected, TableKeys};
use crate::collect::entry::OwnedHashing;
use crate::dedup::distinct::KeyCounts;
use crate::dedup::partitions::Partitions;
use crate::error::CheckStop;
use crate::place::census::Census;
use crate::place::shape::{MAX_DEPTH, PART_KEYS, depth_for};

/// The keys that stay in a table.
pub(super) struct Counted {
    pub counts: KeyCounts,
    /// How many high bits of the hash choose a part.
    pub depth: u32,
}

impl Counted {
    /// What a count would give if no key were repeated.
    pub fn as_if_distinct(table: &TableKeys) -> Self {
        Self::unordered(KeyCounts {
            kept: table.inserted(),
            max_value: table.max_value,
            ..KeyCounts::default()
        })
    }

    fn unordered(counts: KeyCounts) -> Self {
        Self { counts, depth: depth_for(counts.kept, PART_KEYS) }
    }
}

/// Counts the keys of a table. If they are ordered and spread unevenly, they get their fences.
pub(super) fn count(
    collected: &mut Collected,
    table: usize,
    check_stop: CheckStop<'_>,
) -> Result<Counted, Error> {
    if !collected.options.ordered {
        let partitions = Partitions::new(collected, &collected.tables[table]);
        return partitions.count(check_stop, |_| {}).map(Counted::unordered);
    }
    let (counts, census) = narrowing(collected, table, |collected, table| {
        let (census, layout) = (Census::new(), collected.layout(table));
        let partitions = Partitions::new(collected, table);
        Ok((partitions.count(check_stop, |entries| census.add(entries, layout))?, census))
    })?;
    let depth = census.depth(counts.kept);
    if !census.is_even(counts.kept, depth) {
        let fences = census.fences(counts.kept, depth);
        collected.regroup(table, OwnedHashing::Fenced(fences.into()))?;
    }
    let least_depth = &mut collected.tables[table].least_depth;
    *least_depth = depth.max(*least_depth);
    Ok(Counted { counts, depth })
}

/// Makes a `pass` over a table. Ordered keys may crowd into a few hash ranges, and then the pass is
/// made again with the narrowest ranges.
fn narrowing<T>(
    collected: &mut Collected,
    table: usize,
    mut pass: impl FnMut(&Collected, &TableKeys) -> Result<T, Error>,
) -> Result<T, Error> {
    match pass(collected, &collected.tables[table]) {
        Err(Error::Uneven { .. }) if collected.tables[table].least_depth < MAX_DEPTH => {
            collected.tables[table].least_depth = MAX_DEPTH;
            pass(collected, &collected.tables[table])
        }
        result => result,
    }
}
