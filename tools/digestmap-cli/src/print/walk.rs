//! The progress of `scan`, `hash` and `audit`, and their messages about files that cannot be read.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::PathBuf;

use digestmap_jobs::ScanEvent;
use digestmap_support::escape;
use digestmap_support::system::process::is_stream;
use digestmap_support::words::counted;
use indicatif::{HumanBytes, ProgressBar};

use super::messages::{complain, progress, warn};
use super::writer::Writer;

pub struct WalkProgress {
    bar: ProgressBar,
    has_failed: bool,
}

/// The `cause` of an unreadable file, with the flag that would help.
pub fn with_remedy(cause: &str, passed_limit: bool) -> String {
    let remedy = if passed_limit { "; raise the limits with --archive-limits" } else { "" };
    format!("{}{remedy}", escape::printable(cause.as_bytes()))
}

impl WalkProgress {
    pub fn new(paths: &[PathBuf]) -> Self {
        // When a path is the terminal, the spinner would write over what is being typed.
        Self { bar: progress(paths.iter().any(|path| is_stream(path))), has_failed: false }
    }

    /// Shows `event` if it is an error or progress. With progress, the waiting results are written.
    pub fn show(&mut self, event: &ScanEvent<'_>, writer: &mut Writer<'_>) -> ControlFlow<()> {
        match event {
            ScanEvent::Unreadable { path, cause, passed_limit, .. } => {
                let (path, cause) = (escape::path(path), with_remedy(cause, *passed_limit));
                self.bar.suspend(|| complain(format_args!("{path}: {cause}")));
                self.has_failed = true;
            }
            // Someone who is typing the input needs no reminder.
            ScanEvent::Stalled(path) if !(is_stream(path) && std::io::stdin().is_terminal()) => {
                self.bar
                    .suspend(|| warn(format_args!("still waiting to read {}", escape::path(path))));
            }
            ScanEvent::Progress(totals) => {
                let (files, bytes) =
                    (counted(totals.hashed, "file"), HumanBytes(totals.bytes_read));
                self.bar.set_message(format!("{files}, {bytes}"));
                return self.bar.suspend(|| writer.flush());
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    /// Takes the spinner away, and says whether any file was unreadable.
    pub fn finish(self) -> bool {
        self.has_failed
    }
}
