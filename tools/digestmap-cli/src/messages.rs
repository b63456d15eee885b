//! Standard error: errors, warnings, summaries and progress.

use std::fmt::Display;
use std::io::Write;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

/// A line of a summary. Having nowhere to write it is no reason to fail.
pub fn say(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn complain(line: impl Display) {
    say(format_args!("digestmap: {line}"));
}

pub fn warn(line: impl Display) {
    complain(format_args!("warning: {line}"));
}

/// Such as "1 key" or "12,000 keys".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// A bar if the `total` bytes are known, and otherwise a spinner. It shows on a terminal only, and
/// vanishes when dropped.
pub fn progress(total: Option<u64>, hidden: bool) -> ProgressBar {
    let (bar, template) = match total {
        _ if hidden => return ProgressBar::hidden(),
        Some(total) => {
            (ProgressBar::new(total), "{bar:24} {percent:>3}% {eta:>4} left  {wide_msg}")
        }
        None => (ProgressBar::new_spinner(), "{spinner} {elapsed:>4}  {wide_msg}"),
    };
    if !bar.is_hidden() {
        bar.set_style(
            ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner()),
        );
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar.with_finish(ProgressFinish::AndClear)
}
