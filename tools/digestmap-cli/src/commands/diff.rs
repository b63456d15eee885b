//! `digestmap diff`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use digestmap_jobs::DiffOptions;
use digestmap_support::system::process;
use digestmap_support::words::thousands;

use crate::choices::parse_memory;
use crate::print::messages::say;
use crate::status::Status;

const EXAMPLE: &str = "\
Example:
  digestmap diff old.dmap new.dmap > week.diff
  digestmap build old.dmap --patch week.diff -o old.dmap

Exit status: 0 if the indexes have the same keys, values and notes, 1 if they differ, 2 on an error.";

/// Print what changed between two indexes, as a delta for `build --patch`
///
/// Each table's changes are sorted by digest: `+` for a new key, `-` for one that is gone, and `~`
/// for one whose value has changed. The new value follows a tab.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The index that the delta starts from
    old: PathBuf,

    /// The index that it leads to
    new: PathBuf,

    /// Use at most this much memory, such as 4G [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    memory: Option<u64>,

    /// Keep what exceeds --memory here [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
}

/// A reader that has seen enough, such as `head`, is no error, and the exit status is still right.
struct UntilClosed(Box<dyn Write>);

impl Write for UntilClosed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.0.write(bytes) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(bytes.len()),
            written => written,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn run(args: Args, threads: usize) -> Result<Status> {
    let mut options = DiffOptions::default();
    (options.memory, options.temp_dir, options.threads) =
        (args.memory, args.temp_dir, Some(threads));
    let report = digestmap_jobs::diff(
        args.old,
        args.new,
        &options,
        UntilClosed(process::standard_output()?),
    )?;
    let [added, removed, changed] = [report.added, report.removed, report.changed].map(thousands);
    say(format_args!("{added} added, {removed} removed, {changed} changed"));
    Ok(if report.is_same { Status::Success } else { Status::Differences })
}
