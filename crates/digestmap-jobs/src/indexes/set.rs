//! The indexes of one job: those that select, and those that allow.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, ensure};
use digestmap::Algorithm;

use super::local::LocalIndex;
use super::member::{Connection, Member, is_url};

/// A row is found if a selecting index has it, and no allowing index does.
pub struct IndexSet {
    /// Whether the values of matches are going to be read.
    pub wants_values: bool,
    pub(crate) all: Vec<Member>,
    /// The number of each index that could not be asked about some row, and the table that it lacks.
    gaps: Mutex<BTreeSet<(usize, Algorithm)>>,
}

impl IndexSet {
    /// Opens indexes and connects to servers.
    pub fn open(
        selecting: &[PathBuf],
        allowing: &[PathBuf],
        connection: &Connection,
    ) -> Result<Self> {
        ensure!(!selecting.is_empty(), "no index was given");
        let urls = selecting.iter().chain(allowing).filter(|location| is_url(location));
        let servers: BTreeSet<Vec<_>> =
            urls.map(|url| url.components().take(2).collect()).collect();
        ensure!(
            connection.token.is_none() || servers.len() <= 1,
            "the token would be sent to several servers; ask them one at a time, or give each its user and password in its URL"
        );
        let open = |allows| {
            move |location: &PathBuf| Member::open(Path::new(location), allows, connection)
        };
        let all = selecting.iter().map(open(false)).chain(allowing.iter().map(open(true)));
        Ok(Self { wants_values: true, all: all.collect::<Result<_>>()?, gaps: Mutex::default() })
    }

    /// One index that is open already.
    pub fn of(local: Arc<LocalIndex>) -> Self {
        let name = Path::new(local.name()).into();
        Self {
            wants_values: true,
            all: vec![Member::of(local, name, false)],
            gaps: Mutex::default(),
        }
    }

    pub(crate) fn selecting(&self) -> impl Iterator<Item = &Member> {
        self.all.iter().filter(|index| !index.allows)
    }

    pub(crate) fn gaps(&self) -> MutexGuard<'_, BTreeSet<(usize, Algorithm)>> {
        self.gaps.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the set is a single index on this machine, so that asking twice does no harm.
    pub fn is_one_index(&self) -> bool {
        matches!(&self.all[..], [only] if only.local().is_some())
    }

    /// Whether an index is too large for memory. The more rows are asked about at once, the more of
    /// its reads are then in order.
    pub fn has_oversized(&self) -> bool {
        self.all.iter().filter_map(Member::local).any(|local| local.is_oversized())
    }

    /// Whether more than one index selects.
    pub fn are_several(&self) -> bool {
        self.selecting().count() > 1
    }

    /// Fails if an index has been overwritten. No answer may be reported before this has passed.
    pub fn check(&self) -> Result<()> {
        self.all.iter().filter_map(Member::local).try_for_each(|local| local.check())
    }

    /// Says which indexes could not be asked about some rows that others answered.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |&(index, algorithm): &(usize, Algorithm)| {
            format!(
                "{} has no {algorithm} table, so it was not asked about {algorithm} digests",
                self.all[index].printable()
            )
        };
        self.gaps().iter().map(warning).collect()
    }
}
