//! The indexes that `query` and `scan` ask.

use std::path::{Path, PathBuf};

use anyhow::Result;
use digestmap_match::{Connection, Lists};

use crate::messages::warn;

#[derive(clap::Args)]
#[command(next_help_heading = "Several indexes, and servers")]
pub struct IndexArgs {
    /// Ask this index or URL too, and select what any has; may be repeated
    #[arg(short = 'i', long = "index", value_name = "INDEX")]
    pub more: Vec<PathBuf>,

    /// Never select what this index or URL has; may be repeated
    #[arg(long, value_name = "INDEX")]
    pub unless: Vec<PathBuf>,

    /// Add every match, as index, algorithm and value, each after a tab [default: with -i]
    #[arg(long)]
    pub details: bool,

    /// For a URL: send the bearer token in this file [default: $DIGESTMAP_TOKEN, if set]
    #[cfg(feature = "serve")]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// For a URL: how long to wait for each answer; a request is tried four times
    #[cfg(feature = "serve")]
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..))]
    timeout: u16,
}

impl IndexArgs {
    /// Runs `job` on the indexes. If one was overwritten meanwhile, that is the result.
    pub fn with<T>(
        &self,
        first: Option<&Path>,
        prints_values: bool,
        job: impl FnOnce(&Lists) -> Result<T>,
    ) -> Result<T> {
        let selecting: Vec<_> =
            first.map(Path::to_owned).into_iter().chain(self.more.clone()).collect();
        #[allow(unused_mut)]
        let mut connection = Connection::default();
        #[cfg(feature = "serve")]
        if selecting.iter().chain(&self.unless).any(|location| digestmap_match::is_url(location)) {
            connection.token = crate::settings::token(self.token_file.as_deref())?;
            connection.timeout = std::time::Duration::from_secs(self.timeout.into());
        }
        let mut lists = Lists::open(&selecting, &self.unless, &connection)?;
        lists.wants_values = prints_values;
        let result = job(&lists);
        lists.warnings().iter().for_each(warn);
        lists.check().and(result)
    }
}
