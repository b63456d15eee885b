//! The flags of `query`.

use std::ffi::OsString;
use std::path::PathBuf;

use digestmap::Algorithm;

use crate::flags::IndexArgs;
use crate::flags::ListArgs;

const EXAMPLE: &str = "\
Examples:
  digestmap query known.dmap d41d8cd98f00b204e9800998ecf8427e
  sha256sum *.exe | digestmap query -v known.dmap
  digestmap query malware.dmap -i case.dmap -f report.csv --json
  digestmap query pwned.dmap --hash sha1 --all";

/// Print the digests, or the lines of a list, that are in an index
///
/// A value follows its line after a tab. A row with several digests is in the index if any is.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "digestmap query [OPTIONS] <INDEX> [DIGEST]...")]
pub struct Args {
    /// The index to ask, or the URL of a `digestmap serve` or a hashlookup server
    #[arg(required_unless_present = "more")]
    pub index: Option<PathBuf>,

    /// Digests such as `D` or `sha256:D`, or text keys for an index of those [default: standard input's]
    #[arg(value_name = "DIGEST")]
    pub digests: Vec<OsString>,

    /// Look up the digests of this list; `-` is standard input; may be repeated
    #[arg(short, long, value_name = "LIST")]
    pub file: Vec<PathBuf>,

    /// Hash each line first, with ntlm, sha1 or another, and print its digest in its place
    ///
    /// For passwords. They are never printed, and a terminal does not echo them.
    #[arg(long, value_name = "ALGO", conflicts_with = "ListArgs")]
    pub hash: Option<Algorithm>,

    /// Select what is not in the index
    #[arg(short = 'v', long)]
    pub invert: bool,

    /// Answer every line, with `found`, `absent` or (for --unless) `allowed` and a tab before it
    #[arg(long, conflicts_with_all = ["invert", "count", "quiet"])]
    pub all: bool,

    /// Print only how many were selected
    #[arg(short, long, conflicts_with = "json")]
    pub count: bool,

    /// Print nothing, and stop at the first that is selected
    #[arg(short, long)]
    pub quiet: bool,

    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub indexes: IndexArgs,

    #[command(flatten)]
    pub reading: ListArgs,
}
