//! `digestmap dump`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_jobs::internal::{LocalIndex, algorithms, narrow};
use digestmap_support::escape;
use digestmap_support::watched::OwnedValue;

use crate::print::messages::warn;
use crate::print::output::{self, Output};
use crate::print::records;
use crate::print::sort::LineSorter;
use crate::status::Status;

const EXAMPLE: &str = "\
Example:
  comm -13 <(digestmap dump --sorted old.dmap) <(digestmap dump --sorted new.dmap)";

/// Lines beyond this are sorted on disk.
const SORT_MEMORY: usize = 64 << 20;

/// Print every digest of an index, in lower-case hex, with its value after a tab
///
/// The index is verified first, so a damaged one prints nothing.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The index to print
    index: PathBuf,

    /// Print only these algorithms' digests
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    algo: Vec<Algorithm>,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    /// Print in byte order, as `LC_ALL=C sort` would
    #[arg(long)]
    sorted: bool,

    /// Where a large index is sorted [default: the system's temporary folder]
    #[arg(long, value_name = "DIR", requires = "sorted")]
    temp_dir: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Status> {
    let index = LocalIndex::verified(&args.index)?;
    let printed = print(&index, args);
    index.check().and(printed).map(|()| Status::Success)
}

fn print(index: &LocalIndex, args: &Args) -> Result<()> {
    if args.sorted {
        let folder = args.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        let failed = |error| {
            output::failure(
                error,
                format!("cannot sort in {}, or write the results", escape::path(&folder)),
            )
        };
        let mut sorter = LineSorter::new(SORT_MEMORY, folder.clone());
        for_each_line(index, args, |line| {
            line.push(b'\n');
            sorter.push(line).map_err(failed)
        })?;
        index.check()?;
        let mut out = BufWriter::with_capacity(64 << 10, std::io::stdout().lock());
        sorter.finish(&mut out).and_then(|()| out.flush()).map_err(failed)?;
    } else {
        let check = || index.check();
        let mut output = Output::checked(&check)?;
        for_each_line(index, args, |line| {
            output.buffer.append(line);
            output.end_line(b'\n')
        })?;
        output.flush()?;
    }
    Ok(())
}

fn for_each_line(
    index: &LocalIndex,
    args: &Args,
    mut take: impl FnMut(&mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let mut line = Vec::new();
    for algorithm in narrow(&algorithms(index.index()), &args.algo)? {
        let table = index.index().table(algorithm)?;
        if algorithm == Algorithm::TEXT {
            warn("an index of text keys holds only their hashes, and those are what is printed");
        } else if table.is_truncated() && !table.is_empty() {
            warn(format_args!(
                "the {algorithm} digests are truncated to 16 bytes; they are not MD5"
            ));
        }
        index.for_each(&table, |slot, record| {
            let value = index.value(&table, slot)?;
            let value = value.as_ref().map(OwnedValue::as_value);
            line.clear();
            if args.json {
                records::open_object(&mut line, (algorithm, record), value);
                line.push(b'}');
            } else {
                records::push_hex(&mut line, record);
                records::push_value(&mut line, value);
            }
            take(&mut line)
        })?;
    }
    Ok(())
}
