//! The summaries that commands print on standard error: of a list, of an index, and of a scan's files.

use std::path::Path;

use digestmap::Algorithm;
use digestmap_jobs::{BuildReport, FileOptions, FileTotals, Report, Skip};
use digestmap_support::escape;
use digestmap_support::words::{counted, names, thousands};
use indicatif::HumanBytes;

use super::messages::say;

/// Says what was read from a list, and what was left out. `noun` is "digest" or "key".
pub fn of_list(name: &str, noun: &str, report: &Report) {
    let several = report.formats.iter().map(|(_, files)| files).sum::<u64>() > 1;
    let formats = report.formats.iter().map(|(format, files)| match several {
        true => format!("{format} ({})", counted(*files, "file")),
        false => format.clone(),
    });
    let mut line = format!("{name}: {} read", counted(report.digests, noun));
    if !report.formats.is_empty() {
        line += &format!(" as {}", formats.collect::<Vec<_>>().join(" + "));
    }
    for (count, noun, what) in
        [(report.unlabelled, noun, "with no label"), (report.passed_over, "line", "passed over")]
    {
        if count > 0 {
            line += &format!("; {} {what}", counted(count, noun));
        }
    }
    say(line);
    of_left_out(report);
}

/// Says which digests and files were left out. Those left out on a guess get a warning instead.
pub fn of_left_out(report: &Report) {
    for entry in report.left_out.iter().filter(|entry| !entry.is_guess) {
        say(format_args!("  left out {entry}"));
    }
    report.notes.iter().for_each(|note| say(format_args!("  {note}")));
}

/// Says what went into the index at `path`.
pub fn of_index(path: &Path, report: &BuildReport) {
    let summary = &report.summary;
    let tables: Vec<_> = summary
        .tables
        .iter()
        .map(|(algorithm, keys)| format!("{algorithm} {}", thousands(*keys)))
        .collect();
    let mut notes = vec![counted(summary.duplicates, "duplicate")];
    notes.extend(report.values.map(|_| counted(summary.conflicts, "conflict")));
    notes.extend((summary.removed > 0).then(|| format!("{} removed", thousands(summary.removed))));
    notes.push(format!("{} skipped", counted(report.skipped(), "bad line")));
    notes.extend(
        (summary.spilled > 0).then(|| format!("{} spilled to disk", HumanBytes(summary.spilled))),
    );
    say(format_args!(
        "{}: {} ({}), {}; {}",
        escape::path(path),
        counted(report.keys(), "key"),
        tables.join(", "),
        HumanBytes(summary.bytes),
        notes.join(", ")
    ));
    report.notes.iter().for_each(|note| say(format_args!("note: {note}")));
}

/// Returns words such as "3 files (1.20 KiB) hashed with md5, sha1".
pub fn files_hashed(totals: &FileTotals, algorithms: &[Algorithm]) -> String {
    format!(
        "{} ({}) hashed with {}",
        counted(totals.hashed, "file"),
        HumanBytes(totals.bytes),
        names(algorithms)
    )
}

/// Returns how many files were not read, for each reason that `options` make possible.
pub fn files_not_read(totals: &FileTotals, options: &FileOptions) -> String {
    let reasons = [
        (Skip::Special, true, "skipped (links and special files)"),
        (Skip::Excluded, !options.exclude.is_empty(), "excluded"),
        (Skip::OtherFileSystem, options.one_file_system, "on other file systems"),
        (Skip::TooLarge, options.max_size.is_some(), "too large"),
        (
            Skip::PseudoFileSystem,
            totals.skipped.contains_key(&Skip::PseudoFileSystem),
            "on pseudo file systems",
        ),
    ];
    let counts = reasons.into_iter().filter(|(_, applies, _)| *applies).map(|(skip, _, words)| {
        format!("{} {words}, ", thousands(totals.skipped.get(&skip).copied().unwrap_or(0)))
    });
    let mut text =
        format!("{}{} unreadable", counts.collect::<String>(), thousands(totals.unreadable));
    let unsupported: u64 = totals.unsupported_archives.values().sum();
    if let count @ 1.. = totals.unopened_archives - unsupported {
        text += &format!("; {} not opened (see --archives)", counted(count, "archive"));
    }
    if unsupported > 0 {
        let kinds = totals.unsupported_archives.iter();
        let kinds =
            Vec::from_iter(kinds.map(|(kind, count)| format!("{} {kind}", thousands(*count))));
        let count = counted(unsupported, "archive");
        text += &format!("; {count} not opened (unsupported: {})", kinds.join(", "));
    }
    text
}
