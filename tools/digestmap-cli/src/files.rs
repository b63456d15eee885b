//! The files that `scan` and `hash` read, and the account of those that they do not.

use std::path::PathBuf;

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_scan::{Glob, Hashed, Options, Outcome, Skip};
use digestmap_support::escape;
use indicatif::{HumanBytes, HumanCount};

use crate::messages::{complain, counted, progress, warn};
use crate::settings::parse_size;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing files")]
pub struct FileArgs {
    /// Follow symbolic links inside folders
    #[arg(short = 'L', long)]
    follow: bool,

    /// Leave out files and folders whose name, or whose path's end, matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<Glob>,

    /// Leave out folders that are on another file system than the path they are under
    #[arg(short = 'x', long)]
    one_file_system: bool,

    /// Leave out files that are longer than this, such as 100M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,
}

#[derive(Default)]
pub struct Totals {
    pub files: u64,
    bytes: u64,
    /// By [`Skip`].
    skipped: [u64; 4],
    pub unreadable: u64,
}

impl Totals {
    pub fn hashed_with(&self, algorithms: &[Algorithm]) -> String {
        format!(
            "{} ({}) hashed with {}",
            counted(self.files, "file"),
            HumanBytes(self.bytes),
            digestmap_match::names(algorithms)
        )
    }

    pub fn has_skipped(&self) -> bool {
        self.skipped != [0; 4]
    }
}

fn reason(skip: Skip) -> &'static str {
    match skip {
        Skip::Special => "skipped (links and special files)",
        Skip::Excluded => "excluded",
        Skip::OtherFileSystem => "on other file systems",
        Skip::TooLarge => "too large",
    }
}

impl FileArgs {
    /// Passes the files in and under `paths` to `take`, a batch at a time, and reports the others.
    pub fn hash(
        &self,
        paths: &[PathBuf],
        algorithms: &[Algorithm],
        threads: usize,
        mut take: impl FnMut(&[(PathBuf, Hashed)]) -> Result<()>,
    ) -> Result<Totals> {
        let options = Options {
            algorithms: algorithms.to_vec(),
            follow_links: self.follow,
            exclude: self.exclude.clone(),
            one_file_system: self.one_file_system,
            max_size: self.max_size,
            no_sha_instructions: std::env::var_os("DIGESTMAP_NO_SHA_INSTRUCTIONS").is_some(),
            threads,
        };
        // Why each path has yielded no file and no error so far.
        let mut barren = vec![Some("it has none"); paths.len()];
        let mut totals = Totals::default();
        // The spinner would write over what is being typed.
        let bar = progress(None, paths.iter().any(|path| digestmap_scan::is_stream(path)));
        digestmap_scan::scan(paths, &options, |findings| {
            let mut files = Vec::with_capacity(findings.len());
            for finding in findings {
                let why = barren[finding.root].take();
                match finding.outcome {
                    Outcome::Hashed(hashed) => {
                        totals.files += 1;
                        totals.bytes += hashed.len;
                        files.push((finding.path, hashed));
                    }
                    Outcome::Skipped(skip) => {
                        totals.skipped[skip as usize] += 1;
                        barren[finding.root] = why.and(Some(match skip {
                            Skip::Special if finding.path == paths[finding.root] => {
                                "a pipe or device is read only as `-`, standard input"
                            }
                            Skip::Special => {
                                "links and special files are skipped; -L follows links"
                            }
                            Skip::Excluded => "see --exclude",
                            Skip::OtherFileSystem => "see --one-file-system",
                            Skip::TooLarge => "see --max-size",
                        }));
                    }
                    Outcome::Unreadable(cause) => {
                        totals.unreadable += 1;
                        let (path, cause) =
                            (escape::path(&finding.path), escape::printable(cause.as_bytes()));
                        bar.suspend(|| complain(format_args!("{path}: {cause}")));
                    }
                }
            }
            bar.set_message(format!(
                "{}, {}",
                counted(totals.files, "file"),
                HumanBytes(totals.bytes)
            ));
            bar.suspend(|| take(&files))
        })?;
        drop(bar);
        for (path, why) in paths.iter().zip(barren).filter_map(|(path, why)| Some((path, why?))) {
            warn(format_args!("{}: no file was read: {why}", escape::path(path)));
        }
        Ok(totals)
    }

    /// How many were not read, for each reason that could apply.
    pub fn not_read(&self, totals: &Totals) -> String {
        let reasons = [
            (Skip::Special, true),
            (Skip::Excluded, !self.exclude.is_empty()),
            (Skip::OtherFileSystem, self.one_file_system),
            (Skip::TooLarge, self.max_size.is_some()),
        ];
        let counts = reasons.into_iter().filter(|(_, applies)| *applies).map(|(skip, _)| {
            format!("{} {}, ", HumanCount(totals.skipped[skip as usize]), reason(skip))
        });
        format!("{}{} unreadable", counts.collect::<String>(), HumanCount(totals.unreadable))
    }
}
