//! `digestmap dump`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use digestmap::{Algorithm, Index};
use digestmap_support::escape;
use digestmap_support::sort::LineSorter;

use crate::messages::warn;
use crate::output::{self, Output};
use crate::{Status, open};

const EXAMPLE: &str = "\
Example:
  comm -13 <(digestmap dump --sorted old.dmap) <(digestmap dump --sorted new.dmap)";

/// Lines beyond this are sorted on disk.
const SORT_MEMORY: usize = 64 << 20;
/// Records between two releases of the pages that have been read.
const RELEASE_EVERY: usize = 1 << 16;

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
    let index = open::verified(&args.index)?;
    if args.sorted {
        let folder = args.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        let failed = |error| {
            output::failure(
                error,
                format!("cannot sort in {}, or write the results", escape::path(&folder)),
            )
        };
        let mut sorter = LineSorter::new(SORT_MEMORY, folder.clone());
        for_each_line(&index, args, |line| {
            line.push(b'\n');
            sorter.push(line).map_err(failed)
        })?;
        let mut out = BufWriter::with_capacity(64 << 10, std::io::stdout().lock());
        sorter.finish(&mut out).and_then(|()| out.flush()).map_err(failed)?;
    } else {
        let mut output = Output::new()?;
        for_each_line(&index, args, |line| {
            output.buffer.append(line);
            output.end_line(b'\n')
        })?;
        output.flush()?;
    }
    Ok(Status::Success)
}

fn for_each_line(
    index: &Index,
    args: &Args,
    mut take: impl FnMut(&mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let mut line = Vec::new();
    for algorithm in open::narrow(&open::algorithms(index), &args.algo)? {
        let table = index.table(algorithm)?;
        if algorithm == Algorithm::TEXT {
            warn("an index of text keys holds only their hashes, and those are what is printed");
        } else if table.is_truncated() && !table.is_empty() {
            warn(format_args!(
                "the {algorithm} digests are truncated to 16 bytes; they are not MD5"
            ));
        }
        for (slot, record) in table.records().enumerate() {
            let value = if index.value_kind().is_some() { table.value_at(slot)? } else { None };
            line.clear();
            if args.json {
                output::open_object(&mut line, record, algorithm, value);
                line.extend_from_slice(if table.is_truncated() {
                    b",\"truncated\":true}"
                } else {
                    b"}"
                });
            } else {
                output::push_hex(&mut line, record);
                output::push_value(&mut line, value);
            }
            take(&mut line)?;
            if slot % RELEASE_EVERY == 0 {
                index.release();
            }
        }
    }
    Ok(())
}
