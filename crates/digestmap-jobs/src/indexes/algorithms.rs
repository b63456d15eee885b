//! Which algorithms to read, or to compute, for a set of indexes.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use digestmap::Algorithm;
use digestmap_support::advice::advice;
use digestmap_support::words::{self, names};

use super::open_index::OpenIndex;
use super::set::Indexes;
use crate::ErrorKind::{Options, Unanswerable};

fn union<'a>(indexes: impl Iterator<Item = &'a OpenIndex>) -> Vec<Algorithm> {
    indexes.flat_map(OpenIndex::algorithms).collect::<BTreeSet<_>>().into_iter().collect()
}

impl Indexes {
    /// The algorithms that any of the indexes has a table for, shortest first.
    pub fn algorithms(&self) -> Vec<Algorithm> {
        union(self.all.iter())
    }

    /// The error for a digest that no index has a table for. It ends with `remedy`.
    pub(crate) fn no_table(&self, wanted: Algorithm, remedy: &str) -> anyhow::Error {
        let held = union(self.selecting());
        let cause = match self.selecting().count() {
            1 => words::no_table(wanted, &held),
            _ => format!(
                "no index has a table for {wanted} digests (their tables: {})",
                names(&held)
            ),
        };
        Unanswerable.error(cause + &advice(remedy))
    }

    /// The `wanted` algorithms, or all if that is empty. It is an error if no index has one of them.
    fn narrow(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        let mut held = self.algorithms();
        if let Some(missing) = wanted.iter().find(|wanted| !held.contains(wanted)) {
            return Err(self.no_table(*missing, ""));
        }
        held.retain(|held| wanted.is_empty() || wanted.contains(held));
        Ok(held)
    }

    /// The algorithms that a list's unnamed digests are taken to be: at most one of each length.
    pub(crate) fn to_read(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
        let algorithms = self.narrow(wanted)?;
        ensure!(
            algorithms.len() <= 1 || !algorithms.contains(&Algorithm::TEXT),
            Options.error("text keys and digests cannot be looked up together; ask those indexes one at a time")
        );
        if let Some([one, other]) =
            algorithms.array_windows().find(|[a, b]| a.digest_len() == b.digest_len())
        {
            let remedy = advice("say which these are with [algorithms]");
            bail!(Options.error(format!(
                "the indexes have {one} and {other} digests, which look alike; {remedy}"
            )));
        }
        Ok(algorithms)
    }

    /// The digests to compute for each file, shortest first, so that every index can answer.
    pub(crate) fn to_compute(&self, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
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

fn for_files(index: &OpenIndex, wanted: &[Algorithm]) -> Result<Vec<Algorithm>> {
    let mut needed = index.algorithms();
    ensure!(!needed.is_empty(), Unanswerable.error("the index has no tables"));
    needed.retain(|held| wanted.is_empty() || wanted.contains(held));
    if needed.is_empty() {
        let (option, held) = (advice("[algorithms]"), names(&index.algorithms()));
        bail!(
            Options.error(format!("{option} leaves none of its tables ({held}); add one of them"))
        );
    }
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
            "choose its other tables with [algorithms]"
        } else {
            "use `digestmap query`"
        };
        bail!(Unanswerable.error(format!("the index {reason}; {}", advice(remedy))));
    }
    Ok(needed)
}
