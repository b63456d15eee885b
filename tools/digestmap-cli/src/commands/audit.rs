//! `digestmap audit`: runs the audit job, and prints the differences.

use std::path::PathBuf;

use anyhow::Result;
use digestmap_jobs::internal::{Audit, Change, Difference, audit, thousands};

use crate::flags::FileArgs;
use crate::print::messages::{say, warn};
use crate::print::output::{Output, unless_cut_short};
use crate::print::records::{self, Escaping};
use crate::print::walk::WalkProgress;
use crate::print::{color, summaries};
use crate::status::Status;

const EXAMPLE: &str = "\
Example:
  digestmap hash /srv > base.txt &&
      digestmap build base.txt --values label --on-conflict join -o base.dmap
  digestmap audit base.dmap /srv";

/// Compare files with a baseline, and print what is changed, new, moved or missing
///
/// Only content is compared, and not modes, owners or links.
///
/// A line is one of those words, a tab and the path. For `moved`, a tab and the old path follow. The
/// exit status is diff's: 0 for no difference, 1 for some, and 2 for an error.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, mut_arg("archives", |flag| flag.short('z')))]
pub struct Args {
    /// An index whose labels are the paths of the files
    baseline: PathBuf,

    /// Files, and folders to walk
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    files: FileArgs,
}

const WORDS: [&str; 4] = ["changed", "new", "moved", "missing"];

fn word(change: &Change) -> &'static str {
    WORDS[match change {
        Change::Changed => 0,
        Change::New => 1,
        Change::Moved(_) => 2,
        Change::Missing => 3,
    }]
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let (options, mut output, progress) =
        (args.files.options(), Output::new()?, WalkProgress::new(&args.paths));
    let Audit { algorithm, files, unchanged, differences, unchecked, warnings } =
        audit(&args.baseline, &args.paths, &options, Some(threads), &mut |event| {
            progress.show(&event, &mut output)
        })?;
    drop(progress);
    let printed = differences.iter().try_for_each(|difference| {
        if args.json {
            push_object(&mut output.buffer, difference)
        } else {
            push_line(&mut output, difference)
        }
        output.end_line(b'\n')
    });
    // A reader that has closed the pipe must not turn the status into "no difference".
    unless_cut_short(printed.and_then(|()| output.flush()))?;

    warnings.iter().for_each(warn);
    let count =
        |wanted| differences.iter().filter(|difference| word(&difference.change) == wanted).count();
    let mut counts = format!("{} unchanged", thousands(unchanged));
    counts.extend(WORDS.map(|word| format!(", {} {word}", thousands(count(word) as u64))));
    counts.extend(
        (unchecked > 0).then(|| format!("; {} in the baseline not checked", thousands(unchecked))),
    );
    say(format_args!(
        "{}: {counts}; {}; modes, owners and links are not compared",
        summaries::files_hashed(&files, &[algorithm]),
        summaries::files_not_read(&files, &options)
    ));
    Ok(match (files.unreadable, differences.len()) {
        (1.., _) => Status::Failure,
        (_, 1..) => Status::Differences,
        _ => Status::Success,
    })
}

fn push_object(out: &mut Vec<u8>, Difference { path, change }: &Difference) {
    out.extend_from_slice(format!("{{\"status\":\"{}\"", word(change)).as_bytes());
    records::push_path(out, path);
    if let Change::Moved(old) = change {
        records::push_member(out, "old_path", old.as_bytes());
    }
    out.push(b'}');
}

/// Unlike `scan`'s, the line never starts with a backslash, so no name can hide from `grep ^changed`.
fn push_line(output: &mut Output<'_>, Difference { path, change }: &Difference) {
    output.styled(color::MATCH, |output| output.text(word(change).as_bytes()));
    let old = if let Change::Moved(old) = change { Some(old.as_bytes()) } else { None };
    for path in [path.as_os_str().as_encoded_bytes()].into_iter().chain(old) {
        output.buffer.push(b'\t');
        let escaped = Escaping::LineEndsAndTabs.apply(path);
        output.styled(color::PATH, |output| output.text(escaped.as_deref().unwrap_or(path)));
    }
}
