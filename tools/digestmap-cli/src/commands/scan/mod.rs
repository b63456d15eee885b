//! `digestmap scan`.

mod list;

use std::path::PathBuf;

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_scan::{Finding, Hashed, Options};
use digestmap_support::escape;
use indicatif::{HumanBytes, HumanCount};
use list::{Hit, List};

use crate::messages::{complain, counted, progress, say};
use crate::output::{self, Output};
use crate::{Status, open};

const EXAMPLE: &str = "\
Examples:
  digestmap scan malware.dmap /home /srv
  digestmap scan -v -l -0 known.dmap /mnt/evidence | xargs -0 ls -l
  digestmap scan http://127.0.0.1:8080 /home --json";

/// Hash files, and print those that are in an index
///
/// Lines are `DIGEST  path`, as md5sum writes them, in no fixed order. Two different files can
/// share an MD5 or a SHA-1: use SHA-256 for a list of files to trust.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// An index, or the URL of a `digestmap serve`
    index: PathBuf,

    /// Files, and folders to walk
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Select the files that are not in the index
    #[arg(short = 'v', long)]
    invert: bool,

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

    /// Follow symbolic links inside folders
    #[arg(short = 'L', long)]
    follow: bool,

    /// For a URL: send the bearer token in this file [default: $DIGESTMAP_TOKEN, if set]
    #[cfg(feature = "serve")]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// For a URL: how long to wait for each answer; a request is tried four times
    #[cfg(feature = "serve")]
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..))]
    timeout: u16,
}

#[derive(Default)]
struct Totals {
    files: u64,
    bytes: u64,
    known: u64,
    skipped: u64,
    unreadable: u64,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let list = List::open(args)?;
    let options =
        Options { algorithms: list.algorithms(&args.algo)?, follow_links: args.follow, threads };
    let (mut output, mut totals) = (Output::new()?, Totals::default());
    let bar = progress(None, false);
    digestmap_scan::scan(&args.paths, &options, |findings| {
        let mut files = Vec::new();
        for finding in findings {
            match finding {
                Finding::Hashed(file) => files.push(file),
                Finding::Skipped => totals.skipped += 1,
                Finding::Unreadable(path, cause) => {
                    totals.unreadable += 1;
                    bar.suspend(|| {
                        complain(format_args!(
                            "{}: {}",
                            escape::path(&path),
                            escape::printable(cause.as_bytes())
                        ))
                    });
                }
            }
        }
        let mut hits = Vec::new();
        for (i, &algorithm) in options.algorithms.iter().enumerate() {
            let digests: Vec<u8> =
                files.iter().flat_map(|file| &file.digests[i]).copied().collect();
            hits.push(list.look_up(algorithm, &digests)?);
        }
        bar.suspend(|| {
            for (number, file) in files.iter().enumerate() {
                // The longest digest that is found stands for the file; if none is, the longest.
                let shown =
                    hits.iter().rposition(|hits| hits[number].is_some()).unwrap_or(hits.len() - 1);
                let hit = hits[shown][number].as_ref();
                totals.files += 1;
                totals.bytes += file.len;
                totals.known += u64::from(hit.is_some());
                if hit.is_some() != args.invert && !args.count {
                    print(
                        &mut output,
                        args,
                        file,
                        (options.algorithms[shown], &file.digests[shown]),
                        hit,
                    )?;
                }
            }
            output.flush()
        })?;
        bar.set_message(format!("{}, {}", counted(totals.files, "file"), HumanBytes(totals.bytes)));
        anyhow::Ok(())
    })?;
    drop(bar);

    let Totals { files, bytes, known, skipped, unreadable } = totals;
    let selected = if args.invert { files - known } else { known };
    if args.count {
        Output::all(format!("{selected}\n"))?;
    }
    let [known, unknown, skipped, failed] =
        [known, files - known, skipped, unreadable].map(HumanCount);
    say(format_args!(
        "{} ({}) hashed with {}: {known} in the index, {unknown} not; {skipped} skipped (links and special files), {failed} unreadable",
        counted(files, "file"),
        HumanBytes(bytes),
        open::names(&options.algorithms),
    ));
    Ok(if unreadable > 0 { Status::Failure } else { Status::selected(selected) })
}

fn print(
    output: &mut Output,
    args: &Args,
    file: &Hashed,
    (algorithm, digest): (Algorithm, &[u8]),
    hit: Option<&Hit<'_>>,
) -> Result<()> {
    let (out, path) = (&mut output.buffer, file.path.as_os_str().as_encoded_bytes());
    if args.json {
        output::open_object(out, digest, algorithm, hit.and_then(Hit::value));
        output::push_found(out, hit.is_some());
        output::push_member(out, "path", path);
        if file.path.to_str().is_none() {
            // JSON cannot hold such a name, so its exact bytes go beside it.
            output::push_member(out, "path_hex", faster_hex::hex_string(path).as_bytes());
        }
        out.push(b'}');
        return output.end_line(b'\n');
    }
    let escaped = (!args.null).then(|| escape_as_md5sum(path)).flatten();
    if escaped.is_some() {
        out.push(b'\\');
    }
    if !args.paths_only {
        output::push_hex(out, digest);
        out.extend_from_slice(b"  ");
    }
    output.text(escaped.as_deref().unwrap_or(path));
    output.end_line(if args.null { 0 } else { b'\n' })
}

/// `None` if `path` needs no escaping.
fn escape_as_md5sum(path: &[u8]) -> Option<Vec<u8>> {
    let escaped = path.iter().flat_map(|byte| match byte {
        b'\\' => b"\\\\",
        b'\n' => b"\\n",
        b'\r' => b"\\r",
        _ => std::slice::from_ref(byte),
    });
    Some(escaped.copied().collect::<Vec<_>>()).filter(|escaped| escaped.len() > path.len())
}
