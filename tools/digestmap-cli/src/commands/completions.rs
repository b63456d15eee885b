//! `digestmap completions`.

use anyhow::Result;
use clap::CommandFactory;

use crate::print::output::Output;
use crate::{Cli, Status};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  digestmap completions bash > ~/.local/share/bash-completion/completions/digestmap"
)]
pub struct Args {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

pub fn run(args: &Args) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "digestmap", &mut script);
    Output::all(script).map(|()| Status::Success)
}
