//! `digestmap build`.

mod args;
mod plan;
mod summary;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
pub use args::Args;
use args::ValuesArg;
use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Error, Keys, Operation};
use digestmap_lists::{Options, Reason};
use digestmap_match::Local;
use plan::Plan;

use crate::messages::{counted, progress, warn};
use crate::{Status, input, ledger};

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let Plan { building, mut reading, if_empty, dropped } = Plan::new(args, threads)?;
    let has_values = reading.values.is_some();
    let mut build = Build {
        args,
        builder: Builder::new(building).map_err(with_remedy)?,
        skipped: 0,
        has_signatures: false,
        has_allow_list: false,
    };

    let mut held = BTreeSet::new();
    for path in &args.lists {
        if args.values == Some(ValuesArg::Source) {
            // An index that is rebuilt in place is not its own source: its keys keep their labels.
            let is_rebuilt = plan::is_same_file(path, &args.output);
            let kind = is_rebuilt
                .then(|| Local::map(path))
                .transpose()?
                .and_then(|old| old.index().value_kind());
            reading.values = kind.filter(|&kind| kind == ValueKind::Label);
        }
        held.append(&mut build.read(path, Operation::INSERT, &reading)?);
    }
    (reading.values, reading.value_column) = (None, None);
    for path in &args.remove {
        let listed = build.read(path, Operation::REMOVE, &reading)?;
        warn_of_unmatched(path, &held, &listed, "none of those is removed");
    }
    for path in &args.intersect {
        let intersection = build.builder.intersection();
        let listed = build.read(path, intersection, &reading)?;
        warn_of_unmatched(path, &held, &listed, "none of those is kept");
    }

    let bar = progress(None, args.quiet).with_message("building the index");
    build.builder.declare_if_empty(&if_empty);
    let summary = build.builder.write(&args.output).map_err(with_remedy)?;
    drop(bar);
    if !args.quiet {
        summary::of_index(&args.output, &summary, build.skipped, has_values);
    }
    summary.warnings.iter().for_each(warn);
    summary::of_trivial_files(&args.output, args.quiet);
    for flag in dropped {
        warn(format_args!(
            "an index among the lists was built with {flag}, which is not carried over; pass it again"
        ));
    }
    Ok(Status::Success)
}

struct Build<'a> {
    args: &'a Args,
    builder: Builder,
    skipped: u64,
    /// What ClamAV files the inserted lists had.
    has_signatures: bool,
    has_allow_list: bool,
}

impl Build<'_> {
    /// Applies one list, and returns the algorithms that it had.
    fn read(
        &mut self,
        path: &Path,
        operation: Operation,
        options: &Options,
    ) -> Result<BTreeSet<Algorithm>> {
        let (name, noun) = (input::name(path), if options.text_keys { "key" } else { "digest" });
        let len = path
            .metadata()
            .ok()
            .filter(|metadata| metadata.is_file())
            .map(|metadata| metadata.len());
        let bar = progress(len, self.args.quiet);
        let labels_by_source =
            self.args.values == Some(ValuesArg::Source) && options.values.is_none();
        let (mut algorithms, mut total) = (BTreeSet::new(), 0);
        let report = input::read(path, options, |batch| {
            for group in batch.groups() {
                let (algorithm, truncated) = (group.algorithm(), group.is_truncated());
                let values: Vec<Value<'_>> = match labels_by_source {
                    true => vec![Value::Label(batch.file()); group.len()],
                    false => group.values().collect(),
                };
                let keys =
                    Keys::new(algorithm, group.digests()).truncated(truncated).values(&values);
                self.builder
                    .apply(operation, keys)
                    .map_err(with_remedy)
                    .with_context(|| name.clone())?;
                algorithms.insert(algorithm);
                total += group.len() as u64;
            }
            if !bar.is_hidden() {
                bar.set_position(batch.bytes_read());
                bar.set_message(format!("{} from {name}", counted(total, noun)));
            }
            Ok(())
        })?;
        drop(bar);
        let has_any = report.digests > 0 || report.has_index && report.other_algorithms == 0;
        ensure!(
            has_any || self.args.allow_empty,
            "{name}: no {noun}s found: {}; try --column or --format, or pass --allow-empty if that is right",
            ledger::why_empty(&report)
        );
        if !self.args.quiet {
            ledger::summarise(&name, noun, &report);
        }
        ledger::warn_of_doubts(&report);
        self.skipped += report.skipped;
        if operation == Operation::INSERT && !options.take.contains(&Reason::AllowList) {
            self.has_signatures |= report.has_signatures;
            self.has_allow_list |= report.has_allow_list;
            ensure!(
                !(self.has_signatures && self.has_allow_list),
                "{name}:1: a ClamAV allow list would be merged with signatures; give the allow list \
                 to --remove, or pass --take allow-list to merge them"
            );
        }
        Ok(algorithms)
    }
}

/// Each table is a set of its own: a file's SHA-1 does not go because its MD5 does.
fn warn_of_unmatched(
    path: &Path,
    held: &BTreeSet<Algorithm>,
    listed: &BTreeSet<Algorithm>,
    effect: &str,
) {
    let unmatched: Vec<_> = held.difference(listed).copied().collect();
    if !unmatched.is_empty() && !listed.is_empty() {
        warn(format_args!(
            "{} has no {} digests, so {effect}",
            input::name(path),
            digestmap_match::names(&unmatched)
        ));
    }
}

/// Adds the flag that helps, which the library does not know of.
fn with_remedy(error: Error) -> anyhow::Error {
    let remedy = match &error {
        Error::Spill { .. } => "make room there, or choose another --temp-dir".to_owned(),
        Error::Memory { .. } => {
            "lower --memory, or raise the limit that `ulimit -v` shows".to_owned()
        }
        Error::TooManyLabels { .. } | Error::Crowded { .. } => "raise --memory".to_owned(),
        Error::MixedTruncation { .. } => "pass --truncate to truncate them all".to_owned(),
        Error::Conflict { .. } | Error::SumOverflow { .. } => {
            "choose another rule with --on-conflict".to_owned()
        }
        Error::Incompatible { held, found, .. } if [held, found].contains(&&Algorithm::TEXT) => {
            "build two indexes".to_owned()
        }
        Error::Incompatible { held, found, .. } => {
            let declared = if Algorithm::STANDARD.contains(held) { found } else { held };
            format!(
                "build two indexes, or if a list's unnamed digests are {declared}, pass --algo {declared}"
            )
        }
        _ => return error.into(),
    };
    anyhow!("{error}; {remedy}")
}
