//! The flags of `build`.

use std::path::PathBuf;

use clap::ValueEnum;

use crate::input::ListArgs;
use crate::settings::parse_memory;

const EXAMPLE: &str = "\
Examples:
  digestmap build NSRL.db malware.csv.gz -o known.dmap
  digestmap build pwned-ranges/ --values count --memory 1G -o pwned.dmap
  digestmap build known.dmap new.txt --remove retired.txt -o known.dmap";

/// Compile lists into an index
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Files, folders, archives, databases or indexes; `-` is standard input
    #[arg(required = true, value_name = "LIST")]
    pub lists: Vec<PathBuf>,

    /// The index to write; it may be one of the lists
    #[arg(short, long, value_name = "INDEX")]
    pub output: PathBuf,

    /// Replace the output even if it is not an index
    #[arg(long)]
    pub force: bool,

    /// Leave out the keys of this list; may be repeated
    #[arg(long, value_name = "LIST")]
    pub remove: Vec<PathBuf>,

    /// Keep only keys that are in this list too; may be repeated
    #[arg(long, value_name = "LIST")]
    pub intersect: Vec<PathBuf>,

    /// Accept a list that has no digests
    #[arg(long)]
    pub allow_empty: bool,

    /// Print no progress or summary
    #[arg(short, long)]
    pub quiet: bool,

    /// The most memory to use, from 128M up [default: half of the machine's or the container's]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    pub memory: Option<u64>,

    /// Where keys beyond --memory wait [default: beside the output]
    #[arg(long, value_name = "DIR")]
    pub temp_dir: Option<PathBuf>,

    /// What the keys are [default: digests, or as in an index among the lists]
    #[arg(long, value_name = "KIND", help_heading = STORED)]
    pub keys: Option<KeysArg>,

    /// What to store for each key [default: none, or as in an index among the lists]
    #[arg(long, value_name = "KIND", help_heading = STORED)]
    pub values: Option<ValuesArg>,

    /// The column or JSON key that holds the values, instead of the format's natural one
    #[arg(long, value_name = "NAME", help_heading = STORED)]
    pub value_column: Option<String>,

    /// Which value a key keeps when it is listed more than once
    #[arg(long, value_name = "RULE", default_value = "last", help_heading = STORED)]
    pub on_conflict: ConflictArg,

    /// Store only the first 16 bytes of longer digests
    #[arg(long, help_heading = STORED)]
    pub truncate: bool,

    /// Spend 1.2 more bytes per key to make misses faster; answers stay exact
    #[arg(long, help_heading = STORED)]
    pub filter: bool,

    /// Store a note, such as the source, release or licence; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_meta, help_heading = STORED)]
    pub meta: Vec<(String, String)>,

    #[command(flatten)]
    pub reading: ListArgs,
}

const STORED: &str = "What is stored";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum KeysArg {
    /// Digests, stored exactly
    Digests,
    /// Any text, one key per line or cell, stored as its 128-bit hash
    Text,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ValuesArg {
    /// Nothing: the index is a set
    None,
    /// A whole number
    Count,
    /// Text
    Label,
    /// As a label, the name of the file that listed the key
    Source,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ConflictArg {
    /// The last, in input order
    Last,
    /// The first
    First,
    /// The largest count
    Max,
    /// The sum of the counts; a key with no count counts as 1
    Sum,
    /// All of the distinct labels, in order, with ` | ` between them
    Join,
    /// Fail if the values differ
    Error,
}

fn parse_meta(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) =
        text.split_once('=').filter(|(key, _)| !key.is_empty()).ok_or("expected KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}
