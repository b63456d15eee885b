//! Puts into words what a list's report says was left out.

use std::path::Path;

use digestmap_lists::{LeftOut, Options, Reason, Report, WarningKind};
use digestmap_support::advice::{self, advice, as_flag, as_marked};
use digestmap_support::inputs;
use digestmap_support::words::counted;

use crate::ErrorKind;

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
pub fn warnings(report: &Report) -> impl Iterator<Item = (WarningKind, String)> {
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
        .map(|text| (WarningKind::LeftOut, text))
        .chain(report.warnings_with_kinds().map(|(kind, text)| (kind, text.to_owned())))
        .chain(skipped.map(|text| (WarningKind::BadLine, text)))
}

/// Whether the input at `path` has given what a build needs of it. A web page is never an empty list.
pub fn has_any(path: &Path, report: &Report, allow_empty: bool) -> bool {
    let is_side_table = path.extension() == Some("ign2".as_ref())
        || path.file_name() == Some("NSRLProd.txt".as_ref());
    report.digests > 0
        || report.has_index && report.other_algorithms == 0
        || (allow_empty || is_side_table) && !report.has_web_page
}

/// The error for an input that has not.
pub fn none_found(path: &Path, report: &Report, reading: &Options) -> anyhow::Error {
    let noun = if reading.text_keys { "key" } else { "digest" };
    let (why, remedy) = match report.has_web_page && report.left_out.is_empty() {
        true => ("it is a web page, as after a failed download".to_owned(), "fetch it again"),
        false => {
            (why_empty(report), "try [columns] or [format], or pass [allow_empty] if that is right")
        }
    };
    ErrorKind::List.error(format!(
        "{}: no {noun}s found: {why}; {}",
        inputs::name(path),
        advice(remedy)
    ))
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
