//! The flags for reading lists, which `build`, `query` and `explain` have.

use crate::choices::{FORMATS, parse_date, reasons};
use digestmap::Algorithm;
use digestmap_jobs::{Format, ListOptions, Reason};

use super::one_of;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading lists")]
pub struct ListArgs {
    /// Read only these algorithms; with `ntlm`, 32 hex digits are NTLM
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub algo: Vec<Algorithm>,

    /// Take the keys from this column (name or number) or JSON key; repeatable
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,

    /// Leave out damaged digests and go on, instead of stopping at the first
    #[arg(long)]
    skip_bad: bool,

    /// Take digests that were left out for these reasons, which `explain` shows
    #[arg(long, value_name = "REASON", value_delimiter = ',', value_parser = one_of(&reasons()), hide_possible_values = true)]
    take: Vec<Reason>,

    /// Leave out STIX and MISP indicators that were not in force on this date
    #[arg(long, value_name = "DATE", value_parser = parse_date)]
    active_on: Option<std::time::SystemTime>,

    /// Read the lists in this format, instead of the one detected
    #[arg(long, value_parser = one_of(FORMATS))]
    format: Option<Format>,

    /// Read an SQLite database with this query
    #[arg(long, value_name = "QUERY")]
    sql: Option<String>,
}

impl ListArgs {
    pub fn options(&self) -> ListOptions {
        let mut options = ListOptions::default();
        options.algorithms.clone_from(&self.algo);
        options.columns.clone_from(&self.column);
        options.skip_bad = self.skip_bad;
        options.take.clone_from(&self.take);
        options.active_on = self.active_on;
        options.format = self.format;
        options.sql.clone_from(&self.sql);
        options
    }
}
