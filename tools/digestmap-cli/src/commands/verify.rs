//! `digestmap verify`.

use std::path::PathBuf;

use anyhow::Result;
use digestmap_support::escape;
use digestmap_support::local::LocalIndex;

use crate::print::messages::progress;
use crate::print::writer::Writer;
use crate::status::Status;
use digestmap_support::words::counted;

/// Check every byte of an index, and that every record is found in its own slot
#[derive(clap::Args)]
#[command(after_help = "Example:\n  digestmap verify incoming.dmap && mv incoming.dmap known.dmap")]
pub struct Args {
    /// The index to check
    index: PathBuf,
}

pub fn run(args: &Args) -> Result<Status> {
    let name = escape::path(&args.index);
    let bar = progress(false).with_message(format!("verifying {name}"));
    let index = LocalIndex::verified(&args.index)?;
    drop(bar);
    Writer::all(format!("{name}: ok, {}\n", counted(index.index().len() as u64, "key")))
        .map(|_| Status::Success)
}
