//! `digestmap scan`: runs the scan job, and prints what it selects.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use digestmap_jobs::{Algorithm, ScanEvent, ScanOptions, ScanReport, Select, Verdict};
use digestmap_support::escape;
use digestmap_support::inputs::is_url;
use digestmap_support::local::LocalIndex;
use digestmap_support::system::process::is_stream;
use digestmap_support::words::{counted, thousands};

use crate::flags::{FileArgs, FormArgs, IndexArgs, PathArgs};
use crate::print::messages::{say, warn};
use crate::print::records::{Key, Scanned, Unread};
use crate::print::summaries;
use crate::print::walk::WalkProgress;
use crate::print::writer::Writer;
use crate::status::Status;

const EXAMPLE: &str = "\
Lines are `DIGEST  path`, as md5sum writes them, in no fixed order. Two different files can
share an MD5 or a SHA-1: use SHA-256 for a list of files to trust.

Examples:
  digestmap scan malware.dmap /home /srv
  docker save app | digestmap scan -z vulnerable.dmap -
  digestmap scan -v -l -0 known.dmap /mnt/evidence | xargs -0 ls -l
  digestmap scan malware.dmap --unless nsrl.dmap --all --digests md5,sha256 --csv /mnt/evidence";

/// Hash files, and print those that are in an index
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "digestmap scan [OPTIONS] <INDEX> <PATH>...")]
#[command(mut_arg("archives", |flag| flag.short('z')), mut_args(regrouped))]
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

    /// Report every path, as found, absent, allowed, unreadable or skipped
    #[arg(long, conflicts_with_all = ["invert", "unseen", "count"])]
    all: bool,

    /// Select, instead of files, the index's keys that no file matched
    #[arg(long, conflicts_with_all = ["invert", "paths_only", "unless"])]
    unseen: bool,

    /// Print paths alone
    #[arg(short = 'l', long, conflicts_with = "form")]
    paths_only: bool,

    /// End each line with NUL, and escape nothing
    #[arg(short = '0', long, conflicts_with = "form")]
    null: bool,

    /// Print only how many were selected
    #[arg(short, long, conflicts_with = "form")]
    count: bool,

    #[command(flatten)]
    form: FormArgs,

    /// Also compute and print these algorithms, such as md5,sha256
    #[arg(long, value_name = "NAME", value_delimiter = ',', conflicts_with_all = ["paths_only", "count", "unseen"])]
    digests: Vec<Algorithm>,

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

/// Brings the usual flags to the top of the help, and gathers those that shape the output.
fn regrouped(flag: clap::Arg) -> clap::Arg {
    match flag.get_id().as_str() {
        "archives" | "exclude" => flag.help_heading(None),
        "paths_only" | "null" | "count" | "json" | "csv" | "digests" | "details" | "sort" => {
            flag.help_heading("Output")
        }
        _ => flag,
    }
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
                || is_stream(first)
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

    fn options(&self, details: bool, threads: usize) -> ScanOptions {
        let mut options = ScanOptions::default();
        options.select = match self {
            Self { unseen: true, .. } => Select::Unseen,
            Self { invert: true, .. } => Select::Absent,
            Self { all: true, .. } => Select::All,
            _ => Select::Found,
        };
        options.algorithms.clone_from(&self.algo);
        options.digests.clone_from(&self.digests);
        options.read_values = !self.count && (self.form.has_fields() || details);
        (options.files, options.threads) = (self.files.options(), Some(threads));
        options
    }
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let (selecting, paths) = args.indexes_and_paths()?;
    let Args { paths_only, count, all, ref digests, .. } = *args;
    let details = args.indexes.details || selecting.len() > 1 && !paths_only;
    let (options, paths) = (args.options(details, threads), args.more_paths.with(paths)?);
    let indexes = args.indexes.open(&selecting)?;
    let algorithms = indexes.scan_algorithms(&options)?;
    let columns = match args.unseen {
        true => Key::COLUMNS.to_vec(),
        false => Scanned::columns(&algorithms),
    };
    let mut writer = args.form.writer(args.null, &columns)?;
    args.more_paths.order(&mut writer);
    let (mut progress, mut has_selected) = (WalkProgress::new(&paths), false);
    let scanned = indexes.scan(&paths, &options, |event| {
        has_selected |= match event {
            ScanEvent::File(file) => !all || file.verdict() == Verdict::Found,
            _ => matches!(event, ScanEvent::Unseen(_)),
        };
        match event {
            ScanEvent::File(_) | ScanEvent::Unseen(_) if count => ControlFlow::Continue(()),
            ScanEvent::File(file) => {
                let key = file.path().as_os_str().as_encoded_bytes();
                writer.write(key, &Scanned { file, has_status: all, paths_only, digests, details })
            }
            ScanEvent::Unseen(key) => writer.write(key.digest(), &Key::unseen(key, details)),
            _ => {
                progress.show(&event, &mut writer)?;
                let Some(unread) = all.then(|| Unread::of(&event, &columns)).flatten() else {
                    return ControlFlow::Continue(());
                };
                writer.write(unread.path.as_os_str().as_encoded_bytes(), &unread)
            }
        }
    });
    let has_failed = progress.finish();
    let Some(report) = writer.finish(scanned)? else {
        return Ok(Status::cut_short(has_selected, has_failed));
    };
    report.warnings.iter().for_each(warn);
    let selected = report.unseen.unwrap_or(if args.invert { report.absent } else { report.found });
    if !count || Writer::all(format!("{selected}\n"))? {
        summarise(&report, args, &options, selecting.len());
    }
    Ok(if has_failed { Status::Failure } else { Status::selected(selected) })
}

fn summarise(report: &ScanReport, args: &Args, options: &ScanOptions, indexes: usize) {
    let [found, absent, allowed] = [report.found, report.absent, report.allowed].map(thousands);
    let mut answers =
        format!("{found} in {} index, {absent} not", if indexes > 1 { "an" } else { "the" });
    answers.extend((!args.indexes.unless.is_empty()).then(|| format!(", {allowed} allowed")));
    answers.extend(report.unseen.map(|unseen| format!("; {} unseen", counted(unseen, "key"))));
    say(format_args!(
        "{}: {answers}; {}",
        summaries::files_hashed(&report.files, &report.algorithms),
        summaries::files_not_read(&report.files, &options.files)
    ));
}
