//! `digestmap scan`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use digestmap::Algorithm;
use digestmap_match::{Lists, Local, Row, Seen, Verdict};
use indicatif::HumanCount;

use crate::Status;
use crate::files::FileArgs;
use crate::indexes::IndexArgs;
use crate::messages::{counted, say};
use crate::output::Output;
use crate::records::{self, Escaping};

const EXAMPLE: &str = "\
Examples:
  digestmap scan malware.dmap /home /srv
  digestmap scan -v -l -0 known.dmap /mnt/evidence | xargs -0 ls -l
  digestmap scan malware.dmap -i case.dmap --unless nsrl.dmap /mnt/evidence
  digestmap scan http://127.0.0.1:8080 /home --json";

/// Hash files, and print those that are in an index
///
/// Lines are `DIGEST  path`, as md5sum writes them, in no fixed order. Two different files can
/// share an MD5 or a SHA-1: use SHA-256 for a list of files to trust.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "digestmap scan [OPTIONS] <INDEX> <PATH>...")]
pub struct Args {
    /// An index, or the URL of a `digestmap serve` or a hashlookup server
    pub index: PathBuf,

    /// Files, and folders to walk; `-` is standard input
    #[arg(required_unless_present = "more", value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// Select the files that are not in the index
    #[arg(short = 'v', long)]
    invert: bool,

    /// Select, instead of files, the index's keys that no file matched
    #[arg(long, conflicts_with_all = ["invert", "paths_only", "unless"])]
    unseen: bool,

    /// Print paths alone
    #[arg(short = 'l', long, conflicts_with = "json")]
    paths_only: bool,

    /// End each line with NUL, and escape nothing
    #[arg(short = '0', long, conflicts_with = "json")]
    null: bool,

    /// Print only how many were selected
    #[arg(short, long, conflicts_with = "json")]
    count: bool,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    /// Compute and look up only these algorithms
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    algo: Vec<Algorithm>,

    #[command(flatten)]
    pub indexes: IndexArgs,

    #[command(flatten)]
    files: FileArgs,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    // With -i, the first word is a path where it cannot be an index.
    let first = &*args.index;
    let is_path = !args.indexes.more.is_empty()
        && (args.paths.is_empty() || first.is_dir() || digestmap_scan::is_stream(first));
    let prints_values = !(args.count || args.invert || args.unseen)
        && (args.json || args.indexes.details || !args.indexes.more.is_empty());
    if !is_path {
        return args
            .indexes
            .with(Some(first), prints_values, |lists| scan(args, lists, &args.paths, threads));
    }
    let is_index = digestmap_match::is_url(first)
        || first.extension() == Some("dmap".as_ref())
        || Local::map(first).is_ok();
    ensure!(
        !(is_index && args.paths.is_empty()),
        "there is nothing to scan; name files or folders after the indexes"
    );
    let paths = [std::slice::from_ref(&args.index), &args.paths].concat();
    args.indexes.with(None, prints_values, |lists| scan(args, lists, &paths, threads))
}

fn scan(args: &Args, lists: &Lists, paths: &[PathBuf], threads: usize) -> Result<Status> {
    let algorithms = lists.to_compute(&args.algo)?;
    let mut seen = args.unseen.then(|| Seen::new(lists, &algorithms)).transpose()?;
    let check = || lists.check();
    let details = args.indexes.details || lists.are_several() && !args.paths_only;
    let mut printer = Printer { args, output: Output::checked(&check)?, details };
    let wanted = if args.invert { Verdict::Absent } else { Verdict::Found };
    let mut verdicts = [0; 3];
    let totals = args.files.hash(paths, &algorithms, threads, |files| {
        lists.ask_about(files, &algorithms, |(path, _), row| {
            verdicts[row.verdict() as usize] += 1;
            if let Some(seen) = &mut seen {
                seen.mark(&row);
            } else if row.verdict() == wanted && !args.count {
                printer.file(path, &row)?;
            }
            Ok(())
        })?;
        printer.output.flush()
    })?;
    let unseen = seen.map(|seen| printer.unseen(&seen)).transpose()?;
    let selected = unseen.unwrap_or(verdicts[wanted as usize]);
    lists.check()?;
    if args.count {
        Output::all(format!("{selected}\n"))?;
    }

    let [found, absent, allowed] = [Verdict::Found, Verdict::Absent, Verdict::Allowed]
        .map(|verdict| HumanCount(verdicts[verdict as usize]));
    let mut answers = format!(
        "{found} in {} index, {absent} not",
        if lists.are_several() { "an" } else { "the" }
    );
    answers.extend((!args.indexes.unless.is_empty()).then(|| format!(", {allowed} allowed")));
    answers.extend(unseen.map(|unseen| format!("; {} unseen", counted(unseen, "key"))));
    say(format_args!(
        "{}: {answers}; {}",
        totals.hashed_with(&algorithms),
        args.files.not_read(&totals)
    ));
    Ok(if totals.unreadable > 0 { Status::Failure } else { Status::selected(selected) })
}

struct Printer<'a> {
    args: &'a Args,
    output: Output<'a>,
    details: bool,
}

impl Printer<'_> {
    fn file(&mut self, path: &Path, row: &Row<'_>) -> Result<()> {
        let Self { args, output, details } = self;
        if args.json {
            records::open_row(&mut output.buffer, row, *details)?;
            records::push_path(&mut output.buffer, path);
            output.buffer.push(b'}');
        } else {
            let escaping = match (args.null, *details) {
                (true, _) => Escaping::Nothing,
                (false, false) => Escaping::LineEnds,
                (false, true) => Escaping::LineEndsAndTabs,
            };
            records::push_named(output, path, escaping, |out| {
                if !args.paths_only {
                    records::push_hex(out, row.digest().1);
                    out.extend_from_slice(b"  ");
                }
            });
            if *details {
                output.buffer.extend(records::matches(row)?);
            }
        }
        self.end_line()
    }

    /// Returns how many there are.
    fn unseen(&mut self, seen: &Seen<'_>) -> Result<u64> {
        let mut count = 0;
        seen.for_each_unseen(|list, table, key, value| {
            count += 1;
            let (out, value) = (&mut self.output.buffer, value.as_ref());
            if self.args.count {
                return Ok(());
            } else if self.args.json {
                records::open_key(out, table, key, value);
                records::push_member(out, "index", list);
                out.push(b'}');
            } else {
                records::push_hex(out, key);
                match self.details {
                    true => records::push_match(out, list, table.algorithm(), value),
                    false => records::push_value(out, value),
                }
            }
            self.end_line()
        })?;
        self.output.flush().map(|()| count)
    }

    fn end_line(&mut self) -> Result<()> {
        self.output.end_line(if self.args.null { 0 } else { b'\n' })
    }
}
