//! Which algorithms to read, or to compute, for a set of indexes.

use std::collections::BTreeSet;

use anyhow::{Context, Result, anyhow, bail, ensure};
use digestmap::Algorithm;

use super::member::Member;
use super::set::IndexSet;
use crate::words::names;

fn no_table(wanted: Algorithm, held: &[Algorithm]) -> anyhow::Error {
    let held = if held.is_empty() { "none".to_owned() } else { names(held) };
    anyhow!(
        "the index has no {wanted} table, so it cannot answer for {wanted} digests (its tables: {held})"
    )
}

/// The algorithms that are both `held` and `wanted`. An empty `wanted` means all.
pub fn narrow(held: &[Algorithm], wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
    if let Some(missing) = wanted.iter().find(|wanted| !held.contains(wanted)) {
        return Err(no_table(*missing, held));
    }
    Ok(held.iter().copied().filter(|held| wanted.is_empty() || wanted.contains(held)).collect())
}

fn union<'a>(indexes: impl Iterator<Item = &'a Member>) -> Vec<Algorithm> {
    indexes.flat_map(Member::algorithms).collect::<BTreeSet<_>>().into_iter().collect()
}

impl IndexSet {
    /// The algorithms that any index has a table for, shortest first.
    pub fn algorithms(&self) -> Vec<Algorithm> {
        union(self.all.iter())
    }

    /// The error for a digest that no index has a table for.
    pub fn no_table(&self, wanted: Algorithm) -> anyhow::Error {
        let held = union(self.selecting());
        match self.are_several() {
            true => anyhow!(
                "no index has a table for {wanted} digests (their tables: {})",
                names(&held)
            ),
            false => no_table(wanted, &held),
        }
    }

    /// The `wanted` algorithms, or all if that is empty. It is an error if no index has one of them.
    fn narrow(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        let held = self.algorithms();
        match wanted.iter().find(|wanted| !held.contains(wanted)) {
            Some(missing) => Err(self.no_table(*missing)),
            None => narrow(&held, wanted),
        }
    }

    /// The algorithms that a list's unnamed digests are taken to be: at most one of each length.
    pub fn to_read(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        let algorithms = self.narrow(wanted)?;
        ensure!(
            algorithms.len() <= 1 || !algorithms.contains(&Algorithm::TEXT),
            "text keys and digests cannot be looked up together; ask those indexes one at a time"
        );
        if let Some(twins) =
            algorithms.windows(2).find(|pair| pair[0].digest_len() == pair[1].digest_len())
        {
            bail!(
                "the indexes have {} and {} digests, which look alike; say which these are with --algo",
                twins[0],
                twins[1]
            );
        }
        Ok(algorithms)
    }

    /// The digests to compute for each file, shortest first, so that every index can answer.
    pub fn to_compute(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        self.narrow(wanted)?;
        let mut all = BTreeSet::new();
        for index in &self.all {
            let needed = for_files(index, wanted);
            all.extend(if self.all.len() > 1 {
                needed.with_context(|| index.printable())
            } else {
                needed
            }?);
        }
        Ok(all.into_iter().collect())
    }
}

fn for_files(index: &Member, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
    let mut needed = index.algorithms();
    ensure!(!needed.is_empty(), "the index has no tables");
    needed.retain(|held| wanted.is_empty() || wanted.contains(held));
    ensure!(
        !needed.is_empty(),
        "--algo leaves none of its tables ({}); add one of them",
        names(&index.algorithms())
    );
    // An empty table matches nothing, but some digest is needed to print.
    let is_asked_for = index.local().is_none() && !wanted.is_empty();
    let is_worth_it =
        |algorithm: &Algorithm| is_asked_for || index.tables.contains(&(*algorithm, true));
    if needed.iter().any(is_worth_it) {
        needed.retain(is_worth_it);
    } else {
        needed.truncate(1);
    }
    if let Some(&unfit) = needed.iter().find(|&&algorithm| !digestmap_scan::can_compute(algorithm))
    {
        let reason = match unfit {
            Algorithm::NTLM => "holds NTLM hashes, which are of passwords, not of files".to_owned(),
            Algorithm::TEXT => "holds text keys, not digests of files".to_owned(),
            _ => format!(
                "holds {unfit} digests, and a scan computes only MD5, SHA-1, SHA-2 and BLAKE3"
            ),
        };
        let remedy = if needed.len() > 1 {
            "choose its other tables with --algo"
        } else {
            "use `digestmap query`"
        };
        bail!("the index {reason}; {remedy}");
    }
    Ok(needed)
}
