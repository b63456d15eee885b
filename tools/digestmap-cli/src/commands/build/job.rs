//! The steps of a build, which the Python package takes too.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{MAIN_SEPARATOR, Path};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Parser;
use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Error, Keys, Operation, Summary};
use digestmap_lists::{Options, Reason, Report};
use digestmap_match::Local;

use super::args::{Args, ValuesArg};
use super::plan::{self, Plan};
use super::summary;
use crate::messages::{counted, progress};
use crate::{input, ledger};

/// The flags of a build.
#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
pub struct Order {
    #[command(flatten)]
    args: Args,
}

impl Order {
    /// Reads what would follow `digestmap build`.
    pub fn read(words: Vec<OsString>) -> Result<Self, String> {
        Self::try_parse_from(words).map_err(|error| {
            let text = error.to_string();
            text.trim_start_matches("error: ")
                .split("\n\n")
                .next()
                .unwrap_or_default()
                .trim()
                .to_owned()
        })
    }

    /// Starts the build. Once `stop` is set it soon fails, and publishes nothing.
    pub fn start<'a>(
        &'a self,
        threads: usize,
        stop: Arc<AtomicBool>,
        warn: &'a mut dyn FnMut(String),
    ) -> Result<Job<'a>> {
        Job::start(&self.args, threads, stop, warn)
    }
}

/// What a build did.
pub struct Built {
    /// What went into the index.
    pub summary: Summary,
    /// What each list held.
    pub reports: Vec<Report>,
}

/// A build in progress.
pub struct Job<'a> {
    args: &'a Args,
    plan: Plan,
    builder: Builder,
    stop: Arc<AtomicBool>,
    warn: &'a mut dyn FnMut(String),
    reports: Vec<Report>,
    /// The algorithms of what has been inserted.
    held: BTreeSet<Algorithm>,
    /// What ClamAV files the inserted lists had.
    has_signatures: bool,
    has_allow_list: bool,
}

impl<'a> Job<'a> {
    pub(crate) fn start(
        args: &'a Args,
        threads: usize,
        stop: Arc<AtomicBool>,
        warn: &'a mut dyn FnMut(String),
    ) -> Result<Self> {
        let plan = Plan::new(args, threads)?;
        let builder =
            Builder::new(plan.building.clone().stop_on(stop.clone())).map_err(with_remedy)?;
        let (reports, held) = Default::default();
        Ok(Self {
            args,
            plan,
            builder,
            stop,
            warn,
            reports,
            held,
            has_signatures: false,
            has_allow_list: false,
        })
    }

    /// Inserts the keys of the lists that the flags name.
    pub fn insert_lists(&mut self) -> Result<()> {
        let (args, mut reading) = (self.args, self.plan.reading.clone());
        for path in &args.lists {
            if args.values == Some(ValuesArg::Source) {
                // An index that is rebuilt in place is not its own source: its keys keep their labels.
                let old =
                    plan::is_same_file(path, &args.output).then(|| Local::map(path)).transpose()?;
                let kind = old.and_then(|old| old.index().value_kind());
                reading.values = kind.filter(|&kind| kind == ValueKind::Label);
            }
            let mut listed = self.read(path, Operation::INSERT, &reading)?;
            self.held.append(&mut listed);
        }
        Ok(())
    }

    /// Inserts packed `digests`, with a value for each if the index has values.
    pub fn insert(
        &mut self,
        algorithm: Algorithm,
        digests: &[u8],
        values: &[Value<'_>],
    ) -> Result<()> {
        self.held.insert(algorithm);
        self.builder
            .apply(Operation::INSERT, Keys::new(algorithm, digests).values(values))
            .map_err(with_remedy)
    }

    /// Removes and intersects as the flags say, and publishes the index.
    pub fn finish(mut self) -> Result<Built> {
        let (args, mut reading) = (self.args, self.plan.reading.clone());
        (reading.values, reading.value_column) = (None, None);
        for path in &args.remove {
            self.narrow(path, Operation::REMOVE, &reading, "removed")?;
        }
        for path in &args.intersect {
            let intersection = self.builder.intersection();
            self.narrow(path, intersection, &reading, "kept")?;
        }

        let Self { plan, mut builder, warn, reports, .. } = self;
        let bar = progress(None, args.quiet).with_message("building the index");
        builder.declare_if_empty(&plan.if_empty);
        let summary = builder.write(&args.output).map_err(with_remedy)?;
        drop(bar);
        if !args.quiet {
            let skipped = reports.iter().map(|report| report.skipped).sum();
            summary::of_index(&args.output, &summary, skipped, plan.reading.values.is_some());
        }
        summary.warnings.iter().cloned().for_each(&mut *warn);
        summary::of_trivial_files(&args.output, args.quiet).into_iter().for_each(&mut *warn);
        for flag in plan.dropped {
            warn(format!(
                "an index among the lists was built with {flag}, which is not carried over; pass it again"
            ));
        }
        Ok(Built { summary, reports })
    }

    fn narrow(
        &mut self,
        path: &Path,
        operation: Operation,
        options: &Options,
        effect: &str,
    ) -> Result<()> {
        let listed = self.read(path, operation, options)?;
        // Each table is a set of its own: a file's SHA-1 does not go because its MD5 does.
        let unmatched: Vec<_> = self.held.difference(&listed).copied().collect();
        if !unmatched.is_empty() && !listed.is_empty() {
            let (name, unmatched) = (input::name(path), digestmap_match::names(&unmatched));
            (self.warn)(format!("{name} has no {unmatched} digests, so none of those is {effect}"));
        }
        Ok(())
    }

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
            ensure!(!self.stop.load(Relaxed), Error::Stopped);
            // The same on every system, so that the index is too.
            let source = labels_by_source.then(|| batch.file().replace(MAIN_SEPARATOR, "/"));
            for group in batch.groups() {
                let (algorithm, truncated) = (group.algorithm(), group.is_truncated());
                let values: Vec<Value<'_>> = match &source {
                    Some(source) => vec![Value::Label(source); group.len()],
                    None => group.values().collect(),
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
        ledger::doubts(&report).for_each(&mut *self.warn);
        if operation == Operation::INSERT && !options.take.contains(&Reason::AllowList) {
            self.has_signatures |= report.has_signatures;
            self.has_allow_list |= report.has_allow_list;
            ensure!(
                !(self.has_signatures && self.has_allow_list),
                "{name}:1: a ClamAV allow list would be merged with signatures; give the allow list \
                 to --remove, or pass --take allow-list to merge them"
            );
        }
        self.reports.push(report);
        Ok(algorithms)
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
