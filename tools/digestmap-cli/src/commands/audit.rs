//! `digestmap audit`: runs the audit job, and prints the differences.

use std::path::PathBuf;

use anyhow::Result;
use digestmap_jobs::AuditOptions;
use digestmap_support::words::thousands;

use crate::flags::{FileArgs, FormArgs};
use crate::print::messages::{say, warn};
use crate::print::records::CHANGES;
use crate::print::summaries;
use crate::print::walk::WalkProgress;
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

    #[command(flatten)]
    form: FormArgs,

    #[command(flatten)]
    files: FileArgs,
}

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let mut options = AuditOptions::default();
    (options.files, options.threads) = (args.files.options(), Some(threads));
    let mut writer = args.form.writer(false, &["status", "path", "old_path"])?;
    let mut progress = WalkProgress::new(&args.paths);
    let report = digestmap_jobs::audit(&args.baseline, &args.paths, &options, |event| {
        progress.show(&event, &mut writer)
    })?;
    progress.finish();
    let _ = report.differences.iter().try_for_each(|difference| writer.write(b"", difference));
    // A reader that has closed the pipe must not turn the status into "no difference".
    writer.finish(anyhow::Ok(()))?;

    report.warnings.iter().for_each(warn);
    let mut counts = format!("{} unchanged", thousands(report.unchanged));
    for (change, word) in CHANGES {
        let count = report.differences.iter().filter(|it| it.change == change).count();
        counts += &format!(", {} {word}", thousands(count as u64));
    }
    if report.unchecked > 0 {
        counts += &format!("; {} in the baseline not checked", thousands(report.unchecked));
    }
    say(format_args!(
        "{}: {counts}; {}; modes, owners and links are not compared",
        summaries::files_hashed(&report.files, &[report.algorithm]),
        summaries::files_not_read(&report.files, &options.files)
    ));
    Ok(match (report.files.unreadable, report.differences.len()) {
        (1.., _) => Status::Failure,
        (_, 1..) => Status::Differences,
        _ => Status::Success,
    })
}
