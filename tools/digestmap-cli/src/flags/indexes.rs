//! The flags that name the indexes and servers which `query` and `scan` ask.

use std::path::{Path, PathBuf};

use anyhow::Result;
use digestmap_jobs::{IndexOptions, Indexes};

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
    /// The indexes that select: the command's `first` word if it is one, then each `-i`.
    pub fn selecting(&self, first: Option<&Path>) -> Vec<PathBuf> {
        first.map(Path::to_owned).into_iter().chain(self.more.clone()).collect()
    }

    /// Opens `selecting`, and the indexes of `--unless`. The token is read only if one is a server.
    pub fn open(&self, selecting: &[PathBuf]) -> Result<Indexes> {
        let mut options = IndexOptions::default();
        options.unless.clone_from(&self.unless);
        #[cfg(feature = "serve")]
        if selecting.iter().chain(&self.unless).any(|it| digestmap_support::inputs::is_url(it)) {
            options.token = super::token(self.token_file.as_deref())?;
            options.timeout = std::time::Duration::from_secs(self.timeout.into());
        }
        Ok(Indexes::open(selecting, &options)?)
    }
}
