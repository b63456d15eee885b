//! Reading a list, for `build`, `query` and `explain`.

use std::path::Path;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use digestmap::Algorithm;
use digestmap_lists::{Batch, Format, Input, Options, Prepared, Reason, Report};
use digestmap_support::escape;
use digestmap_support::system::process::standard_input;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading lists")]
pub struct ListArgs {
    /// Take only these algorithms, and take unnamed digests of their lengths to be theirs
    ///
    /// md5, sha1, sha224, sha256, sha384, sha512, ntlm, blake3, sha3-256 and the like, or
    /// NAME:BYTES for any other.
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub algo: Vec<Algorithm>,

    /// The lists' format, instead of the one detected
    #[arg(long)]
    format: Option<FormatArg>,

    /// The column or JSON key that holds the keys, by name or by number from 1; may be repeated
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,

    /// The query that reads an SQLite database
    #[arg(long, value_name = "QUERY")]
    sql: Option<String>,

    /// Take the words that would be left out for these reasons
    #[arg(long, value_name = "REASON", value_delimiter = ',', value_parser = reasons())]
    take: Vec<Reason>,

    /// Leave out damaged words and go on, instead of stopping at the first
    #[arg(long)]
    skip_bad: bool,
}

fn reasons() -> impl TypedValueParser<Value = Reason> {
    let names =
        Reason::optional().map(|reason| PossibleValue::new(reason.name()).help(reason.to_string()));
    PossibleValuesParser::new(names).try_map(|name| {
        Reason::optional().find(|reason| reason.name() == name).ok_or("no such reason")
    })
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatArg {
    /// One digest per line, in any usual shape
    Lines,
    /// A table with commas, semicolons or bars
    Csv,
    /// A table with tabs
    Tsv,
    /// JSON or JSON Lines
    Json,
    /// Binary digests of one --algo, end to end
    Raw,
    /// Digests in base64, in lines, a table or JSON
    Base64,
    /// Free text, in which a digest may stand anywhere
    Text,
}

impl ListArgs {
    pub fn options(&self, threads: usize) -> Result<Options> {
        for (i, one) in self.algo.iter().enumerate() {
            let twin = self.algo[..i]
                .iter()
                .find(|other| other.digest_len() == one.digest_len() && *other != one);
            if let Some(twin) = twin {
                anyhow::bail!(
                    "--algo: {twin} and {one} have the same length, and an index has one table per length"
                );
            }
            ensure!(
                *one != Algorithm::TEXT,
                "--algo: for keys that are not digests, build with --keys text"
            );
        }
        let mut options = Options::default();
        options.algorithms.clone_from(&self.algo);
        options.columns.clone_from(&self.column);
        options.sql.clone_from(&self.sql);
        options.take.clone_from(&self.take);
        options.skip_bad = self.skip_bad;
        options.threads = threads;
        options.format = self.format.map(|format| match format {
            FormatArg::Lines => Format::Lines,
            FormatArg::Csv => Format::Csv,
            FormatArg::Tsv => Format::Tsv,
            FormatArg::Json => Format::Json,
            FormatArg::Raw => Format::Raw,
            FormatArg::Base64 => Format::Base64,
            FormatArg::Text => Format::Text,
        });
        Ok(options)
    }
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn name(path: &Path) -> String {
    if is_standard_input(path) { "(standard input)".to_owned() } else { escape::path(path) }
}

/// Whether all of it is there already, so that reading never waits for a writer.
pub fn is_stored(path: &Path) -> bool {
    match is_standard_input(path) {
        true => {
            standard_input().and_then(|file| file.metadata()).is_ok_and(|found| found.is_file())
        }
        false => path.is_file() || path.is_dir(),
    }
}

pub fn read(
    path: &Path,
    options: &Options,
    mut sink: impl FnMut(&Batch) -> Result<()>,
) -> Result<Report> {
    read_prepared(path, options, &|_, _| {}, &mut |batch, _| sink(batch))
}

pub fn read_prepared(
    path: &Path,
    options: &Options,
    prepare: &(dyn Fn(&Batch, &mut Prepared) + Sync),
    sink: &mut dyn FnMut(&Batch, &mut Prepared) -> Result<()>,
) -> Result<Report> {
    let (name, mut stdin) = (name(path), std::io::stdin());
    let input =
        if is_standard_input(path) { Input::Stream(&name, &mut stdin) } else { Input::Path(path) };
    digestmap_lists::read_prepared(input, options, prepare, sink)
}
