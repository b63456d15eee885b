//! `digestmap scan`: runs the scan job, and prints what it selects.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anstyle::Style;
use anyhow::{Result, ensure};
use digestmap::Algorithm;
use digestmap_jobs::internal::{LocalIndex, Verdict, counted, is_url, thousands};
use digestmap_jobs::{Match, ScanEvent, ScanOptions, ScanReport, ScannedFile, Select};
use digestmap_support::escape;

use crate::flags::{FileArgs, IndexArgs, PathArgs};
use crate::print::messages::{say, warn};
use crate::print::output::{Output, unless_cut_short};
use crate::print::records::{self, Escaping};
use crate::print::results::Results;
use crate::print::walk::WalkProgress;
use crate::print::{color, summaries};
use crate::status::Status;

const EXAMPLE: &str = "\
Examples:
  digestmap scan malware.dmap /home /srv
  docker save app | digestmap scan -z vulnerable.dmap -
  digestmap scan -v -l -0 known.dmap /mnt/evidence | xargs -0 ls -l
  digestmap scan malware.dmap -i case.dmap --unless nsrl.dmap /mnt/evidence
  digestmap scan http://127.0.0.1:8080 /home --json";

/// Hash files, and print those that are in an index
///
/// Lines are `DIGEST  path`, as md5sum writes them, in no fixed order. Two different files can
/// share an MD5 or a SHA-1: use SHA-256 for a list of files to trust.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "digestmap scan [OPTIONS] <INDEX> <PATH>...")]
#[command(mut_arg("archives", |flag| flag.short('z')))]
pub struct Args {
    /// An index, or the URL of a `digestmap serve` or a hashlookup server
    #[arg(required_unless_present_all = ["more", "files_from"])]
    pub index: Option<PathBuf>,

    /// Files, and folders to walk; `-` is standard input
    #[arg(required_unless_present_any = ["more", "files_from"], value_name = "PATH")]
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

    #[command(flatten)]
    more_paths: PathArgs,
}

impl Args {
    /// The indexes and the paths. With `-i`, the first word is a path if it cannot be an index.
    fn indexes_and_paths(&self) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
        let Some(first) = self.index.as_deref() else {
            return Ok((self.indexes.selecting(None), Vec::new()));
        };
        let is_index = |path: &Path| {
            is_url(path)
                || path.extension() == Some("dmap".as_ref())
                || LocalIndex::map(path).is_ok()
        };
        let has_list = self.more_paths.files_from.is_some();
        let is_path = !self.indexes.more.is_empty()
            && (first.is_dir()
                || digestmap_scan::is_stream(first)
                || self.paths.is_empty() && !(has_list && is_index(first)));
        if !is_path {
            // Only the first path is opened to tell, because a shell may have named thousands.
            let doubtful = self
                .paths
                .iter()
                .enumerate()
                .filter(|(i, path)| *i == 0 || path.extension() == Some("dmap".as_ref()));
            for path in doubtful
                .map(|(_, path)| path)
                .filter(|path| is_index(path))
                .map(|path| escape::path(path))
            {
                warn(format_args!(
                    "{path} is scanned as a file; to ask it as an index, put -i before it"
                ));
            }
            return Ok((self.indexes.selecting(Some(first)), self.paths.clone()));
        }
        ensure!(
            !(is_index(first) && self.paths.is_empty()),
            "there is nothing to scan; name files or folders after the indexes"
        );
        Ok((self.indexes.selecting(None), [&[first.to_owned()], &self.paths[..]].concat()))
    }

    fn options(&self, indexes: &[PathBuf], threads: usize) -> Result<ScanOptions> {
        let mut options = ScanOptions::default();
        options.select = match (self.unseen, self.invert) {
            (true, _) => Select::Unseen,
            (_, true) => Select::Absent,
            _ => Select::Found,
        };
        options.unless.clone_from(&self.indexes.unless);
        options.algorithms.clone_from(&self.algo);
        options.read_values = !self.count && (self.json || self.has_details(indexes));
        options.files = self.files.options();
        let connection = self.indexes.connection(indexes)?;
        (options.token, options.timeout) = (connection.token, connection.timeout);
        options.threads = Some(threads);
        Ok(options)
    }

    fn has_details(&self, indexes: &[PathBuf]) -> bool {
        self.indexes.details || indexes.len() > 1 && !self.paths_only
    }
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let (indexes, paths) = args.indexes_and_paths()?;
    let options = args.options(&indexes, threads)?;
    let paths = args.more_paths.with(paths)?;
    let printer = Printer { args, details: args.has_details(&indexes) };
    let mut results = Results::new(args.more_paths.sort)?;
    let (progress, mut shown) = (WalkProgress::new(&paths), Ok(()));
    let mut has_selected = false;
    let scanned = digestmap_jobs::scan(&indexes, &paths, &options, |event| {
        has_selected |= matches!(event, ScanEvent::File(_) | ScanEvent::Unseen(_));
        shown = match event {
            ScanEvent::File(file) if !args.count => results
                .add(file.path().as_os_str().as_encoded_bytes(), |output| {
                    printer.file(file, output)
                }),
            ScanEvent::Unseen(key) if !args.count => {
                results.add(key.digest(), |output| printer.unseen(key, output))
            }
            _ => progress.show(&event, &mut results.output),
        };
        if shown.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let has_failed = progress.1.get();
    drop(progress);
    if unless_cut_short(shown)?.is_none() {
        return Ok(Status::cut_short(has_selected, has_failed));
    }
    let report = scanned.map_err(digestmap_jobs::Error::into_inner)?;
    let mut printed = unless_cut_short(results.finish())?;
    report.warnings.iter().for_each(warn);
    let selected = report.unseen.unwrap_or(if args.invert { report.absent } else { report.found });
    if args.count {
        printed = unless_cut_short(Output::all(format!("{selected}\n")))?;
    }
    printed.inspect(|()| summarise(&report, &options, indexes.len()));
    Ok(if report.files.unreadable > 0 { Status::Failure } else { Status::selected(selected) })
}

fn summarise(report: &ScanReport, options: &ScanOptions, indexes: usize) {
    let [found, absent, allowed] = [report.found, report.absent, report.allowed].map(thousands);
    let mut answers =
        format!("{found} in {} index, {absent} not", if indexes > 1 { "an" } else { "the" });
    answers.extend((!options.unless.is_empty()).then(|| format!(", {allowed} allowed")));
    answers.extend(report.unseen.map(|unseen| format!("; {} unseen", counted(unseen, "key"))));
    say(format_args!(
        "{}: {answers}; {}",
        summaries::files_hashed(&report.files, &report.algorithms),
        summaries::files_not_read(&report.files, &options.files)
    ));
}

/// Adds lines to the output, which is written at the end of each batch.
struct Printer<'a> {
    args: &'a Args,
    details: bool,
}

impl Printer<'_> {
    fn file(&self, file: &ScannedFile, output: &mut Output<'_>) {
        let Self { args, details } = self;
        let matches = details.then(|| file.matches());
        if args.json {
            let verdict = if args.invert { Verdict::Absent } else { Verdict::Found };
            records::open_object(
                &mut output.buffer,
                (file.algorithm(), file.digest()),
                file.value(),
            );
            records::push_answer(&mut output.buffer, !args.invert, verdict, matches);
            records::push_path(&mut output.buffer, file.path());
            records::push_chain(&mut output.buffer, &file.chain());
            output.buffer.push(b'}');
        } else {
            let escaping = match (args.null, *details) {
                (true, _) => Escaping::Nothing,
                (false, false) => Escaping::LineEnds,
                (false, true) => Escaping::LineEndsAndTabs,
            };
            records::push_named(output, file.path(), escaping, color::PATH, |output| {
                if !args.paths_only {
                    let style = if args.invert { Style::new() } else { color::MATCH };
                    output.styled(style, |output| {
                        records::push_hex(&mut output.buffer, file.digest())
                    });
                    output.buffer.extend_from_slice(b"  ");
                }
            });
            matches
                .into_iter()
                .flatten()
                .for_each(|one| records::push_match(&mut output.buffer, one));
        }
        self.end_line(output);
    }

    fn unseen(&self, key: &Match, output: &mut Output<'_>) {
        let out = &mut output.buffer;
        if self.args.json {
            records::open_object(out, (key.algorithm(), key.digest()), key.value());
            records::push_member(out, "index", key.index().as_os_str().as_encoded_bytes());
            out.push(b'}');
        } else {
            records::push_hex(out, key.digest());
            match self.details {
                true => records::push_match(out, key),
                false => records::push_value(out, key.value()),
            }
        }
        self.end_line(output);
    }

    fn end_line(&self, output: &mut Output<'_>) {
        output.buffer.push(if self.args.null { 0 } else { b'\n' });
    }
}
