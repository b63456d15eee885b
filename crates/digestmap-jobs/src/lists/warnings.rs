//! Puts into words what a list's report says was left out.

use digestmap_lists::{LeftOut, Report};

use crate::words::{counted, thousands};

/// Returns words such as "3 (a certificate's thumbprint), first at report.md:12".
pub fn describe(entry: &LeftOut) -> String {
    format!("{} ({}), first at {}:{}", thousands(entry.count), entry.reason, entry.file, entry.line)
}

fn with_flag(entry: &LeftOut) -> String {
    let remedy = entry.reason.flag().map_or(String::new(), |flag| format!("; {flag} takes them"));
    describe(entry) + &remedy
}

/// A warning for everything that may make the result differ from what the user expects.
pub fn warnings(report: &Report) -> impl Iterator<Item = String> {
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
