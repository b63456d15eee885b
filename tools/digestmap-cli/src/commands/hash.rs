//! `digestmap hash`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anstyle::Style;
use anyhow::{Result, ensure};
use digestmap::Algorithm;
use digestmap_jobs::internal::{Progress, hash_files};

use crate::flags::{FileArgs, PathArgs};
use crate::print::messages::{say, warn};
use crate::print::output::{Output, unless_cut_short};
use crate::print::records::{self, Escaping};
use crate::print::results::Results;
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
    #[arg(long)]
    tag: bool,

    /// End each line with NUL, and escape nothing
    #[arg(short = '0', long, short_alias = 'z', alias = "zero")]
    null: bool,

    #[command(flatten)]
    files: FileArgs,

    #[command(flatten)]
    more_paths: PathArgs,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let mut algorithms = Vec::new();
    for &algorithm in &args.algo {
        ensure!(
            digestmap_scan::can_compute(algorithm),
            "--algo: {algorithm} is not computed for files; choose md5, sha1, sha224, sha256, sha384, sha512 or blake3"
        );
        algorithms.extend((!algorithms.contains(&algorithm)).then_some(algorithm));
    }
    // With no tag, a digest is taken for the standard algorithm of its length.
    let tag = args.tag || !matches!(algorithms[..], [only] if Algorithm::STANDARD.contains(&only));
    let is_implied = args.paths.is_empty() && args.more_paths.files_from.is_none();
    let paths =
        args.more_paths.with(if is_implied { vec!["-".into()] } else { args.paths.clone() })?;
    let (mut results, options) = (Results::new(args.more_paths.sort)?, args.files.options());
    let progress = WalkProgress::new(&paths);
    let mut print = |told: Progress<'_>| match told {
        Progress::Event(event) => progress.show(&event, &mut results.output),
        Progress::Hashed(files) => files.iter().try_for_each(|(name, hashed)| {
            results.add(name.as_bytes(), |output| {
                for (algorithm, digest) in algorithms.iter().zip(&hashed.digests) {
                    push_line(output, tag.then_some(*algorithm), digest, &name.path, args.null);
                }
            })
        }),
    };
    let hashed = hash_files(&paths, &algorithms, &options, Some(threads), &mut print);
    let has_failed = progress.1.get();
    drop(progress);
    let hashed = hashed.and_then(|hashed| results.finish().map(|()| hashed));
    let Some((totals, warnings)) = unless_cut_short(hashed)? else {
        return Ok(Status::cut_short(true, has_failed));
    };
    warnings.iter().for_each(warn);
    // sha256sum says nothing about the files that it is given, so only a walk mentions archives.
    if !totals.skipped.is_empty()
        || totals.unopened_archives > 0
            && (options.archives || paths.iter().any(|path| path.is_dir()))
    {
        say(format_args!(
            "{}; {}",
            files_hashed(&totals, &algorithms),
            files_not_read(&totals, &options)
        ));
    }
    Ok(if totals.unreadable > 0 { Status::Failure } else { Status::Success })
}

/// Adds `DIGEST  path`, or with a `tag`, `SHA256 (path) = DIGEST`.
fn push_line(
    output: &mut Output<'_>,
    tag: Option<Algorithm>,
    digest: &[u8],
    path: &Path,
    null: bool,
) {
    let (escaping, end) = if null { (Escaping::Nothing, 0) } else { (Escaping::LineEnds, b'\n') };
    records::push_named(output, path, escaping, Style::new(), |Output { buffer, .. }| match tag {
        Some(algorithm) => _ = write!(buffer, "{} (", algorithm.name().to_ascii_uppercase()),
        None => {
            records::push_hex(buffer, digest);
            buffer.extend_from_slice(b"  ");
        }
    });
    if tag.is_some() {
        output.buffer.extend_from_slice(b") = ");
        records::push_hex(&mut output.buffer, digest);
    }
    output.buffer.push(end);
}
