//! Looks up the digests of hashed files, and passes on the files or keys that were asked for.
//!
//! An index can be overwritten while it is mapped. So each batch of answers is copied out, then the
//! indexes are checked, and only then does the callback get the batch.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use digestmap_scan::{Hashed, Name};

use super::files::{Progress, hash_files};
use super::options::{ScanOptions, Select};
use super::report::{FileTotals, ScanEvent, ScanReport, ScannedFile};
use crate::error::check_cancelled;
use crate::indexes::{IndexSet, Match, MatchedKeys, Row, Verdict};

type OnEvent<'a> = &'a mut dyn FnMut(ScanEvent<'_>) -> ControlFlow<()>;

/// The number of unseen keys that are copied between two checks of the indexes.
const UNSEEN_BATCH: usize = 2048;

/// As [`scan`](crate::scan()), with indexes that are open already.
pub fn scan_open(
    mut indexes: IndexSet,
    paths: &[PathBuf],
    options: &ScanOptions,
    on_event: OnEvent<'_>,
) -> Result<ScanReport> {
    indexes.wants_values = options.read_values && options.select == Select::Found;
    let scanned = select(&indexes, paths, options, on_event);
    // If an index was overwritten, that is the cause of any other error too.
    indexes.check().and(scanned)
}

fn select(
    indexes: &IndexSet,
    paths: &[PathBuf],
    options: &ScanOptions,
    on_event: OnEvent<'_>,
) -> Result<ScanReport> {
    let wanted = match options.select {
        Select::Found => Some(Verdict::Found),
        Select::Absent => Some(Verdict::Absent),
        Select::Unseen => None,
    };
    ensure!(wanted.is_some() || options.unless.is_empty(), "--unseen cannot be used with --unless");
    let algorithms = indexes.to_compute(&options.algorithms)?;
    let mut matched =
        wanted.is_none().then(|| MatchedKeys::new(indexes, &algorithms)).transpose()?;
    let mut report = ScanReport::default();
    let mut tell = |progress: Progress<'_>| {
        let files = match progress {
            Progress::Event(event) => return check_cancelled(on_event(event)),
            Progress::Hashed(files) => files,
        };
        let mut selected = Vec::new();
        indexes.ask_about(files, &algorithms, |file, row| {
            *match row.verdict() {
                Verdict::Found => &mut report.found,
                Verdict::Absent => &mut report.absent,
                Verdict::Allowed => &mut report.allowed,
            } += 1;
            if let Some(matched) = &mut matched {
                matched.mark(&row);
            } else if Some(row.verdict()) == wanted {
                selected.push(copy(file, &row, indexes.wants_values)?);
            }
            Ok(())
        })?;
        indexes.check()?;
        selected.iter().try_for_each(|file| check_cancelled(on_event(ScanEvent::File(file))))
    };
    let (files, warnings) =
        hash_files(paths, &algorithms, &options.files, options.threads, &mut tell)?;
    let unseen =
        matched.map(|matched| report_unseen(indexes, &matched, &files, on_event)).transpose()?;
    Ok(ScanReport { algorithms, files, unseen, warnings, ..report })
}

fn copy((name, hashed): &(Name, Hashed), row: &Row<'_>, with_values: bool) -> Result<ScannedFile> {
    let (algorithm, digest) = row.digest();
    let matches = row.matches().map(|one| one.to_match(with_values)).collect::<Result<_>>()?;
    Ok(ScannedFile {
        name: name.clone(),
        size: hashed.len,
        algorithm,
        digest: digest.to_vec(),
        matches,
    })
}

/// Passes on the keys that no file matched, and returns how many there are.
fn report_unseen(
    indexes: &IndexSet,
    matched: &MatchedKeys<'_>,
    totals: &FileTotals,
    on_event: OnEvent<'_>,
) -> Result<u64> {
    let (mut batch, mut count) = (Vec::new(), 0);
    let mut pass_on = |batch: &mut Vec<Match>| {
        indexes.check()?;
        count += batch.len() as u64;
        batch.drain(..).try_for_each(|key| check_cancelled(on_event(ScanEvent::Unseen(&key))))?;
        check_cancelled(on_event(ScanEvent::Progress(totals)))
    };
    matched.for_each_unseen(|key| {
        batch.push(key);
        if batch.len() == UNSEEN_BATCH { pass_on(&mut batch) } else { Ok(()) }
    })?;
    pass_on(&mut batch).map(|()| count)
}
