//! `digestmap dump`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use digestmap::{Algorithm, Table};
use digestmap_jobs::internal::{LocalIndex, algorithms, narrow};
use digestmap_support::walk::Walk;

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
/// The memory for labels that are about to be printed.
const LABEL_MEMORY: usize = 24 << 20;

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

    /// Where a large index is sorted, unless it is ordered [default: the system's temporary folder]
    #[arg(long, value_name = "DIR", requires = "sorted")]
    temp_dir: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Status> {
    let index = LocalIndex::verified(&args.index)?;
    let printed = print(&index, args);
    index.check().and(printed).map(|()| Status::Success)
}

fn print(index: &LocalIndex, args: &Args) -> Result<()> {
    let release = || index.index().release();
    let tables = tables(index, args)?;
    let are_ordered = args.sorted && tables.iter().all(Table::is_ordered);
    // Sorted tables are merged, so each needs its share of the memory at once.
    let memory = LABEL_MEMORY / if are_ordered { tables.len().max(1) } else { 1 };
    let lines = tables.iter().map(|&table| {
        let walk = Walk::new(index.index(), table, memory, &release);
        let walk = if are_ordered { walk.sorted()? } else { walk };
        Ok(Lines { index, algorithm: table.algorithm(), walk, json: args.json, line: Vec::new() })
    });
    let lines = lines.collect::<Result<Vec<_>>>()?;
    if args.sorted && !are_ordered {
        return sort_and_print(index, lines, args);
    }
    let check = || index.check();
    let mut output = Output::checked(&check)?;
    let take = |line: &mut Vec<u8>| {
        output.buffer.append(line);
        output.end_line(b'\n')
    };
    if are_ordered { merge(lines, take) } else { in_turn(lines, take) }?;
    output.flush()
}

/// The tables to print.
fn tables<'a>(index: &'a LocalIndex, args: &Args) -> Result<Vec<Table<'a>>> {
    let mut tables = Vec::new();
    for algorithm in narrow(&algorithms(index.index()), &args.algo)? {
        let table = index.index().table(algorithm)?;
        if algorithm == Algorithm::TEXT {
            warn("an index of text keys holds only their hashes, and those are what is printed");
        } else if table.is_truncated() && !table.is_empty() {
            warn(format_args!(
                "the {algorithm} digests are truncated to 16 bytes; they are not MD5"
            ));
        }
        tables.push(table);
    }
    Ok(tables)
}

fn sort_and_print(index: &LocalIndex, lines: Vec<Lines<'_>>, args: &Args) -> Result<()> {
    let folder = args.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
    let failed = |error| output::cannot_sort(error, &folder);
    let mut sorter = LineSorter::new(SORT_MEMORY, folder.clone());
    in_turn(lines, |line| {
        line.push(b'\n');
        sorter.push(line).map_err(failed)
    })?;
    index.check()?;
    let mut out = BufWriter::with_capacity(64 << 10, std::io::stdout().lock());
    sorter.finish(&mut out).and_then(|()| out.flush()).map_err(failed)
}

/// The lines of one table.
struct Lines<'a> {
    index: &'a LocalIndex,
    algorithm: Algorithm,
    walk: Walk<'a>,
    json: bool,
    line: Vec<u8>,
}

impl Lines<'_> {
    /// Puts the next line in `self.line`, if there is one.
    fn advance(&mut self) -> Result<bool> {
        let step = self.walk.step().map_err(|error| self.index.named(error))?;
        let Some((record, value)) = step else { return Ok(false) };
        self.line.clear();
        if self.json {
            records::open_object(&mut self.line, (self.algorithm, record), value);
            self.line.push(b'}');
        } else {
            records::push_hex(&mut self.line, record);
            records::push_value(&mut self.line, value);
        }
        Ok(true)
    }
}

fn in_turn(tables: Vec<Lines<'_>>, mut take: impl FnMut(&mut Vec<u8>) -> Result<()>) -> Result<()> {
    for mut lines in tables {
        while lines.advance()? {
            take(&mut lines.line)?;
        }
    }
    Ok(())
}

/// Takes the lines in byte order, from tables that each give theirs so.
fn merge(tables: Vec<Lines<'_>>, mut take: impl FnMut(&mut Vec<u8>) -> Result<()>) -> Result<()> {
    let mut left = Vec::new();
    for mut lines in tables {
        if lines.advance()? {
            left.push(lines);
        }
    }
    while let Some(least) = (0..left.len()).min_by_key(|&i| &left[i].line) {
        take(&mut left[least].line)?;
        if !left[least].advance()? {
            left.remove(least);
        }
    }
    Ok(())
}
