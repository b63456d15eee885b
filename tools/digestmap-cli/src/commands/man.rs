//! `digestmap man`.

use std::path::PathBuf;

use anyhow::{Context, Result};

use digestmap_support::escape;

use crate::print::writer::Writer;
use crate::status::Status;

/// Print the man page, or write it and one for each command to a folder
#[derive(clap::Args)]
#[command(after_help = "Example:\n  digestmap man ~/.local/share/man/man1")]
pub struct Args {
    /// The folder for the pages
    dir: Option<PathBuf>,
}

/// `command` is the definition of the whole command line.
pub fn run(args: &Args, command: clap::Command) -> Result<Status> {
    if let Some(folder) = &args.dir {
        std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(command, folder))
            .with_context(|| escape::path(folder))?;
    } else {
        let mut page = Vec::new();
        clap_mangen::Man::new(command).render(&mut page)?;
        Writer::all(page)?;
    }
    Ok(Status::Success)
}
