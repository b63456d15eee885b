//! The query job: digests that the caller has already are looked up.
//!
//! - `options` is what the caller asks, and `report` what the caller is told.
//! - `rows` answers a batch of rows, which `digests` or `passwords` has read.
//! - `gathered` holds rows back, so that an index that is larger than memory is read in order.

mod digests;
mod gathered;
mod options;
mod passwords;
mod report;
mod rows;

use std::ops::ControlFlow;

pub use options::{QueryOptions, Question};
pub use report::{Answer, QueryEvent, QueryReport};
use rows::Rows;

use crate::indexes::{Asker, Indexes, Select};
use crate::{Error, ErrorKind};

/// Looks up one digest, or the rows of a list, as `digestmap query` does. The callback gets the selected
/// rows in order. A row for whose digests no index has a table is an error, and never absent.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use digestmap_jobs::{Indexes, QueryEvent, QueryOptions, Question, query};
///
/// # let folder = tempfile::tempdir()?;
/// # let (list, index) = (folder.path().join("list"), folder.path().join("known.dmap"));
/// # std::fs::write(&list, "5d41402abc4b2a76b9719d911017c592  hello.txt\n")?;
/// # digestmap_jobs::build(&[&list], &index, &Default::default(), |_| Continue(()))?;
/// let (indexes, options) = (Indexes::open(&[index], &Default::default())?, QueryOptions::default());
/// let digest = Question::Key(b"5d41402abc4b2a76b9719d911017c592");
/// assert_eq!(query(&indexes, digest, &options, |_| Continue(()))?.found, 1);
///
/// query(&indexes, Question::List(&list), &options, |event| {
///     if let QueryEvent::Row(answer) = event {
///         assert!(answer.text().ends_with(b"hello.txt"));
///     }
///     Continue(())
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn query(
    indexes: &Indexes,
    question: Question<'_>,
    options: &QueryOptions,
    mut on_event: impl FnMut(QueryEvent<'_>) -> ControlFlow<()>,
) -> Result<QueryReport, Error> {
    if options.select == Select::Unseen {
        return Err(Error::new(ErrorKind::Options.advising("[select unseen] is for a scan")));
    }
    let asker = Asker::new(indexes, options.select, options.read_values);
    let mut rows = Rows::new(&asker, &mut on_event);
    indexes.settle(match options.hash {
        Some(algorithm) => passwords::answer(question, algorithm, &mut rows),
        None => digests::answer(question, options, &mut rows),
    })?;
    Ok(rows.finish())
}
