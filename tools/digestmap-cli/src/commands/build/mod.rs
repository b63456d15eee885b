//! `digestmap build`: runs the build job, and shows its progress and its report.

mod args;
mod json;

use std::ops::ControlFlow;

use anyhow::Result;
pub use args::Args;
use digestmap_jobs::{BuildEvent, Reading};
use digestmap_support::inputs;
use digestmap_support::words::counted;
use indicatif::ProgressBar;

use crate::print::messages::{progress, set_total, warn};
use crate::print::summaries;
use crate::print::writer::Writer;
use crate::status::Status;

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let bar = progress(args.quiet);
    let (mut shown, mut is_writing) = (0, false);
    let built = digestmap_jobs::build(&args.lists, &args.output, &args.options(threads), |event| {
        match event {
            BuildEvent::Reading(reading) if !bar.is_hidden() => show_reading(&bar, &reading),
            BuildEvent::ListRead { list, report, text_keys, .. } if !args.quiet => {
                let noun = if text_keys { "key" } else { "digest" };
                bar.suspend(|| summaries::of_list(&inputs::name(list), noun, report));
            }
            BuildEvent::Warning(warning) => {
                shown += 1;
                bar.suspend(|| warn(warning));
            }
            BuildEvent::Writing { .. } if !is_writing => {
                is_writing = true;
                set_total(&bar, None);
                bar.set_message("building the index");
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
    drop(bar);
    let report = built.as_ref().map_or_else(|error| error.report(), Some);
    if let Some(report) = report {
        if !args.quiet && report.is_published {
            summaries::of_index(&args.output, report);
        }
        report.warnings[shown..].iter().for_each(warn);
    }
    if args.json {
        Writer::all(format!("{}\n", json::describe(args, report, built.as_ref().err())))?;
    }
    built?;
    Ok(Status::Success)
}

/// One bar stands for all the lists together.
fn show_reading(bar: &ProgressBar, reading: &Reading<'_>) {
    if bar.length() == Some(0) && reading.total_bytes().is_some() {
        set_total(bar, reading.total_bytes());
    }
    bar.set_position(reading.bytes);
    bar.set_message(format!(
        "{}, reading {}",
        counted(reading.keys, "key"),
        inputs::name(reading.list)
    ));
}
