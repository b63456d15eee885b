//! The build job: lists in, an index out.
//!
//! - `options` is what the caller asks for, and `report` what the caller is told.
//! - `plan` checks the options, and divides the memory between the list reader and the builder.
//! - `steps` reads each list into the builder, and has the index written.
//! - `input` reads a list so that the build can start again. `gaps` notices that a sorted one is not whole.
//! - `gate` looks at the finished index, and decides whether it may replace the old one.
//! - `failure` gives the builder's errors a kind and a remedy.
//! - `space` warns of a folder that is too small.
//! - `trivial` points out digests that many harmless files have.

mod failure;
mod gaps;
mod gate;
mod input;
mod options;
mod plan;
mod report;
mod space;
mod steps;
mod trivial;

use std::ops::ControlFlow;
use std::path::Path;

pub(crate) use failure::with_remedy;
pub use options::{BuildOptions, KeyKind, Values};
pub(crate) use plan::memory_limit;
pub use report::{BuildEvent, BuildReport, Denied, Reading};
pub use steps::Build;

use crate::Error;

/// Compiles `lists` into the index `output`, as `digestmap build` does.
///
/// A list is a file, folder, archive, database or index, and `-` is standard input. The output may
/// be one of the lists. It is replaced in one step, so after an error or a cancellation any old
/// index is still whole.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use digestmap_jobs::{BuildEvent, BuildOptions, Values, build};
///
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// # std::fs::write("feed.csv", "md5,family\n5d41402abc4b2a76b9719d911017c592,Emotet\n")?;
/// let mut options = BuildOptions::default();
/// options.values = Some(Values::Label);
/// let report = build(&["feed.csv"], "feed.dmap", &options, |event| {
///     if let BuildEvent::Reading(progress) = event {
///         eprintln!("{} keys so far", progress.keys);
///     }
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(report.keys(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn build(
    lists: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    options: &BuildOptions,
    on_event: impl FnMut(BuildEvent<'_>) -> ControlFlow<()>,
) -> Result<BuildReport, Error> {
    let lists: Vec<_> = lists.iter().map(AsRef::as_ref).collect();
    Build::start(&lists, output.as_ref(), options, on_event)?.finish()
}
