//! Has files hashed, and accounts for those that were not. `digestmap hash` is this step alone.

use std::path::PathBuf;

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_scan::{Finding, Hashed, Name, Options, Outcome, Skip, Unopened, Update};
use digestmap_support::{escape, machine};

use super::options::FileOptions;
use super::report::{FileTotals, ScanEvent};

/// What [`hash_files`] has to tell.
pub enum Progress<'a> {
    /// These files have been hashed.
    Hashed(&'a [(Name, Hashed)]),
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
    let options = Options {
        algorithms: algorithms.to_vec(),
        follow_links: files.follow_links,
        exclude: files.globs()?,
        one_file_system: files.one_file_system,
        max_size: files.max_size,
        archives: files.archives,
        archive_limits: files.archive_limits,
        no_sha_instructions: std::env::var_os("DIGESTMAP_NO_SHA_INSTRUCTIONS").is_some(),
        threads: threads.unwrap_or_else(machine::threads),
    };
    // For each path that has given neither a file nor an error so far, the likely reason.
    let mut why_empty = vec![Some("it has none"); paths.len()];
    let mut totals = FileTotals::default();
    digestmap_scan::scan(paths, &options, |Update { findings, bytes_hashed, stalled }| {
        totals.bytes_read = bytes_hashed;
        stalled.iter().try_for_each(|path| tell(Progress::Event(ScanEvent::Stalled(path))))?;
        let mut files = Vec::with_capacity(findings.len());
        for Finding { name, root, outcome, .. } in findings {
            let (path, was_empty) = (&*name.path, why_empty[root].take());
            match outcome {
                Outcome::Folder => why_empty[root] = was_empty,
                Outcome::Hashed(hashed) => {
                    totals.hashed += 1;
                    totals.bytes += hashed.len;
                    hashed.unopened.inspect(|&why| totals.count_unopened(why));
                    files.push((name, hashed));
                }
                Outcome::Unsupported(kind) => totals.count_unopened(Unopened::Unsupported(kind)),
                Outcome::Skipped(reason) => {
                    *totals.skipped.entry(reason).or_default() += 1;
                    why_empty[root] = was_empty.and(Some(hint(reason)));
                    tell(Progress::Event(ScanEvent::Skipped { path, reason }))?;
                }
                Outcome::Unreadable(cause) => {
                    totals.unreadable += 1;
                    tell(Progress::Event(ScanEvent::Unreadable { path, cause: &cause }))?;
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
fn hint(reason: Skip) -> &'static str {
    match reason {
        Skip::Excluded => "see --exclude",
        Skip::OtherFileSystem => "see --one-file-system",
        Skip::TooLarge => "see --max-size",
        Skip::PseudoFileSystem => "a file system such as /proc is read only if it is named",
        _ => "links and special files are skipped; -L follows links",
    }
}
