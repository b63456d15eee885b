//! `digestmap hash`.

use std::io::Write;
use std::path::PathBuf;

use anstyle::Style;
use anyhow::{Result, ensure};
use digestmap::Algorithm;
use digestmap_jobs::internal::{Progress, hash_files};

use crate::flags::FileArgs;
use crate::print::messages::{say, warn};
use crate::print::output::Output;
use crate::print::records::{self, Escaping};
use crate::print::summaries::{files_hashed, files_not_read};
use crate::print::walk::WalkProgress;
use crate::status::Status;

const EXAMPLE: &str = "\
Examples:
  digestmap hash /usr > base.txt && digestmap build base.txt --values label -o base.dmap
  digestmap hash --algo md5,sha1,sha256 sample.exe";

/// Print the digests of files, and of all that is in folders, as sha256sum would
///
/// Named files come in their order, and those in folders in no fixed order.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Files, and folders to walk; `-` is standard input
    #[arg(value_name = "PATH", default_value = "-")]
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
    let (escaping, end) =
        if args.null { (Escaping::Nothing, 0) } else { (Escaping::LineEnds, b'\n') };
    let (mut output, options) = (Output::new()?, args.files.options());
    let progress = WalkProgress::new(&args.paths);
    let mut print = |told: Progress<'_>| {
        let files = match told {
            Progress::Event(event) => return progress.show(&event, &mut output),
            Progress::Hashed(files) => files,
        };
        for (path, hashed) in files {
            for (algorithm, digest) in algorithms.iter().zip(&hashed.digests) {
                records::push_named(&mut output, path, escaping, Style::new(), |output| {
                    let out = &mut output.buffer;
                    if tag {
                        let _ = write!(out, "{} (", algorithm.name().to_ascii_uppercase());
                    } else {
                        records::push_hex(out, digest);
                        out.extend_from_slice(b"  ");
                    }
                });
                if tag {
                    output.buffer.extend_from_slice(b") = ");
                    records::push_hex(&mut output.buffer, digest);
                }
                output.buffer.push(end);
            }
        }
        Ok(())
    };
    let (totals, warnings) =
        hash_files(&args.paths, &algorithms, &options, Some(threads), &mut print)?;
    drop(progress);
    warnings.iter().for_each(warn);
    if !totals.skipped.is_empty() {
        say(format_args!(
            "{}; {}",
            files_hashed(&totals, &algorithms),
            files_not_read(&totals, &options)
        ));
    }
    Ok(if totals.unreadable > 0 { Status::Failure } else { Status::Success })
}
