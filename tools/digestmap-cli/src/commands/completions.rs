//! `digestmap completions`.

use anyhow::Result;

use crate::print::writer::Writer;
use crate::status::Status;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  digestmap completions bash > ~/.local/share/bash-completion/completions/digestmap"
)]
pub struct Args {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

/// `command` is the definition of the whole command line.
pub fn run(args: &Args, mut command: clap::Command) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "digestmap", &mut script);
    Writer::all(script).map(|_| Status::Success)
}
