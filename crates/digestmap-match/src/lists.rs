//! The lists of one command: those that select, and those that allow.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, ensure};
use digestmap::Algorithm;

use crate::list::{Connection, List, is_url};
use crate::local::Local;

/// Something is found if any list has it, and no allow list does.
pub struct Lists {
    /// Whether the values of matches are going to be read.
    pub wants_values: bool,
    pub(crate) all: Vec<List>,
    /// Lists that were passed by for want of a table, and the algorithm of what they were not asked.
    gaps: Mutex<BTreeSet<(usize, Algorithm)>>,
}

impl Lists {
    /// Opens indexes and connects to servers. `selecting` must not be empty.
    pub fn open(
        selecting: &[PathBuf],
        allowing: &[PathBuf],
        connection: &Connection,
    ) -> Result<Self> {
        let urls = selecting.iter().chain(allowing).filter(|location| is_url(location));
        let servers: BTreeSet<Vec<_>> =
            urls.map(|url| url.components().take(2).collect()).collect();
        ensure!(
            connection.token.is_none() || servers.len() <= 1,
            "the token would be sent to several servers; ask them one at a time, or give each its user and password in its URL"
        );
        let open = |is_allow_list| {
            move |location: &PathBuf| List::open(Path::new(location), is_allow_list, connection)
        };
        let all = selecting.iter().map(open(false)).chain(allowing.iter().map(open(true)));
        Ok(Self { wants_values: true, all: all.collect::<Result<_>>()?, gaps: Mutex::default() })
    }

    /// One index that is open already.
    pub fn of(local: Arc<Local>) -> Self {
        let name = local.name().into();
        Self { wants_values: true, all: vec![List::of(local, name, false)], gaps: Mutex::default() }
    }

    pub(crate) fn selecting(&self) -> impl Iterator<Item = &List> {
        self.all.iter().filter(|list| !list.is_allow_list)
    }

    pub(crate) fn gaps(&self) -> MutexGuard<'_, BTreeSet<(usize, Algorithm)>> {
        self.gaps.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether it is a single index on this machine, so that asking has no effects.
    pub fn is_one_index(&self) -> bool {
        matches!(&self.all[..], [only] if only.local().is_some())
    }

    /// Whether an index is too large for memory. The more rows are asked about at once, the more of
    /// its reads are then in order.
    pub fn has_oversized(&self) -> bool {
        self.all.iter().filter_map(List::local).any(|local| local.is_oversized())
    }

    /// Whether more than one list selects.
    pub fn are_several(&self) -> bool {
        self.selecting().count() > 1
    }

    /// Fails if an index has been overwritten. No answer may be let out before this has passed.
    pub fn check(&self) -> Result<()> {
        self.all.iter().filter_map(List::local).try_for_each(|local| local.check())
    }

    /// Says which lists could not be asked about some rows that others answered.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |&(list, algorithm): &(usize, Algorithm)| {
            format!(
                "{} has no {algorithm} table, so it was not asked about {algorithm} digests",
                self.all[list].printable()
            )
        };
        self.gaps().iter().map(warning).collect()
    }
}
