//! Which algorithms to read, or to compute, for a set of lists.

use std::collections::BTreeSet;

use anyhow::{Context, Result, anyhow, bail, ensure};
use digestmap::Algorithm;

use crate::list::List;
use crate::lists::Lists;

/// Such as "md5, sha1".
pub fn names(algorithms: &[Algorithm]) -> String {
    algorithms.iter().map(Algorithm::name).collect::<Vec<_>>().join(", ")
}

fn no_table(wanted: Algorithm, held: &[Algorithm]) -> anyhow::Error {
    let held = if held.is_empty() { "none".to_owned() } else { names(held) };
    anyhow!(
        "the index has no {wanted} table, so it cannot answer for {wanted} digests (its tables: {held})"
    )
}

/// The algorithms in `held` that `wanted` leaves: all of them if it is empty.
pub fn narrow(held: &[Algorithm], wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
    if let Some(missing) = wanted.iter().find(|wanted| !held.contains(wanted)) {
        return Err(no_table(*missing, held));
    }
    Ok(held.iter().copied().filter(|held| wanted.is_empty() || wanted.contains(held)).collect())
}

fn union<'a>(lists: impl Iterator<Item = &'a List>) -> Vec<Algorithm> {
    lists.flat_map(List::algorithms).collect::<BTreeSet<_>>().into_iter().collect()
}

impl Lists {
    /// The algorithms that any list has a table for, shortest first.
    pub fn algorithms(&self) -> Vec<Algorithm> {
        union(self.all.iter())
    }

    /// The error for a digest that no list has a table for.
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

    /// The algorithms that the lists have and `wanted` leaves: all of them if it is empty.
    fn narrow(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        let held = self.algorithms();
        match wanted.iter().find(|wanted| !held.contains(wanted)) {
            Some(missing) => Err(self.no_table(*missing)),
            None => narrow(&held, wanted),
        }
    }

    /// What to take unnamed digests for: at most one algorithm of each length.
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

    /// The digests to compute for each file, shortest first, so that every list can answer.
    pub fn to_compute(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        self.narrow(wanted)?;
        let mut all = BTreeSet::new();
        for list in &self.all {
            let needed = for_files(list, wanted);
            all.extend(if self.all.len() > 1 {
                needed.with_context(|| list.printable())
            } else {
                needed
            }?);
        }
        Ok(all.into_iter().collect())
    }
}

fn for_files(list: &List, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
    let mut needed = list.algorithms();
    ensure!(!needed.is_empty(), "the index has no tables");
    needed.retain(|held| wanted.is_empty() || wanted.contains(held));
    ensure!(
        !needed.is_empty(),
        "--algo leaves none of its tables ({}); add one of them",
        names(&list.algorithms())
    );
    // An empty table matches nothing, but some digest is needed to print.
    let is_asked_for = list.local().is_none() && !wanted.is_empty();
    let is_worth_it =
        |algorithm: &Algorithm| is_asked_for || list.tables.contains(&(*algorithm, true));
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
