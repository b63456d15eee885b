//! `digestmap hash`.

use std::path::PathBuf;

use anyhow::Result;
use digestmap_jobs::{Algorithm, HashOptions, ScanEvent};

use crate::flags::{FileArgs, FormArgs, PathArgs};
use crate::print::messages::{say, warn};
use crate::print::records::Hashed;
use crate::print::summaries::{files_hashed, files_not_read};
use crate::print::walk::WalkProgress;
use crate::status::Status;

const EXAMPLE: &str = "\
Examples:
  digestmap hash /usr > base.txt &&
      digestmap build base.txt --values label --on-conflict join -o base.dmap
  digestmap hash --algo md5,sha1,sha256 sample.exe";

/// Print the digests of files, and of all that is in folders, as sha256sum would
///
/// Named files come in their order, and those in folders in no fixed order.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Files, and folders to walk; `-`, the default, is standard input
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// One or more of md5, sha1, sha224, sha256, sha384, sha512 and blake3
    #[arg(long, value_name = "NAME", value_delimiter = ',', default_value = "sha256")]
    algo: Vec<Algorithm>,

    /// Print `SHA256 (path) = DIGEST` [default: for several algorithms, and for blake3]
    #[arg(long, conflicts_with = "form")]
    tag: bool,

    /// End each line with NUL, and escape nothing
    #[arg(short = '0', long, short_alias = 'z', alias = "zero", conflicts_with = "form")]
    null: bool,

    #[command(flatten)]
    form: FormArgs,

    #[command(flatten)]
    files: FileArgs,

    #[command(flatten)]
    more_paths: PathArgs,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let mut options = HashOptions::default();
    let is_first = |&(at, algorithm): &(usize, &Algorithm)| !args.algo[..at].contains(algorithm);
    options.algorithms = args.algo.iter().enumerate().filter(is_first).map(|(_, it)| *it).collect();
    (options.files, options.threads) = (args.files.options(), Some(threads));
    // With no tag, a digest is taken for the standard algorithm of its length.
    let is_tagged = args.tag
        || !matches!(options.algorithms[..], [only] if Algorithm::STANDARD.contains(&only));
    let is_implied = args.paths.is_empty() && args.more_paths.files_from.is_none();
    let paths =
        args.more_paths.with(if is_implied { vec!["-".into()] } else { args.paths.clone() })?;
    let mut writer = args.form.writer(args.null, &Hashed::columns(&options.algorithms))?;
    args.more_paths.order(&mut writer);
    let mut progress = WalkProgress::new(&paths);
    let hashed = digestmap_jobs::hash(&paths, &options, |event| match event {
        ScanEvent::Hashed(file) => {
            writer.write(file.path().as_os_str().as_encoded_bytes(), &Hashed { file, is_tagged })
        }
        _ => progress.show(&event, &mut writer),
    });
    let has_failed = progress.finish();
    let Some(report) = writer.finish(hashed)? else {
        return Ok(Status::cut_short(true, has_failed));
    };
    report.warnings.iter().for_each(warn);
    // sha256sum says nothing about the files that it is given, so only a walk mentions archives.
    let looks_within = || options.files.archives || paths.iter().any(|path| path.is_dir());
    if !report.files.skipped.is_empty() || report.files.unopened_archives > 0 && looks_within() {
        let hashed = files_hashed(&report.files, &options.algorithms);
        say(format_args!("{hashed}; {}", files_not_read(&report.files, &options.files)));
    }
    Ok(if has_failed { Status::Failure } else { Status::Success })
}
