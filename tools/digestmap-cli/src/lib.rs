//! The `digestmap` command, as a library for its binary and for the Python package. They depend on
//! an exact version of it. It has no stable API of its own.

// `commands` has a module for each subcommand. `flags` has the flags that several of them share,
// and `print` writes results and messages. The work itself is in the `digestmap-jobs` crate.
mod allocator;
pub mod choices;
mod commands;
mod flags;
mod print;
mod status;

use std::ffi::OsString;
use std::path::PathBuf;

pub use allocator::Reporting;
use clap::{CommandFactory, Parser, Subcommand};

use commands::{
    audit, build, completions, diff, dump, explain, hash, info, man, query, scan, verify,
};
use digestmap_support::system::process;
use print::{color, messages};
use status::Status;

/// Compiles lists of digests into one file that answers "is this in the list?" exactly and at once
#[derive(Parser)]
#[command(name = "digestmap", version, max_term_width = 100, after_help = EXAMPLE)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// The most threads to use [default: one per core]
    #[arg(long, global = true, value_name = "N", display_order = 100, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// Colour messages and matches [default: auto, on a terminal unless NO_COLOR is set]
    #[arg(long, global = true, value_name = "WHEN", display_order = 101)]
    color: Option<color::When>,
}

const EXAMPLE: &str = "\
Example:
  digestmap hash /usr/bin > known.txt && digestmap build known.txt -o known.dmap
  digestmap scan known.dmap -v /usr/local/bin

Exit status: 0 if something was selected (or on success), 1 if nothing was, 2 on an error.";

#[derive(Subcommand)]
enum Command {
    Build(Box<build::Args>),
    Query(query::Args),
    Scan(scan::Args),
    Hash(hash::Args),
    Audit(audit::Args),
    Explain(explain::Args),
    Diff(diff::Args),
    Dump(dump::Args),
    Info(info::Args),
    Verify(verify::Args),
    #[cfg(feature = "serve")]
    Serve(commands::serve::Args),
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    /// The arguments that take any number of files.
    fn inputs(&mut self) -> Vec<&mut Vec<PathBuf>> {
        match self {
            Self::Build(args) => vec![&mut args.lists, &mut args.remove, &mut args.intersect],
            Self::Query(args) => {
                vec![&mut args.file, &mut args.indexes.more, &mut args.indexes.unless]
            }
            Self::Scan(args) => {
                vec![&mut args.paths, &mut args.indexes.more, &mut args.indexes.unless]
            }
            Self::Hash(args) => vec![&mut args.paths],
            Self::Audit(args) => vec![&mut args.paths],
            Self::Explain(args) => vec![&mut args.lists],
            _ => Vec::new(),
        }
    }
}

fn dispatch(Cli { mut command, threads, color }: Cli) -> anyhow::Result<Status> {
    color::choose(color.unwrap_or_default());
    let threads = threads.map_or_else(digestmap_support::machine::threads, usize::from);
    if !process::SHELL_EXPANDS_WILDCARDS {
        command.inputs().into_iter().try_for_each(flags::wildcards::expand)?;
    }
    match command {
        Command::Build(args) => build::run(&args, threads),
        Command::Query(args) => query::run(&args, threads),
        Command::Scan(args) => scan::run(&args, threads),
        Command::Hash(args) => hash::run(&args, threads),
        Command::Audit(args) => audit::run(&args, threads),
        Command::Explain(args) => explain::run(&args, threads),
        Command::Diff(args) => diff::run(args, threads),
        Command::Dump(args) => dump::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Verify(args) => verify::run(&args),
        #[cfg(feature = "serve")]
        Command::Serve(args) => commands::serve::run(args, threads),
        Command::Completions(args) => completions::run(&args, Cli::command()),
        Command::Man(args) => man::run(&args, Cli::command()),
    }
}

/// Runs the command with these arguments, the first of which is the program's name, and returns its
/// exit status. After printing help, or a usage error, it ends the process.
pub fn run(words: Vec<OsString>) -> u8 {
    process::survive_size_limits();
    process::load_no_name_service();
    let status = dispatch(Cli::parse_from(words)).unwrap_or_else(|error| {
        messages::complain(match error.downcast_ref::<digestmap_jobs::Error>() {
            Some(error) => error.describe(digestmap_support::advice::as_flag),
            None => format!("{error:#}"),
        });
        Status::Failure
    });
    status.code()
}
