//! Tells the user what became of a list's words.

use digestmap_lists::{LeftOut, Report};
use indicatif::HumanCount;

use crate::messages::{counted, say};

/// What was read, and what was left out for sure. `noun` is what the list's keys are called.
pub fn summarise(name: &str, noun: &str, report: &Report) {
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
    say_left_out(report);
}

/// The words and the files that were left out for sure.
pub fn say_left_out(report: &Report) {
    for entry in report.left_out.iter().filter(|entry| !entry.is_guess) {
        say(format_args!("  left out {}", describe(entry)));
    }
    report.notes.iter().for_each(|note| say(format_args!("  {note}")));
}

fn describe(entry: &LeftOut) -> String {
    format!(
        "{} ({}), first at {}:{}",
        HumanCount(entry.count),
        entry.reason,
        entry.file,
        entry.line
    )
}

fn with_flag(entry: &LeftOut) -> String {
    let remedy = entry.reason.flag().map_or(String::new(), |flag| format!("; {flag} takes them"));
    describe(entry) + &remedy
}

/// Warnings of all that may make the result other than the user thinks.
pub fn doubts(report: &Report) -> impl Iterator<Item = String> {
    let guesses = report.left_out.iter().filter(|entry| entry.is_guess);
    let skipped = report.first_skipped.as_ref().map(|first| {
        format!(
            "skipped {}, starting with {}",
            counted(report.skipped, "bad line"),
            first.without_remedy()
        )
    });
    guesses
        .map(|entry| format!("left out {}", with_flag(entry)))
        .chain(report.warnings.clone())
        .chain(skipped)
}

/// Why an input gave no digests, as far as its report tells.
pub fn why_empty(report: &Report) -> String {
    if let Some(error) = &report.first_skipped {
        format!("all were skipped, the first as {error}")
    } else if report.other_algorithms > 0 {
        format!("--algo left out all {}", counted(report.other_algorithms, "digest"))
    } else if !report.left_out.is_empty() {
        let entries: Vec<_> = report.left_out.iter().map(with_flag).collect();
        format!("left out {}", entries.join("; and "))
    } else if let Some(note) = report.warnings.first().or(report.notes.first()) {
        note.clone()
    } else if report.passed_over > 0 {
        format!("{} held none", counted(report.passed_over, "line"))
    } else {
        "it lists nothing".to_owned()
    }
}
