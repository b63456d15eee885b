//! `digestmap info`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use digestmap::Index;
use digestmap_support::local::LocalIndex;

use digestmap_support::escape::printable;
use digestmap_support::json;

use crate::print::writer::Writer;
use crate::status::Status;
use digestmap_support::words::{counted, thousands};

/// Describe an index: its tables, values, size and metadata
#[derive(clap::Args)]
#[command(after_help = "Example:\n  digestmap info known.dmap --json")]
pub struct Args {
    /// The index to describe
    index: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Status> {
    let local = LocalIndex::open(&args.index)?;
    let index = local.index();
    let mut out = Vec::new();
    if args.json {
        json::push(&mut out, &json::describe(index));
        out.push(b'\n');
    } else {
        describe(index, &mut out)?;
    }
    local.check()?;
    Writer::all(out).map(|_| Status::Success)
}

fn describe(index: &Index, out: &mut Vec<u8>) -> std::io::Result<()> {
    let (keys, bytes) = (index.len() as u64, index.as_bytes().len() as u64);
    let per_key = if keys > 0 {
        format!(" ({:.2} per key)", bytes as f64 / keys as f64)
    } else {
        String::new()
    };
    writeln!(out, "format  version {}", index.format_version())?;
    writeln!(out, "size    {}{per_key}", counted(bytes, "byte"))?;
    writeln!(out, "keys    {}", thousands(keys))?;
    writeln!(out, "values  {}", index.value_kind().map_or("none", json::kind_name))?;
    for table in index.tables() {
        let keys = counted(table.len() as u64, "key");
        let truncated = if table.is_truncated() { ", truncated" } else { "" };
        let filter = if table.has_filter() { ", with a filter" } else { "" };
        let ordered = if table.is_ordered() { ", ordered" } else { "" };
        writeln!(
            out,
            "table   {}: {keys} of {} bytes{truncated}{ordered}{filter}",
            table.algorithm(),
            table.record_len()
        )?;
    }
    index.metadata().try_for_each(|(key, value)| {
        writeln!(out, "meta    {}={}", printable(key.as_bytes()), printable(value.as_bytes()))
    })
}
