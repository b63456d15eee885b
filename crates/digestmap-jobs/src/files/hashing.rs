//! Has files hashed, and accounts for those that were not.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_scan::{Failure, Finding, Hashed, Input, Options, Outcome, Skip, Unopened, Update};
use digestmap_support::advice::as_marked;
use digestmap_support::{escape, machine};

use super::events::{FileTotals, ScanEvent};
use super::file::HashedFile;
use super::options::FileOptions;
use crate::ErrorKind;

/// What [`hash_files`] has to tell.
pub(crate) enum Progress<'a> {
    /// These files have been hashed.
    Hashed(Vec<HashedFile>),
    /// A file was skipped or unreadable, or a batch has ended.
    Event(ScanEvent<'a>),
}

pub(crate) fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}

/// Fails unless the `algorithms` that the user gave as `option` can all be computed for a file.
pub(crate) fn check_computable(algorithms: &[Algorithm], option: &str) -> Result<()> {
    let Some(unfit) = algorithms.iter().find(|&&it| !digestmap_scan::can_compute(it)) else {
        return Ok(());
    };
    Err(ErrorKind::Options.error(format!(
        "{}: {unfit} is not computed for files; choose md5, sha1, sha224, sha256, sha384, sha512 or blake3",
        as_marked(option)
    )))
}

/// Hashes the files of `input` with `algorithms`. Returns the totals, and a warning for each path that
/// held no file.
pub(crate) fn hash_files(
    input: Input<'_>,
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
    let paths = match input {
        Input::Paths(paths) => paths,
        Input::Reader(name, _) => &[name.to_owned()],
    };
    let algorithms: Arc<[_]> = algorithms.into();
    // For each path that has given neither a file nor an error so far, the likely reason.
    let mut why_empty = vec![Some("it has none"); paths.len()];
    let mut totals = FileTotals::default();
    digestmap_scan::scan(input, &options, |Update { findings, bytes_hashed, stalled }| {
        totals.bytes_read = bytes_hashed;
        stalled.iter().try_for_each(|path| tell(Progress::Event(ScanEvent::Stalled(path))))?;
        let mut files = Vec::with_capacity(findings.len());
        for Finding { name, root, outcome, .. } in findings {
            let (path, was_empty) = (&*name.path, why_empty[root].take());
            match outcome {
                Outcome::Folder => why_empty[root] = was_empty,
                Outcome::Hashed(Hashed { len, digests, unopened, attributes }) => {
                    totals.hashed += 1;
                    totals.bytes += len;
                    unopened.inspect(|&why| totals.count_unopened(why));
                    files.push(HashedFile {
                        name,
                        size: len,
                        attributes,
                        algorithms: algorithms.clone(),
                        digests,
                    });
                }
                Outcome::Unsupported(kind) => totals.count_unopened(Unopened::Unsupported(kind)),
                Outcome::Skipped(reason) => {
                    *totals.skipped.entry(reason).or_default() += 1;
                    why_empty[root] = was_empty.and(Some(hint(reason)));
                    tell(Progress::Event(ScanEvent::Skipped { path, reason }))?;
                }
                Outcome::Unreadable(Failure { cause, passed_limit, is_of_members }) => {
                    totals.unreadable += 1;
                    tell(Progress::Event(ScanEvent::Unreadable {
                        path,
                        cause: &cause,
                        passed_limit,
                        is_of_members,
                    }))?;
                }
            }
        }
        tell(Progress::Hashed(files))?;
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
