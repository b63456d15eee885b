//! Tells a range that was never downloaded from one that has no keys.
//!
//! Digests are spread evenly. If the ranges that have keys hold 100 on average, the odds that chance
//! leaves any of the 2^20 empty are below 1 in 10^37. In a small or sparse list, most are empty.

use digestmap::{Algorithm, Index, Table, ValueKind};

use crate::range_lines::PREFIX_DIGITS;

pub(crate) const RANGES: usize = 1 << (4 * PREFIX_DIGITS);
const DENSE: usize = 100;

/// The table that answers for `algorithm`, or else what the index lacks.
pub(crate) fn servable(index: &Index, algorithm: Algorithm) -> Result<Table<'_>, &'static str> {
    match index.table(algorithm) {
        Err(_) => Err("has no such digests"),
        Ok(table) if table.is_empty() => Err("has no such digests"),
        Ok(table) if !table.is_ordered() => Err("is not ordered"),
        Ok(table) if table.is_truncated() => Err("was built with --truncate"),
        Ok(_) if index.value_kind() != Some(ValueKind::Count) => Err("has no counts"),
        Ok(table) => Ok(table),
    }
}

/// For each table in which an empty range must be a missing one, how many are empty. This reads every
/// key of the tables that ranges are served from.
pub(crate) fn count(index: &Index) -> Vec<(Algorithm, usize)> {
    let tables = [Algorithm::SHA1, Algorithm::NTLM].map(|it| servable(index, it));
    let of_table = |table: Table<'_>| {
        let mut has_keys = vec![false; RANGES];
        for key in table.records() {
            has_keys[u32::from_be_bytes([0, key[0], key[1], key[2]]) as usize >> 4] = true;
        }
        let filled = has_keys.iter().filter(|&&has_keys| has_keys).count();
        (table.len() >= DENSE * filled).then_some((table.algorithm(), RANGES - filled))
    };
    tables.into_iter().flatten().filter_map(of_table).collect()
}
