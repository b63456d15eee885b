//! `digestmap dump`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use digestmap::{Algorithm, Table};
use digestmap_support::local::{LocalIndex, algorithms};
use digestmap_support::walk::Walk;
use digestmap_support::words::no_table;

use crate::flags::FormArgs;
use crate::print::messages::warn;
use crate::print::records::Key;
use crate::print::writer::Writer;
use crate::status::Status;

const EXAMPLE: &str = "\
Example:
  digestmap dump --sorted --algo md5 known.dmap > known.md5";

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

    #[command(flatten)]
    form: FormArgs,

    /// Print in byte order, as `LC_ALL=C sort` would
    #[arg(long)]
    sorted: bool,

    /// Where a large index is sorted, unless it is ordered [default: the system's temporary folder]
    #[arg(long, value_name = "DIR", requires = "sorted")]
    temp_dir: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Status> {
    let index = LocalIndex::verified(&args.index)?;
    let (tables, check) = (tables(&index, args)?, || index.check());
    let mut writer = args.form.writer(false, &Key::COLUMNS[..4])?.checked(&check);
    let printed = print(&index, &tables, args, &mut writer);
    writer.finish(check().and(printed)).map(|_| Status::Success)
}

/// The tables to print.
fn tables<'a>(index: &'a LocalIndex, args: &Args) -> Result<Vec<Table<'a>>> {
    let held = algorithms(index.index());
    if let Some(missing) = args.algo.iter().find(|wanted| !held.contains(wanted)) {
        bail!(no_table(*missing, &held));
    }
    let is_wanted =
        |table: &Table<'_>| args.algo.is_empty() || args.algo.contains(&table.algorithm());
    let tables = Vec::from_iter(index.index().tables().filter(is_wanted));
    for table in &tables {
        if table.algorithm() == Algorithm::TEXT {
            warn("an index of text keys holds only their hashes, and those are what is printed");
        } else if table.is_truncated() && !table.is_empty() {
            warn(format_args!(
                "the {} digests are truncated to 16 bytes; they are not MD5",
                table.algorithm()
            ));
        }
    }
    Ok(tables)
}

fn print(
    index: &LocalIndex,
    tables: &[Table<'_>],
    args: &Args,
    writer: &mut Writer<'_>,
) -> Result<()> {
    let release = || index.index().release();
    let are_ordered = args.sorted && tables.iter().all(Table::is_ordered);
    if args.sorted && !are_ordered {
        writer.sort(SORT_MEMORY, args.temp_dir.clone().unwrap_or_else(std::env::temp_dir));
    }
    // Ordered tables are merged, so each needs its share of the memory at once. Others go one by one.
    for group in tables.chunks(if are_ordered { tables.len().max(1) } else { 1 }) {
        let mut heads = Vec::new();
        for &table in group {
            let walk = Walk::new(index.index(), table, LABEL_MEMORY / group.len(), &release);
            heads.push((
                Vec::new(),
                if are_ordered { walk.sorted()? } else { walk },
                table.algorithm(),
            ));
        }
        // A head that is empty has yet to be read, and so is the least.
        while let Some(least) = (0..heads.len()).min_by_key(|&i| &heads[i].0) {
            let (head, walk, algorithm) = &mut heads[least];
            if !head.is_empty() && writer.write_rendered(head).is_break() {
                return Ok(());
            }
            head.clear();
            match walk.step().map_err(|error| index.named(error))? {
                Some((digest, value)) => writer.render(&Key::new(*algorithm, digest, value), head),
                None => drop(heads.remove(least)),
            }
        }
    }
    Ok(())
}
