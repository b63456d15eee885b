//! The flags of `build`. Each has one sentence of help, and `docs/command-line.md` has the detail.

use std::path::PathBuf;

use crate::choices::{CONFLICTS, KEYS, VALUES, parse_memory, warning_kinds};
use digestmap_jobs::{BuildOptions, KeyKind, OnConflict, Values, WarningKind};

use crate::flags::{ListArgs, one_of};

const EXAMPLE: &str = "\
Examples:
  digestmap build NSRL.db malware.csv.gz -o known.dmap
  digestmap build pwned-ranges/ --values count --ordered --memory 1G -o pwned.dmap
  digestmap build known.dmap new.txt --remove retired.txt -o known.dmap
  digestmap build feeds/ --values source+label --strict --deny ours.dmap --json -o malware.dmap

The manual describes each flag (docs/command-line.md) and each kind of list (docs/inputs.md).";

const GATE: &str = "Unattended builds";
const RARE: &str = "Less common options";

/// Compile lists into an index
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Files, folders, archives, databases or indexes; `-` is standard input
    #[arg(required = true, value_name = "LIST")]
    pub lists: Vec<PathBuf>,

    /// Write the index here; it may be one of the lists
    #[arg(short, long, value_name = "INDEX")]
    pub output: PathBuf,

    /// Store a value for each key
    #[arg(long, value_name = "KIND", value_parser = one_of(VALUES))]
    values: Option<Values>,

    /// Group the keys by prefix: faster lookups, and Pwned Passwords' range API
    #[arg(long)]
    ordered: bool,

    /// Leave out the keys of this list; may be repeated
    #[arg(long, value_name = "LIST")]
    pub remove: Vec<PathBuf>,

    /// Keep only keys that are in this list too; may be repeated
    #[arg(long, value_name = "LIST")]
    pub intersect: Vec<PathBuf>,

    /// Apply this delta from `digestmap diff`; may be repeated
    #[arg(long, value_name = "DELTA")]
    patch: Vec<PathBuf>,

    /// Use at most this much memory, such as 4G [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    memory: Option<u64>,

    /// Print no progress or summary
    #[arg(short, long)]
    pub quiet: bool,

    /// Fail, and keep the old index, if there is any warning
    #[arg(long, help_heading = GATE)]
    strict: bool,

    /// Let --strict pass warnings of these kinds
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = one_of(&warning_kinds()), hide_possible_values = true, help_heading = GATE)]
    tolerate: Vec<WarningKind>,

    /// Likewise, if the new index has a key of this list; may be repeated
    #[arg(long, value_name = "LIST", help_heading = GATE)]
    pub deny: Vec<PathBuf>,

    /// Warn if a table loses more of its keys than this [default: 50]
    #[arg(long, value_name = "PERCENT", value_parser = |text: &str| text.trim_end_matches('%').parse::<f64>(), help_heading = GATE)]
    max_shrink: Option<f64>,

    /// Print a report as one JSON object, even if the build fails
    #[arg(long, help_heading = GATE)]
    pub json: bool,

    #[command(flatten)]
    reading: ListArgs,

    /// Take the values from this column or JSON key
    #[arg(long, value_name = "NAME", help_heading = RARE)]
    value_column: Option<String>,

    /// Choose the value of a key that is listed twice
    #[arg(long, value_name = "RULE", default_value = "last", value_parser = one_of(CONFLICTS), help_heading = RARE)]
    on_conflict: OnConflict,

    /// With `join`, keep only the first N labels of a key, and then `…`
    #[arg(long, value_name = "N", help_heading = RARE)]
    max_labels: Option<usize>,

    /// What the keys are
    #[arg(long, value_name = "KIND", value_parser = one_of(KEYS), help_heading = RARE)]
    keys: Option<KeyKind>,

    /// Store only the first 16 bytes of longer digests
    #[arg(long, help_heading = RARE)]
    truncate: bool,

    /// Spend 1.2 more bytes per key to make misses faster; answers stay exact
    #[arg(long, help_heading = RARE)]
    filter: bool,

    /// Store a note, such as the source or licence; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_meta, help_heading = RARE)]
    meta: Vec<(String, String)>,

    /// Keep what exceeds --memory here [default: beside the output]
    #[arg(long, value_name = "DIR", help_heading = RARE)]
    temp_dir: Option<PathBuf>,

    /// Accept a list that has no digests
    #[arg(long, help_heading = RARE)]
    allow_empty: bool,

    /// Replace the output even if it is not an index
    #[arg(long, help_heading = RARE)]
    force: bool,
}

impl Args {
    pub fn options(&self, threads: usize) -> BuildOptions {
        let mut options = BuildOptions::default();
        options.reading = self.reading.options();
        options.remove.clone_from(&self.remove);
        options.intersect.clone_from(&self.intersect);
        options.patch.clone_from(&self.patch);
        options.keys = self.keys;
        options.values = self.values;
        options.value_column.clone_from(&self.value_column);
        options.on_conflict = self.on_conflict;
        options.max_labels = self.max_labels;
        options.strict = self.strict;
        options.tolerate.clone_from(&self.tolerate);
        options.deny.clone_from(&self.deny);
        options.max_shrink = self.max_shrink;
        options.truncate = self.truncate;
        options.filter = self.filter;
        options.ordered = self.ordered;
        options.meta.clone_from(&self.meta);
        options.allow_empty = self.allow_empty;
        options.force = self.force;
        options.memory = self.memory;
        options.temp_dir.clone_from(&self.temp_dir);
        options.threads = Some(threads);
        options
    }
}

fn parse_meta(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) =
        text.split_once('=').filter(|(key, _)| !key.is_empty()).ok_or("expected KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}
