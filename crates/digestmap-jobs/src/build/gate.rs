//! Looks at a finished index before it is published, and decides whether it may be.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Result, ensure};
use digestmap::{Index, Table};
use digestmap_lists::{Group, Options, WarningKind};
use digestmap_support::advice::{advice, as_marked};
use digestmap_support::local::LocalIndex;
use digestmap_support::words::{counted, thousands};
use digestmap_support::{escape, inputs};

use super::options::BuildOptions;
use super::report::{BuildReport, Denied};
use super::trivial;
use crate::{ErrorKind, lists};

const DEFAULT_MAX_SHRINK: f64 = 50.0;
const LONG_LABEL: u64 = 64 << 10;
/// So many denied keys are named.
const NAMED: usize = 5;

/// Adds to `report` what the `new` index shows, beside the one at `output` and the lists to deny.
pub(super) fn examine(
    new: &Index,
    output: &Path,
    options: &BuildOptions,
    reading: &Options,
    report: &mut BuildReport,
) -> Result<()> {
    trivial::point_out(new, report);
    if report.summary.longest_label > LONG_LABEL && options.max_labels.is_none() {
        let len = thousands(report.summary.longest_label);
        let text = format!(
            "the longest label has {len} bytes; if it is joined from many, pass --max-labels"
        );
        report.warn(WarningKind::LongLabel, &text);
    }
    if let Ok(old) = LocalIndex::map(output) {
        compare(old.index(), new, options.max_shrink.unwrap_or(DEFAULT_MAX_SHRINK), report);
    }
    for path in &options.deny {
        let list = lists::read(path, reading, |batch| {
            batch.groups().try_for_each(|group| deny(new, group, &mut report.denied))
        })?;
        // Digests of other algorithms cannot be in the index. A list with none at all has checked nothing.
        ensure!(
            list.other_algorithms > 0 || lists::has_any(path, &list, options.allow_empty),
            lists::none_found(path, &list, reading)
        );
        lists::warnings(&list).for_each(|(kind, text)| _ = report.warn(kind, &text));
        report.lists.push(list);
        new.release();
    }
    Ok(())
}

fn compare(old: &Index, new: &Index, max_shrink: f64, report: &mut BuildReport) {
    let before = Vec::from_iter(old.tables().map(|table| (table.algorithm(), table.len() as u64)));
    for &(algorithm, had) in before.iter().filter(|(_, had)| *had > 0) {
        let now = match new.table(algorithm).map(|table| table.len() as u64) {
            Ok(has) if has as f64 * 100.0 >= had as f64 * (100.0 - max_shrink) => continue,
            Ok(has) => format!("has {}", counted(has, "key")),
            Err(_) => "is gone".to_owned(),
        };
        let text = format!(
            "the {algorithm} table {now}, and has {} in the old index",
            counted(had, "key")
        );
        report.warn(WarningKind::Shrink, &text);
    }
    report.previous_tables = Some(before);
}

/// Adds the first keys of `group` that `index` has to `denied`.
fn deny(index: &Index, group: Group<'_>, denied: &mut Vec<Denied>) -> Result<()> {
    let Some(table) = index.table(group.algorithm()).ok().filter(|_| denied.len() < NAMED) else {
        return Ok(());
    };
    let (algorithm, digests) = (table.algorithm(), whole_digests(&table, group));
    let mut found = vec![false; digests.len() / algorithm.digest_len()];
    table.contains_batch(&digests, &mut found)?;
    for (key, _) in digests.chunks_exact(algorithm.digest_len()).zip(found).filter(|it| it.1) {
        let digest = faster_hex::hex_string(&key[..table.record_len()]);
        if denied.len() < NAMED && denied.iter().all(|known| known.digest != digest) {
            let value = table.get(key).ok().flatten().map(|value| value.to_string());
            denied.push(Denied { algorithm, digest, value });
        }
    }
    Ok(())
}

/// The digests of `group` in the length that `table` looks up, even if they are of a truncated index.
fn whole_digests(table: &Table<'_>, group: Group<'_>) -> Vec<u8> {
    let starts = group.digests().chunks_exact(digestmap::format::TRUNCATED_LEN);
    let padding = vec![0; table.algorithm().digest_len() - table.record_len()];
    match (group.is_truncated(), table.is_truncated()) {
        (false, _) => group.digests().to_vec(),
        (true, true) => Vec::from_iter(starts.flat_map(|start| [start, &padding])).concat(),
        (true, false) => {
            let starts = HashSet::<_>::from_iter(starts);
            let is_listed =
                |record: &&[u8]| starts.contains(&record[..digestmap::format::TRUNCATED_LEN]);
            Vec::from_iter(table.records().filter(is_listed)).concat()
        }
    }
}

/// The error for a build that has this `report`, if the gate stops it.
pub(super) fn refusal(
    output: &Path,
    options: &BuildOptions,
    report: &BuildReport,
) -> Option<anyhow::Error> {
    let describe = |Denied { digest, value, .. }: &Denied| match value.as_deref() {
        None | Some("") => digest.clone(),
        Some(value) => format!("{digest} ({})", escape::excerpt(value.as_bytes())),
    };
    let mut kinds = Vec::new();
    for (kind, _) in report.warnings_with_kinds().filter(|_| options.strict) {
        let is_new = !options.tolerate.contains(&kind) && !kinds.contains(&kind.name());
        kinds.extend(is_new.then_some(kind.name()));
    }
    let lists = Vec::from_iter(options.deny.iter().map(|path| inputs::name(path))).join(" or ");
    let denied = (!report.denied.is_empty()).then(|| {
        let keys = Vec::from_iter(report.denied.iter().map(describe)).join(", ");
        format!(
            "it has keys of {lists}, starting with {keys}; {}",
            advice("leave them out with [remove]")
        )
    });
    let warned = (!kinds.is_empty()).then(|| {
        let option = as_marked(&format!("tolerate {}", kinds.join(",")));
        format!(
            "the build has warnings, and is {}; if they are expected, pass {option}",
            advice("[strict]")
        )
    });
    let causes = Vec::from_iter(denied.into_iter().chain(warned)).join("; and ");
    let outcome = if report.is_published { "is in place, but" } else { "was not written:" };
    (!causes.is_empty())
        .then(|| ErrorKind::Refused.error(format!("{} {outcome} {causes}", escape::path(output))))
}
