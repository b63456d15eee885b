//! The settings for reading lists.

use std::time::SystemTime;

use anyhow::{Result, bail, ensure};
use digestmap::Algorithm;
use digestmap_lists::{Format, Options, Reason};
use digestmap_support::advice::advice;

use crate::ErrorKind;

pub(crate) const NEEDS_VALUES: &str = "[value_column] needs [values count] or [values label]";

/// How to read lists. By default the format, the columns and the algorithms are all detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ListOptions {
    /// Reads only these algorithms, as `--algo` does. With NTLM, 32 hex digits are NTLM and not MD5.
    pub algorithms: Vec<Algorithm>,
    /// The format of the lists, in place of the one detected.
    pub format: Option<Format>,
    /// The columns or JSON keys that hold the keys, by name or by number from 1.
    pub columns: Vec<String>,
    /// The query that reads an SQLite database.
    pub sql: Option<String>,
    /// Takes the digests that would be left out for these reasons.
    pub take: Vec<Reason>,
    /// Leaves out damaged digests and goes on. By default the first one is an error.
    pub skip_bad: bool,
    /// Leaves out the STIX and MISP indicators that are benign, are not meant for detection, or had
    /// expired by this time.
    pub active_on: Option<SystemTime>,
}

impl ListOptions {
    /// Checks the options, and turns them into the list reader's.
    pub(crate) fn resolve(&self, threads: usize) -> Result<Options> {
        for (i, one) in self.algorithms.iter().enumerate() {
            let twin = self.algorithms[..i]
                .iter()
                .find(|other| other.digest_len() == one.digest_len() && *other != one);
            if let Some(twin) = twin {
                bail!(
                    ErrorKind::Options.error(format!("{}: {twin} and {one} have the same length, and an index has one table per length", advice("[algorithms]")))
                );
            }
            ensure!(
                *one != Algorithm::TEXT,
                ErrorKind::Options.advising(
                    "[algorithms]: for keys that are not digests, build with [keys text]"
                )
            );
        }
        let mut options = Options::default();
        options.algorithms.clone_from(&self.algorithms);
        options.format = self.format;
        options.columns.clone_from(&self.columns);
        options.sql.clone_from(&self.sql);
        options.take.clone_from(&self.take);
        options.skip_bad = self.skip_bad;
        options.active_on = self.active_on;
        options.threads = threads;
        Ok(options)
    }
}
