//! `digestmap explain`.

use std::io::Write;
use std::path::{MAIN_SEPARATOR, PathBuf};

use anyhow::{Result, ensure};
use digestmap::{Value, ValueKind};
use digestmap_jobs::Values;
use digestmap_jobs::internal::choices::VALUES;
use digestmap_jobs::internal::lists;
use digestmap_lists::{Batch, Verdict, Word};
use digestmap_support::json;

use crate::flags::{ListArgs, one_of};
use crate::print::messages::warn;
use crate::print::output::{Output, unless_cut_short};
use crate::print::{records, summaries};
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

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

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
    let mut options = args.reading.options().resolve(threads)?;
    // A fault is one more verdict, so reading goes on after it.
    let allows_faults = std::mem::replace(&mut options.skip_bad, true);
    options.explain = true;
    options.value_column.clone_from(&args.value_column);
    options.values = match args.values {
        Values::Count => Some(ValueKind::Count),
        Values::Label => Some(ValueKind::Label),
        _ => None,
    };
    ensure!(
        options.values.is_some() || args.value_column.is_none(),
        "--value-column needs --values count or --values label"
    );
    let (mut output, mut taken, mut faults) = (Output::new()?, 0, 0);
    let (mut has_taken, mut has_fault) = (false, false);
    for path in &args.lists {
        let read = lists::read(path, &options, |batch| {
            for word in batch.words() {
                has_taken |= matches!(word.verdict, Verdict::Taken(_));
                has_fault |= matches!(word.verdict, Verdict::Fault(_));
                print(&mut output.buffer, batch, word, args)?;
                output.end_line(b'\n')?;
            }
            output.flush()
        });
        let Some(report) = unless_cut_short(read)? else {
            return Ok(Status::cut_short(has_taken, has_fault && !allows_faults));
        };
        summaries::of_list(&lists::name(path), "digest", &report);
        lists::warnings(&report).for_each(warn);
        (taken, faults) = (taken + report.digests, faults + report.skipped);
    }
    Ok(if faults > 0 && !allows_faults { Status::Failure } else { Status::selected(taken) })
}

fn print(out: &mut Vec<u8>, batch: &Batch, word: &Word, args: &Args) -> std::io::Result<()> {
    let (verdict, member, detail, is_guess) = match &word.verdict {
        Verdict::Taken(algorithm) => ("taken", "algorithm", algorithm.name(), false),
        Verdict::LeftOut { reason, is_guess, .. } => {
            ("left-out", "reason", reason.name(), *is_guess)
        }
        Verdict::Fault(cause) => ("fault", "cause", cause.as_str(), false),
        _ => ("fault", "cause", "", false),
    };
    let is_labelled_by_file =
        args.values == Values::Source && matches!(word.verdict, Verdict::Taken(_));
    let source = is_labelled_by_file.then(|| batch.file().replace(MAIN_SEPARATOR, "/"));
    let value = source
        .as_deref()
        .or(word.label.as_deref())
        .map(Value::Label)
        .or(word.count.map(Value::Count));
    if !args.json {
        let mark = if is_guess { "?" } else { "" };
        write!(out, "{}:{}\t{}\t{verdict}{mark}\t{detail}", batch.file(), word.line, word.text)?;
        records::push_value(out, value);
        return Ok(());
    }
    write!(out, "{{\"line\":{},\"guess\":{is_guess}", word.line)?;
    records::push_member(out, "file", batch.file_bytes());
    for (name, text) in [("word", &*word.text), ("verdict", verdict), (member, detail)] {
        records::push_member(out, name, text.as_bytes());
    }
    json::push_value(out, value);
    write!(out, "}}")
}
