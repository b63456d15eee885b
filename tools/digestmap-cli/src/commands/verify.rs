//! `digestmap verify`.

use std::path::PathBuf;

use anyhow::Result;
use digestmap_match::Local;
use digestmap_support::escape;

use crate::Status;
use crate::messages::{counted, progress};
use crate::output::Output;

/// Check every byte of an index, and that every record is found in its own slot
#[derive(clap::Args)]
#[command(after_help = "Example:\n  digestmap verify incoming.dmap && mv incoming.dmap known.dmap")]
pub struct Args {
    /// The index to check
    index: PathBuf,
}

pub fn run(args: &Args) -> Result<Status> {
    let name = escape::path(&args.index);
    let bar = progress(None, false).with_message(format!("verifying {name}"));
    let index = Local::verified(&args.index)?;
    drop(bar);
    Output::all(format!("{name}: ok, {}\n", counted(index.index().len() as u64, "key")))
        .map(|()| Status::Success)
}
