//! `digestmap query`.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use digestmap::{Algorithm, Table, text_digest};
use digestmap_lists::Batch;
use digestmap_support::escape::excerpt;

use crate::input::{self, ListArgs};
use crate::messages::{counted, say, warn};
use crate::open::{self, ForLookups};
use crate::output::{self, Enough, Output};
use crate::{Status, ledger};

const EXAMPLE: &str = "\
Examples:
  digestmap query known.dmap d41d8cd98f00b204e9800998ecf8427e
  sha256sum *.exe | digestmap query -v known.dmap
  digestmap query known.dmap -f report.csv --json";

/// Print the digests, or the lines of a list, that are in an index
///
/// A value follows its line after a tab. A row with several digests is in the index if any is.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The index to ask
    index: PathBuf,

    /// Digests in hex, or text keys for an index of those [default: standard input's]
    #[arg(value_name = "DIGEST")]
    digests: Vec<OsString>,

    /// Look up the digests of this list; `-` is standard input; may be repeated
    #[arg(short, long, value_name = "LIST")]
    file: Vec<PathBuf>,

    /// Select what is not in the index
    #[arg(short = 'v', long)]
    invert: bool,

    /// Answer every line, with `found` or `absent` and a tab before it
    #[arg(long, conflicts_with_all = ["invert", "count", "quiet"])]
    all: bool,

    /// Print only how many were selected
    #[arg(short, long, conflicts_with = "json")]
    count: bool,

    /// Print nothing, and stop at the first that is selected
    #[arg(short, long)]
    quiet: bool,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    reading: ListArgs,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let index = ForLookups::open(&args.index)?;
    let mut options = args.reading.options(threads)?;
    options.assume = open::narrow(&open::algorithms(&index.index), &args.reading.algo)?;
    options.text_keys = options.assume == [Algorithm::TEXT];
    options.rows = true;
    let mut query =
        Query { args, index: &index, output: Output::new()?, selected: 0, slots: Vec::new() };

    index.expect(args.digests.len());
    for digest in &args.digests {
        let answered = query.argument(digest.as_encoded_bytes(), options.text_keys);
        query.output.flush().and(answered)?;
    }
    let implied = (args.digests.is_empty() && args.file.is_empty()).then(|| PathBuf::from("-"));
    if implied.is_some() && std::io::stdin().is_terminal() {
        say("reading digests from the terminal; end with Ctrl-D");
    }
    for path in args.file.iter().chain(&implied) {
        let name = input::name(path);
        let report = input::read(path, &options, |batch| {
            let answered = query.batch(batch).with_context(|| name.clone());
            query.output.flush().and(answered)
        })?;
        let is_blank = report.passed_over + report.skipped == 0 && report.left_out.is_empty();
        ensure!(
            report.digests > 0 || is_blank,
            "{name}: no digests to look up: {}",
            ledger::why_empty(&report)
        );
        ledger::warn_of_doubts(&report);
        if !args.quiet && args.reading.algo.is_empty() {
            ledger::say_left_out(&report);
        }
        if report.passed_over > 0 && !args.quiet {
            warn(format_args!(
                "{name}: passed over {} with no digest",
                counted(report.passed_over, "line")
            ));
        }
    }
    if args.count && !args.quiet {
        Output::all(format!("{}\n", query.selected))?;
    }
    Ok(Status::selected(query.selected))
}

struct Query<'a> {
    args: &'a Args,
    index: &'a ForLookups,
    output: Output,
    selected: u64,
    slots: Vec<Option<usize>>,
}

/// The digest that answers for a row.
#[derive(Clone, Copy)]
struct Answer<'a> {
    table: &'a Table<'a>,
    digest: &'a [u8],
    slot: Option<usize>,
}

impl Query<'_> {
    fn argument(&mut self, text: &[u8], is_text_key: bool) -> Result<()> {
        let index = &self.index.index;
        let (table, digest) = if is_text_key {
            (index.table(Algorithm::TEXT)?, text_digest(text).to_vec())
        } else {
            let digest = faster_hex::hex_decode_vec(text.trim_ascii()).unwrap_or_default();
            let table = index.table_of_len(digest.len()).map_err(|_| {
                match Algorithm::from_digest_len(digest.len()) {
                    Some(algorithm) => open::no_table(algorithm, &open::algorithms(index)),
                    None => anyhow!(
                        "\"{}\" is not a digest in hex; to look up a list's digests, pass -f",
                        excerpt(text)
                    ),
                }
            })?;
            (table, digest)
        };
        self.report(text, Answer { table: &table, digest: &digest, slot: table.slot(&digest)? })
    }

    fn batch(&mut self, batch: &Batch) -> Result<()> {
        let index = &self.index.index;
        self.index.expect(batch.rows().len());
        let mut groups: Vec<_> = batch
            .groups()
            .filter_map(|group| Some((group, index.table(group.algorithm()).ok()?)))
            .collect();
        groups.sort_by_key(|(group, _)| group.algorithm());

        // The longest digest that is found answers for its row; if none is, the longest.
        let mut answers: Vec<Option<Answer<'_>>> = vec![None; batch.rows().len()];
        for (group, table) in &groups {
            ensure!(
                !group.is_truncated(),
                "truncated digests cannot be looked up; try `build --intersect`"
            );
            self.slots.resize(group.len(), None);
            table.slot_batch(group.digests(), &mut self.slots)?;
            let digests = group.digests().chunks_exact(table.algorithm().digest_len());
            for ((&row, digest), &slot) in group.rows().iter().zip(digests).zip(&self.slots) {
                let answer = &mut answers[row as usize];
                if answer.is_none_or(|before| slot.is_some() || before.slot.is_none()) {
                    *answer = Some(Answer { table, digest, slot });
                }
            }
        }
        for (row, (text, answer)) in (0..).zip(batch.rows().zip(answers)) {
            let Some(answer) = answer else {
                let group = batch.groups().find(|group| group.rows().contains(&row));
                let error = open::no_table(
                    group.map_or(Algorithm::TEXT, |group| group.algorithm()),
                    &open::algorithms(index),
                );
                bail!("{error}; to look up only the others, pass --algo");
            };
            self.report(text, answer)?;
        }
        Ok(())
    }

    /// `text` is the row as it was given, if it was text.
    #[inline(always)]
    fn report(&mut self, text: &[u8], answer: Answer<'_>) -> Result<()> {
        let (args, found) = (self.args, answer.slot.is_some());
        let is_selected = found != args.invert;
        self.selected += u64::from(is_selected);
        if args.count && !args.quiet || !is_selected && !args.all {
            return Ok(());
        }
        ensure!(!args.quiet, Enough);
        let value = match answer.slot.filter(|_| self.index.index.value_kind().is_some()) {
            Some(slot) => answer.table.value_at(slot)?,
            None => None,
        };
        let (out, algorithm) = (&mut self.output.buffer, answer.table.algorithm());
        if args.json {
            output::open_object(out, answer.digest, algorithm, value);
            output::push_found(out, found);
            if !text.is_empty() {
                output::push_member(out, "line", text);
            }
            out.push(b'}');
        } else {
            if args.all {
                write!(out, "{}\t", if found { "found" } else { "absent" })?;
            }
            if text.is_empty() {
                output::push_hex(out, answer.digest);
            }
            self.output.text(text);
            output::push_value(&mut self.output.buffer, value);
        }
        self.output.end_line(b'\n')
    }
}
