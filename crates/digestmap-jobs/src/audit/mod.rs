//! The audit job: compares files with a *baseline*, an index whose labels are paths.
//!
//! Each file is hashed once. It is unchanged if the baseline has its digest with its path in the label.
//! Only the other files are kept in memory, and are compared at the end with the baseline's paths that
//! no file accounted for.
//!
//! - `baseline` is the index, and which of its paths have been accounted for.
//! - `labels` reads paths out of a label.
//! - `coverage` says which of the baseline's paths the walk could have seen.
//! - `compare` decides what is changed, new, moved and missing.

mod baseline;
mod compare;
mod coverage;
mod labels;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use baseline::{Baseline, Listing};
use compare::Comparison;
pub use compare::{Change, Difference};
use coverage::Coverage;
use digestmap::Algorithm;
use labels::Base;

use crate::indexes::LocalIndex;
use crate::scan::{FileOptions, FileTotals, Progress, ScanEvent, hash_files};

/// What an audit found.
pub struct Audit {
    /// The algorithm that the files were hashed with.
    pub algorithm: Algorithm,
    /// How many files were read, and how many were not.
    pub files: FileTotals,
    /// How many files are as the baseline has them.
    pub unchanged: u64,
    /// The differences, in the order of their paths.
    pub differences: Vec<Difference>,
    /// How many of the baseline's paths were left out, unreadable, or outside the named paths.
    pub unchecked: u64,
    /// Ways in which the audit may differ from what the user expects.
    pub warnings: Vec<String>,
}

/// Compares the files in and under `paths` with the index `baseline`. `on_event` gets the progress,
/// and the files that are not read.
pub fn audit(
    baseline: &Path,
    paths: &[PathBuf],
    options: &FileOptions,
    threads: Option<usize>,
    on_event: &mut dyn FnMut(ScanEvent<'_>) -> Result<()>,
) -> Result<Audit> {
    let index = LocalIndex::open(baseline)?;
    let audited = run(&index, paths, options, threads, on_event);
    // If the index was overwritten, that is the cause of any other error too.
    index.check().and(audited)
}

fn run(
    index: &LocalIndex,
    paths: &[PathBuf],
    options: &FileOptions,
    threads: Option<usize>,
    on_event: &mut dyn FnMut(ScanEvent<'_>) -> Result<()>,
) -> Result<Audit> {
    let base = &Base::current();
    let (mut baseline, mut coverage) =
        (Baseline::new(index, base)?, Coverage::new(paths, options, base)?);
    let (algorithm, mut unchanged, mut others) = (baseline.algorithm(), 0, Vec::new());
    let (files, mut warnings) =
        hash_files(paths, &[algorithm], options, threads, &mut |progress| {
            match progress {
                Progress::Event(event) => {
                    coverage.note(&event);
                    on_event(event)?;
                }
                Progress::Hashed(files) => {
                    for (name, hashed) in files {
                        match baseline
                            .account_for(&hashed.digests[0], &labels::text_of(&name.path))?
                        {
                            Listing::Unchanged => unchanged += 1,
                            Listing::Differs(slot) => others.push((name.path.clone(), slot)),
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
    let moved = differences
        .iter()
        .filter(|it| matches!(&it.change, Change::Moved(old) if old.contains(['/', '\\'])));
    let is_about_files =
        has_paths || !has_leftovers || 2 * moved.count() >= differences.len().max(1);
    ensure!(
        is_about_files,
        "{}",
        baseline::no_paths(index, "its labels are not the paths of these files")
    );
    warnings.extend(baseline.warning());
    Ok(Audit { algorithm, files, unchanged, differences, unchecked, warnings })
}
