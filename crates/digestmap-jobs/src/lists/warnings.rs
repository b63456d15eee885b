//! Puts into words what a list's report says was left out.

use digestmap_lists::{LeftOut, Reason, Report};
use digestmap_support::advice::{self, advice, as_flag, as_marked};
use digestmap_support::words::counted;

/// `entry`, and the option that takes its words.
fn with_option(entry: &LeftOut) -> String {
    let option = match entry.reason {
        Reason::OtherAlgorithm => "algorithms NAME".to_owned(),
        Reason::UnknownAlgorithm => "algorithms NAME:BYTES".to_owned(),
        reason if Reason::optional().any(|it| it == reason) => format!("take {}", reason.name()),
        _ => return entry.to_string(),
    };
    format!("{entry}; {} takes them", as_marked(&option))
}

/// A warning for everything that may make the result differ from what the user expects.
pub fn warnings(report: &Report) -> impl Iterator<Item = String> {
    let guesses = report.left_out.iter().filter(|entry| entry.is_guess);
    let skipped = report.first_skipped.as_ref().map(|first| {
        format!(
            "skipped {}, starting with {}",
            counted(report.skipped, "bad line"),
            first.without_remedy().describe(as_flag)
        )
    });
    guesses
        .map(|entry| format!("left out {}", advice::render(&with_option(entry), as_flag)))
        .chain(report.warnings.clone())
        .chain(skipped)
}

/// Why an input gave no digests, as far as its report tells. This is part of an error.
pub fn why_empty(report: &Report) -> String {
    if let Some(error) = &report.first_skipped {
        format!("all were skipped, the first as {}", error.describe(as_marked))
    } else if report.other_algorithms > 0 {
        format!(
            "{} left out all {}",
            advice("[algorithms]"),
            counted(report.other_algorithms, "digest")
        )
    } else if !report.left_out.is_empty() {
        let entries: Vec<_> = report.left_out.iter().map(with_option).collect();
        format!("left out {}", entries.join("; and "))
    } else if let Some(note) = report.warnings.first().or(report.notes.first()) {
        note.clone()
    } else if report.passed_over > 0 {
        format!("{} held none", counted(report.passed_over, "line"))
    } else {
        "it lists nothing".to_owned()
    }
}
