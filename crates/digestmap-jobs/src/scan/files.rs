//! Has files hashed, and accounts for those that were not. `digestmap hash` is this step alone.

use std::path::PathBuf;

use anyhow::{Context, Result};
use digestmap::Algorithm;
use digestmap_scan::{Finding, Hashed, Options, Outcome, Skip};
use digestmap_support::{escape, machine};

use super::options::FileOptions;
use super::report::{FileTotals, ScanEvent};

/// What [`hash_files`] has to tell.
pub enum Progress<'a> {
    /// These files have been hashed.
    Hashed(&'a [(PathBuf, Hashed)]),
    /// A file was skipped or unreadable, or a batch has ended.
    Event(ScanEvent<'a>),
}

/// Hashes the files in and under `paths` with `algorithms`. Returns the totals, and a warning for
/// each path that held no file.
pub fn hash_files(
    paths: &[PathBuf],
    algorithms: &[Algorithm],
    files: &FileOptions,
    threads: Option<usize>,
    tell: &mut dyn FnMut(Progress<'_>) -> Result<()>,
) -> Result<(FileTotals, Vec<String>)> {
    let glob = |text: &String| text.parse().with_context(|| format!("--exclude: {text:?}"));
    let options = Options {
        algorithms: algorithms.to_vec(),
        follow_links: files.follow_links,
        exclude: files.exclude.iter().map(glob).collect::<Result<_>>()?,
        one_file_system: files.one_file_system,
        max_size: files.max_size,
        no_sha_instructions: std::env::var_os("DIGESTMAP_NO_SHA_INSTRUCTIONS").is_some(),
        threads: threads.unwrap_or_else(machine::threads),
    };
    // For each path that has given neither a file nor an error so far, the likely reason.
    let mut why_empty = vec![Some("it has none"); paths.len()];
    let mut totals = FileTotals::default();
    digestmap_scan::scan(paths, &options, |findings| {
        let mut files = Vec::with_capacity(findings.len());
        for Finding { path, root, outcome, .. } in findings {
            let is_empty = why_empty[root].take().is_some();
            match outcome {
                Outcome::Hashed(hashed) => {
                    totals.hashed += 1;
                    totals.bytes += hashed.len;
                    files.push((path, hashed));
                }
                Outcome::Skipped(reason) => {
                    *totals.skipped.entry(reason).or_default() += 1;
                    why_empty[root] = is_empty.then(|| hint(reason, path == paths[root]));
                    tell(Progress::Event(ScanEvent::Skipped { path: &path, reason }))?;
                }
                Outcome::Unreadable(cause) => {
                    totals.unreadable += 1;
                    tell(Progress::Event(ScanEvent::Unreadable { path: &path, cause: &cause }))?;
                }
            }
        }
        tell(Progress::Hashed(&files))?;
        tell(Progress::Event(ScanEvent::Progress(&totals)))
    })?;
    let warnings = paths.iter().zip(why_empty).filter_map(|(path, why)| {
        Some(format!("{}: no file was read: {}", escape::path(path), why?))
    });
    Ok((totals, warnings.collect()))
}

/// What to tell a user whose path held only files that were skipped for this `reason`.
fn hint(reason: Skip, was_named: bool) -> &'static str {
    match reason {
        Skip::Excluded => "see --exclude",
        Skip::OtherFileSystem => "see --one-file-system",
        Skip::TooLarge => "see --max-size",
        _ if was_named => "a pipe or device is read only as `-`, standard input",
        _ => "links and special files are skipped; -L follows links",
    }
}
