//! Looks up the digests of hashed files, and passes on the files or keys that were asked for.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use digestmap::{Algorithm, Value};
use digestmap_scan::Input;

use super::options::ScanOptions;
use super::report::ScanReport;
use crate::ErrorKind;
use crate::error::check_cancelled;
use crate::files::{
    FileTotals, OnEvent, Progress, ScanEvent, ScannedFile, check_computable, hash_files,
};
use crate::indexes::{Asked, Asker, Indexes, Match, MatchedKeys, Select};

/// About the bytes of unseen keys that are copied between two checks of the indexes.
const UNSEEN_BATCH: usize = 256 << 10;

/// The algorithms that are looked up, and all that are computed.
pub(super) fn algorithms(indexes: &Indexes, options: &ScanOptions) -> Result<[Vec<Algorithm>; 2]> {
    check_computable(&options.digests, "digests")?;
    let asked = indexes.to_compute(&options.algorithms)?;
    let computed = BTreeSet::from_iter(asked.iter().chain(&options.digests).copied());
    Ok([asked, Vec::from_iter(computed)])
}

pub(super) fn select(
    indexes: &Indexes,
    input: Input<'_>,
    options: &ScanOptions,
    on_event: OnEvent<'_>,
) -> Result<ScanReport> {
    let is_unseen = options.select == Select::Unseen;
    ensure!(
        !is_unseen || indexes.all.iter().all(|index| !index.allows),
        ErrorKind::Options.advising("[select unseen] cannot be used with [unless]")
    );
    let [algorithms, computed] = algorithms(indexes, options)?;
    let mut matched = is_unseen.then(|| MatchedKeys::new(indexes, &algorithms)).transpose()?;
    let (asker, mut counts) = (Asker::new(indexes, options.select, options.read_values), [0; 3]);
    let mut tell = |progress: Progress<'_>| {
        let files = match progress {
            Progress::Event(event) => return check_cancelled(on_event(event)),
            Progress::Hashed(files) => files,
        };
        let rows = Vec::from_iter(0..files.len() as u32);
        let packed = |&algorithm: &Algorithm| {
            Vec::from_iter(files.iter().filter_map(|file| file.digest(algorithm))).concat()
        };
        let packed = Vec::from_iter(algorithms.iter().map(packed));
        let asked = algorithms.iter().zip(&packed);
        let asked = Vec::from_iter(asked.map(|(&algorithm, digests)| Asked {
            algorithm,
            digests,
            rows: &rows,
        }));
        let (answers, mut files) = (asker.ask(&asked, rows.len())?, files.into_iter().enumerate());
        let unanswered = asker.hand_on(&asked, answers, &mut counts, |number, row| {
            if let Some(matched) = &mut matched {
                matched.mark(row);
            } else if let Some((_, file)) = files.find(|(at, _)| *at == number) {
                let (verdict, algorithm) = (row.verdict, row.digest().0);
                let (is_listed, matches) = (row.is_listed(), row.matches().collect());
                let file = ScannedFile { file, verdict, is_listed, algorithm, matches };
                check_cancelled(on_event(ScanEvent::File(&file)))?;
            }
            Ok(())
        })?;
        unanswered.map_or(Ok(()), |algorithm| Err(indexes.no_table(algorithm, "")))
    };
    let (files, warnings) =
        hash_files(input, &computed, &options.files, options.threads, &mut tell)?;
    let unseen =
        matched.map(|matched| report_unseen(indexes, &matched, &files, on_event)).transpose()?;
    let [found, absent, allowed] = counts;
    Ok(ScanReport { algorithms: computed, files, found, absent, allowed, unseen, warnings })
}

/// Passes on the keys that no file matched, and returns how many there are.
fn report_unseen(
    indexes: &Indexes,
    matched: &MatchedKeys<'_>,
    totals: &FileTotals,
    on_event: OnEvent<'_>,
) -> Result<u64> {
    let (mut batch, mut bytes, mut count) = (Vec::new(), 0, 0);
    let mut pass_on = |batch: &mut Vec<Match>| {
        indexes.check()?;
        count += batch.len() as u64;
        batch.drain(..).try_for_each(|key| check_cancelled(on_event(ScanEvent::Unseen(&key))))?;
        check_cancelled(on_event(ScanEvent::Progress(totals)))
    };
    matched.for_each_unseen(|key| {
        bytes += size_of::<Match>()
            + if let Some(Value::Label(it)) = key.value() { it.len() } else { 0 };
        batch.push(key);
        if bytes < UNSEEN_BATCH {
            return Ok(());
        }
        bytes = 0;
        pass_on(&mut batch)
    })?;
    pass_on(&mut batch).map(|()| count)
}
