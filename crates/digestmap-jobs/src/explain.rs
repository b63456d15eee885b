//! The explain job: a list is read as a build would read it, and nothing is built.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::ensure;
use digestmap::ValueKind;
use digestmap_lists::{Batch, Report};
use digestmap_support::machine;

use crate::error::check_cancelled;
use crate::lists::{self, ListOptions};
use crate::{Error, ErrorKind};

/// The settings of an [`explain`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExplainOptions {
    /// How to read the list. A damaged digest is one more verdict, whatever `skip_bad` says.
    pub reading: ListOptions,
    /// The kind of value to read for each digest.
    pub values: Option<ValueKind>,
    /// The column or JSON key that holds the values, in place of the format's usual one.
    pub value_column: Option<String>,
    /// The most threads to use, the caller's included. By default, one per core.
    pub threads: Option<usize>,
}

/// What an [`explain`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExplainReport {
    /// What the list held. Its `skipped` counts the lines that have a damaged digest.
    pub list: Report,
    /// What a build would warn of.
    pub warnings: Vec<String>,
}

/// Says what a build would make of each word of `list` that has the form of a digest, as `digestmap
/// explain` does. The callback gets the verdicts in order, as the [`words`](Batch::words) of each batch.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// # let folder = tempfile::tempdir()?;
/// # let list = folder.path().join("report.txt");
/// std::fs::write(&list, "MD5: 5d41402abc4b2a76b9719d911017c592\n")?;
/// let report = digestmap_jobs::explain(&list, &Default::default(), |batch| {
///     for word in batch.words() {
///         println!("{}:{}: {:?}", batch.file(), word.line, word.verdict);
///     }
///     Continue(())
/// })?;
/// assert_eq!(report.list.digests, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn explain(
    list: impl AsRef<Path>,
    options: &ExplainOptions,
    mut on_batch: impl FnMut(&Batch) -> ControlFlow<()>,
) -> Result<ExplainReport, Error> {
    let mut read = || {
        let mut reading =
            options.reading.resolve(options.threads.unwrap_or_else(machine::threads))?;
        ensure!(
            options.values.is_some() || options.value_column.is_none(),
            ErrorKind::Options.advising(lists::NEEDS_VALUES)
        );
        (reading.skip_bad, reading.explain, reading.values) = (true, true, options.values);
        reading.value_column.clone_from(&options.value_column);
        lists::read(list.as_ref(), &reading, |batch| check_cancelled(on_batch(batch)))
    };
    let list = read().map_err(Error::new)?;
    Ok(ExplainReport { warnings: lists::warnings(&list).map(|(_, text)| text).collect(), list })
}
