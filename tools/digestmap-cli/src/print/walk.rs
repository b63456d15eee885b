//! The progress of `scan`, `hash` and `audit`, and their messages about files that cannot be read.

use std::cell::Cell;
use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::Result;
use digestmap_jobs::ScanEvent;
use digestmap_jobs::internal::counted;
use digestmap_support::escape;
use indicatif::{HumanBytes, ProgressBar};

use super::messages::{complain, progress, warn};
use super::output::Output;

/// The spinner, and whether a file has been reported as unreadable.
pub struct WalkProgress(ProgressBar, pub Cell<bool>);

impl WalkProgress {
    pub fn new(paths: &[PathBuf]) -> Self {
        // When a path is the terminal, the spinner would write over what is being typed.
        Self(progress(paths.iter().any(|path| digestmap_scan::is_stream(path))), Cell::new(false))
    }

    /// Shows `event` if it is an error or progress. With progress, the waiting results are written.
    pub fn show(&self, event: &ScanEvent<'_>, output: &mut Output<'_>) -> Result<()> {
        match event {
            ScanEvent::Unreadable { path, cause, .. } => {
                let (path, cause) = (escape::path(path), escape::printable(cause.as_bytes()));
                self.0.suspend(|| complain(format_args!("{path}: {cause}")));
                self.1.set(true);
            }
            // Someone who is typing the input needs no reminder.
            ScanEvent::Stalled(path)
                if !(digestmap_scan::is_stream(path) && std::io::stdin().is_terminal()) =>
            {
                self.0
                    .suspend(|| warn(format_args!("still waiting to read {}", escape::path(path))));
            }
            ScanEvent::Progress(totals) => {
                let (files, bytes) =
                    (counted(totals.hashed, "file"), HumanBytes(totals.bytes_read));
                self.0.set_message(format!("{files}, {bytes}"));
                self.0.suspend(|| output.flush())?;
            }
            _ => {}
        }
        Ok(())
    }
}
