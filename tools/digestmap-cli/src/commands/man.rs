//! `digestmap man`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;
use digestmap_support::escape;

use crate::print::output::Output;
use crate::{Cli, Status};

/// Print the man page, or write it and one for each command to a folder
#[derive(clap::Args)]
#[command(after_help = "Example:\n  digestmap man ~/.local/share/man/man1")]
pub struct Args {
    /// The folder for the pages
    dir: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Status> {
    if let Some(folder) = &args.dir {
        std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
            .with_context(|| escape::path(folder))?;
    } else {
        let mut page = Vec::new();
        clap_mangen::Man::new(Cli::command()).render(&mut page)?;
        Output::all(page)?;
    }
    Ok(Status::Success)
}
