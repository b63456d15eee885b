//! The audit job: compares files with a *baseline*, an index whose labels are paths.
//!
//! Each file is hashed once. It is unchanged if the baseline has its digest with its path in the label.
//! Only the other files are kept in memory, and are compared at the end with the baseline's paths that
//! no file accounted for.
//!
//! - `baseline` is the index, and which of its paths have been accounted for.
//! - `labels` reads paths out of a label.
//! - `coverage` says which of the baseline's paths the walk could have seen.
//! - `compare` decides what is changed, new, moved and missing, and `report` is the result.

mod baseline;
mod compare;
mod coverage;
mod labels;
mod report;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use baseline::{Baseline, Listing};
use compare::Comparison;
use coverage::Coverage;
use digestmap_scan::Input;
use digestmap_support::local::LocalIndex;
use labels::Base;
pub use report::{AuditReport, Change, Difference};

use crate::Error;
use crate::error::check_cancelled;
use crate::files::{FileOptions, OnEvent, Progress, ScanEvent, hash_files, owned};

/// The settings of an [`audit`]. The defaults are those of `digestmap audit`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AuditOptions {
    /// Which files to read.
    pub files: FileOptions,
    /// The most threads that walk and hash. By default, one per core.
    pub threads: Option<usize>,
}

/// Compares the files in and under `paths` with the index `baseline`, whose labels are paths, as `digestmap
/// audit` does. Only content is compared, and not modes, owners or links. Relative paths, in the baseline
/// too, start from the current folder. The callback gets the progress, and the files that are not read.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use digestmap_jobs::{AuditOptions, BuildOptions, Change, OnConflict, Values, audit, build};
///
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// # std::fs::create_dir("srv")?;
/// std::fs::write("base.txt", "5d41402abc4b2a76b9719d911017c592  srv/greeting\n")?;
/// let mut options = BuildOptions::default();
/// (options.values, options.on_conflict) = (Some(Values::Label), OnConflict::Join);
/// build(&["base.txt"], "base.dmap", &options, |_| Continue(()))?;
///
/// std::fs::write("srv/greeting", "goodbye")?;
/// let report = audit("base.dmap", &["srv"], &AuditOptions::default(), |_| Continue(()))?;
/// assert_eq!((report.differences[0].change, report.files.unreadable), (Change::Changed, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn audit(
    baseline: impl AsRef<Path>,
    paths: &[impl AsRef<Path>],
    options: &AuditOptions,
    mut on_event: impl FnMut(ScanEvent<'_>) -> ControlFlow<()>,
) -> Result<AuditReport, Error> {
    let index = LocalIndex::open(baseline.as_ref()).map_err(Error::new)?;
    let audited = run(&index, &owned(paths), options, &mut on_event);
    // If the index was overwritten, that is the cause of any other error too.
    index.check().and(audited).map_err(Error::new)
}

fn run(
    index: &LocalIndex,
    paths: &[PathBuf],
    AuditOptions { files: options, threads }: &AuditOptions,
    on_event: OnEvent<'_>,
) -> Result<AuditReport> {
    let base = &Base::current();
    let (mut baseline, mut coverage) =
        (Baseline::new(index, base)?, Coverage::new(paths, options, base)?);
    let (algorithm, mut unchanged, mut others) = (baseline.algorithm(), 0, Vec::new());
    let (files, mut warnings) =
        hash_files(Input::Paths(paths), &[algorithm], options, *threads, &mut |progress| {
            match progress {
                Progress::Event(event) => {
                    coverage.note(&event);
                    check_cancelled(on_event(event))?;
                }
                Progress::Hashed(files) => {
                    for file in files {
                        let digest = file.digest(algorithm).unwrap_or_default();
                        match baseline.account_for(digest, &labels::text_of(file.path()))? {
                            Listing::Unchanged => unchanged += 1,
                            Listing::Differs(slot) => others.push((file.path().to_owned(), slot)),
                        }
                    }
                }
            }
            Ok(())
        })?;
    // Any text could be a path. The labels count as paths if some lie under the audited ones, or if
    // most of the files have moved there.
    let is_audited_path = |piece: &str| {
        coverage.covers(piece) && (piece.contains(['/', '\\']) || Path::new(piece).exists())
    };
    let (mut comparison, mut has_leftovers, mut has_paths) =
        (Comparison::new(others, base, &coverage), false, unchanged > 0);
    baseline.for_each_leftover(|leftover| {
        comparison.add(leftover);
        has_leftovers = true;
        has_paths = has_paths || labels::pieces(leftover.label).any(is_audited_path);
        Ok(())
    })?;
    let (unchecked, differences) = (comparison.unchecked, comparison.finish());
    let moved = differences.iter().filter(|it| {
        it.old_path.as_ref().is_some_and(|old| old.to_string_lossy().contains(['/', '\\']))
    });
    let is_about_files =
        has_paths || !has_leftovers || 2 * moved.count() >= differences.len().max(1);
    ensure!(
        is_about_files,
        baseline::no_paths(index, "its labels are not the paths of these files")
    );
    warnings.extend(baseline.warning());
    Ok(AuditReport { algorithm, files, unchanged, differences, unchecked, warnings })
}
