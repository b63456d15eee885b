//! What `build` says when it is done.

use std::path::Path;

use digestmap::{Access, Algorithm};
use digestmap_build::Summary;
use digestmap_lists::Report;
use digestmap_support::escape;
use indicatif::{HumanBytes, HumanCount};

use crate::messages::{counted, say};
use crate::open;

/// The digest of no bytes, by algorithm.
const EMPTY_FILE: [(Algorithm, &str); 6] = [
    (Algorithm::MD5, "d41d8cd98f00b204e9800998ecf8427e"),
    (Algorithm::SHA1, "da39a3ee5e6b4b0d3255bfef95601890afd80709"),
    (Algorithm::SHA224, "d14a028c2a3a2bc9476102bb288234c415a2b01f828ea62ac5b3e42f"),
    (Algorithm::SHA256, "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"),
    (
        Algorithm::SHA384,
        "38b060a751ac96384cd9327eb1b1e36a21fdb71114be07434c0cc7bf63f6e1da274edebfe76f65fbd51ad2f14898b95b",
    ),
    (
        Algorithm::SHA512,
        "cf83e1357eefb8bdf1542850d66d8007d620e4050b5715dc83f4a921d36ce9ce47d0d13c5d85f2b0ff8318d2877eec2f63b931bd47417a81a538327af927da3e",
    ),
];

/// `noun` is what the list's keys are called.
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
    for (count, noun, what) in [
        (report.other_algorithms, "digest", "of other algorithms left out"),
        (report.unlabelled, noun, "with no label"),
        (report.passed_over, "line", "passed over"),
    ] {
        if count > 0 {
            line += &format!("; {} {what}", counted(count, noun));
        }
    }
    say(line);
}

pub fn of_index(path: &Path, summary: &Summary, skipped: u64, has_values: bool) {
    let keys = counted(summary.tables.iter().map(|(_, keys)| keys).sum(), "key");
    let tables: Vec<_> = summary
        .tables
        .iter()
        .map(|(algorithm, keys)| format!("{algorithm} {}", HumanCount(*keys)))
        .collect();
    let mut notes = vec![counted(summary.duplicates, "duplicate")];
    notes.extend(has_values.then(|| counted(summary.conflicts, "conflict")));
    notes.extend((summary.removed > 0).then(|| format!("{} removed", HumanCount(summary.removed))));
    notes.push(format!("{} skipped", counted(skipped, "bad line")));
    notes.extend(
        (summary.spilled > 0).then(|| format!("{} spilled to disk", HumanBytes(summary.spilled))),
    );
    say(format_args!(
        "{}: {keys} ({}), {}; {}",
        escape::path(path),
        tables.join(", "),
        HumanBytes(summary.bytes),
        notes.join(", ")
    ));

    let Ok(index) = open::map(path, Access::Random) else { return };
    let is_listed = |(algorithm, hex): &(Algorithm, &str)| {
        index.table(*algorithm).is_ok() && index.contains_hex(hex).unwrap_or(false)
    };
    if EMPTY_FILE.iter().any(is_listed) {
        say("note: the digest of the empty file is in the set, so every empty file will match");
    }
}
