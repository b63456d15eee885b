//! Standard error: errors, warnings, summaries and progress.

use std::fmt::Display;
use std::io::Write;
use std::time::Duration;

use anstyle::Style;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::color;

/// Writes a line. A closed standard error is no reason to fail.
pub fn say(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// An error.
pub fn complain(line: impl Display) {
    say_after("digestmap:", color::ERROR, line);
}

pub fn warn(line: impl Display) {
    say_after("digestmap: warning:", color::WARNING, line);
}

fn say_after(prefix: &str, style: Style, line: impl Display) {
    let style = if color::is_on(&std::io::stderr()) { style } else { Style::new() };
    say(format_args!("{style}{prefix}{style:#} {line}"));
}

/// A spinner. It shows on a terminal only, and vanishes when dropped.
pub fn progress(hidden: bool) -> ProgressBar {
    let bar = if hidden { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
    if !bar.is_hidden() {
        set_total(&bar, None);
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar.with_finish(ProgressFinish::AndClear)
}

/// Makes `bar` a bar that fills up to `total`, or a spinner if there is none.
pub fn set_total(bar: &ProgressBar, total: Option<u64>) {
    let template = match total {
        Some(_) => "{bar:24} {percent:>3}% {eta:>4} left  {wide_msg}",
        None => "{spinner} {elapsed:>4}  {wide_msg}",
    };
    bar.set_length(total.unwrap_or(0));
    bar.set_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner()),
    );
}
