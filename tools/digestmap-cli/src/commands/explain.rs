//! `digestmap explain`.

use std::path::{MAIN_SEPARATOR, PathBuf};

use anyhow::Result;
use digestmap_jobs::{ExplainOptions, Value, ValueKind, Values};
use digestmap_lists::Verdict;
use digestmap_support::inputs;
use digestmap_support::words::with_source;

use crate::choices::VALUES;
use crate::flags::{FormArgs, ListArgs, one_of};
use crate::print::messages::warn;
use crate::print::records::Explained;
use crate::print::summaries;
use crate::status::Status;

const EXAMPLE: &str = "\
Examples:
  digestmap explain report.md
  digestmap explain feeds/ | grep -v taken";

/// Print what `build` would make of each word of a list that has the form of a digest
///
/// A line is FILE:LINE, the word, the verdict (taken, left-out, left-out? for a guess, or fault)
/// and its algorithm, reason or cause, with tabs between. Nothing is built. The exit status is 2 if
/// there is a fault, and 1 if nothing is taken.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Files, folders, archives or databases; `-` is standard input
    #[arg(required = true, value_name = "LIST")]
    pub lists: Vec<PathBuf>,

    #[command(flatten)]
    form: FormArgs,

    /// Also print the value that each digest would get
    #[arg(long, value_name = "KIND", default_value = "none", value_parser = one_of(VALUES))]
    values: Values,

    /// The column or JSON key that holds the values
    #[arg(long, value_name = "NAME")]
    value_column: Option<String>,

    #[command(flatten)]
    reading: ListArgs,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let mut options = ExplainOptions::default();
    (options.reading, options.threads) = (args.reading.options(), Some(threads));
    options.value_column.clone_from(&args.value_column);
    options.values = match args.values {
        Values::Count => Some(ValueKind::Count),
        Values::Label | Values::SourceAndLabel => Some(ValueKind::Label),
        _ => None,
    };
    let mut writer = args.form.writer(false, &Explained::COLUMNS)?;
    let (mut has_taken, mut has_fault) = (false, false);
    let explained = args.lists.iter().try_for_each(|path| {
        let report = digestmap_jobs::explain(path, &options, |batch| {
            let source = matches!(args.values, Values::Source | Values::SourceAndLabel)
                .then(|| batch.file().replace(MAIN_SEPARATOR, "/"));
            for word in batch.words() {
                has_taken |= matches!(word.verdict, Verdict::Taken(_));
                has_fault |= matches!(word.verdict, Verdict::Fault(_));
                let own = Value::Label(word.label.as_deref().unwrap_or_default());
                let source = source.as_ref().map(|source| with_source(source, own));
                writer.write(b"", &Explained { batch, word, source: source.as_deref() })?;
            }
            writer.flush()
        })?;
        summaries::of_list(&inputs::name(path), "digest", &report.list);
        report.warnings.iter().for_each(warn);
        (has_taken, has_fault) =
            (has_taken || report.list.digests > 0, has_fault || report.list.skipped > 0);
        anyhow::Ok(())
    });
    Ok(match writer.finish(explained)? {
        _ if has_fault && !options.reading.skip_bad => Status::Failure,
        Some(()) => Status::selected(has_taken.into()),
        None => Status::cut_short(has_taken, false),
    })
}
