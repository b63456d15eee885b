//! The steps of a build: insert the lists, remove and intersect, then write the index.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Keys, Operation};
use digestmap_lists::{Options, Reason, Report};
use digestmap_support::advice::advice;
use digestmap_support::inputs;
use digestmap_support::local::LocalIndex;
use digestmap_support::words::names;

use super::failure::with_remedy;
use super::options::{BuildOptions, Values};
use super::plan::{self, Plan};
use super::report::{BuildEvent, BuildReport, Inputs, Reading};
use super::space::Space;
use super::trivial;
use crate::error::{cancelled, check_cancelled};
use crate::{Error, ErrorKind, lists};

type OnEvent<'a> = Box<dyn FnMut(BuildEvent<'_>) -> ControlFlow<()> + 'a>;

/// A [`build`](crate::build()) to which the caller adds keys of its own. If it is dropped before it is
/// finished, nothing is written.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use digestmap_jobs::{Algorithm, Build, BuildOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let output = folder.path().join("own.dmap");
/// let options = BuildOptions::default();
/// let mut build = Build::start(&[], &output, &options, |_| Continue(()))?;
/// build.insert(Algorithm::MD5, [[1; 16], [2; 16]].as_flattened(), &[])?;
/// assert_eq!(build.finish()?.keys(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Build<'a> {
    output: &'a Path,
    options: &'a BuildOptions,
    on_event: OnEvent<'a>,
    inputs: Inputs<'a>,
    plan: Plan,
    space: Space,
    builder: Builder,
    reports: Vec<Report>,
    warnings: Vec<String>,
    /// The keys and the bytes that have been read from all lists.
    keys_read: u64,
    bytes_read: u64,
    /// The algorithms of the keys that have been inserted.
    inserted: BTreeSet<Algorithm>,
    /// Whether the inserted lists had ClamAV signatures, and whether they had a ClamAV allow list.
    has_signatures: bool,
    has_allow_list: bool,
    /// Whether an insert has failed, so that the index would lack some keys.
    has_failed: bool,
}

impl std::fmt::Debug for Build<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Build").field("output", &self.output).finish_non_exhaustive()
    }
}

impl<'a> Build<'a> {
    /// Checks the options and the paths, and inserts the keys of `lists`.
    pub fn start(
        lists: &[&'a Path],
        output: &'a Path,
        options: &'a BuildOptions,
        on_event: impl FnMut(BuildEvent<'_>) -> ControlFlow<()> + 'a,
    ) -> Result<Self, Error> {
        Self::new(lists, output, options, Box::new(on_event)).map_err(Error::new)
    }

    fn new(
        lists: &[&'a Path],
        output: &'a Path,
        options: &'a BuildOptions,
        on_event: OnEvent<'a>,
    ) -> Result<Self> {
        let others = options.remove.iter().chain(&options.intersect).map(PathBuf::as_path);
        let paths: Vec<_> = lists.iter().copied().chain(others).collect();
        plan::check_paths(&paths, output, options.force)?;
        let plan = Plan::new(lists, output, options)?;
        let mut build = Self {
            output,
            options,
            on_event,
            space: Space::new(&plan.reading.temp_dir, plan::folder_of(output), &paths),
            inputs: Inputs { paths, inserted: lists.len(), sizes: Default::default() },
            builder: Builder::new(plan.building.clone()).map_err(with_remedy)?,
            plan,
            reports: Vec::new(),
            warnings: Vec::new(),
            keys_read: 0,
            bytes_read: 0,
            inserted: BTreeSet::new(),
            has_signatures: false,
            has_allow_list: false,
            has_failed: false,
        };
        lists.iter().try_for_each(|list| build.insert_list(list))?;
        Ok(build)
    }

    fn insert_list(&mut self, path: &Path) -> Result<()> {
        let mut reading = self.plan.reading.clone();
        if self.options.values == Some(Values::Source) {
            // An index that is rebuilt in place is not its own source: its keys keep their labels.
            let old =
                plan::is_same_file(path, self.output).then(|| LocalIndex::map(path)).transpose()?;
            let kind = old.and_then(|old| old.index().value_kind());
            reading.values = kind.filter(|&kind| kind == ValueKind::Label);
        }
        let mut listed = self.read(path, Operation::INSERT, &reading)?;
        self.inserted.append(&mut listed);
        Ok(())
    }

    /// Inserts packed `digests`, with a value for each if the index has values.
    pub fn insert(
        &mut self,
        algorithm: Algorithm,
        digests: &[u8],
        values: &[Value<'_>],
    ) -> Result<(), Error> {
        self.inserted.extend((!digests.is_empty()).then_some(algorithm));
        let inserted =
            self.builder.apply(Operation::INSERT, Keys::new(algorithm, digests).values(values));
        self.has_failed |= inserted.is_err();
        inserted.map_err(|error| Error::new(with_remedy(error)))
    }

    /// Removes and intersects as the options say, and publishes the index. After a failed insert it fails.
    pub fn finish(self) -> Result<BuildReport, Error> {
        self.publish().map_err(Error::new)
    }

    fn publish(mut self) -> Result<BuildReport> {
        ensure!(!self.has_failed, ErrorKind::Options.error("some keys could not be inserted"));
        ensure!(
            !self.reports.is_empty() || !self.inserted.is_empty() || self.options.allow_empty,
            ErrorKind::Options.advising("no lists were given; pass [allow_empty] if that is right")
        );
        let (options, mut reading) = (self.options, self.plan.reading.clone());
        (reading.values, reading.value_column) = (None, None);
        for path in &options.remove {
            self.narrow(path, Operation::REMOVE, &reading, "removed")?;
        }
        for path in &options.intersect {
            let intersection = self.builder.intersection();
            self.narrow(path, intersection, &reading, "kept")?;
        }

        let Self { output, mut on_event, plan, mut builder, reports, mut warnings, .. } = self;
        builder.declare_if_empty(&plan.if_empty);
        let mut keep_going = || on_event(BuildEvent::Writing {}).is_continue();
        ensure!(keep_going(), cancelled());
        let summary = builder.write_while(output, &mut keep_going).map_err(with_remedy)?;

        // The index is in place and nothing can be cancelled, so the last warnings are not events.
        warnings.extend(summary.warnings.iter().cloned());
        let mut report = BuildReport {
            summary,
            values: plan.reading.values,
            lists: reports,
            warnings,
            notes: Vec::new(),
        };
        trivial::point_out(output, &mut report);
        report.warnings.extend(plan.losses);
        Ok(report)
    }

    /// Applies a list to remove or to intersect. `effect` is what happens to the keys that it has.
    fn narrow(
        &mut self,
        path: &Path,
        operation: Operation,
        reading: &Options,
        effect: &str,
    ) -> Result<()> {
        let listed = self.read(path, operation, reading)?;
        // Each table is a set of its own: removing a file's MD5 does not remove its SHA-1.
        let unmatched: Vec<_> = self.inserted.difference(&listed).copied().collect();
        if unmatched.is_empty() || listed.is_empty() {
            return Ok(());
        }
        let (name, unmatched) = (inputs::name(path), names(&unmatched));
        self.warn(format!("{name} has no {unmatched} digests, so none of those is {effect}"))
    }

    /// Gives the keys of one list to the builder, and returns the algorithms that it had.
    fn read(
        &mut self,
        list: &Path,
        operation: Operation,
        reading: &Options,
    ) -> Result<BTreeSet<Algorithm>> {
        let (name, noun) = (inputs::name(list), if reading.text_keys { "key" } else { "digest" });
        let labels_by_source =
            self.options.values == Some(Values::Source) && reading.values.is_none();
        let (mut algorithms, bytes_before) = (BTreeSet::new(), self.bytes_read);
        let report = lists::read_prepared(list, reading, &|_| None, &mut |batch, _, workers| {
            // Every system gets the same separator, so that it builds the same index.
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
                    .apply_with(operation, keys, workers)
                    .map_err(with_remedy)
                    .with_context(|| name.clone())?;
                algorithms.insert(algorithm);
                self.keys_read += group.len() as u64;
            }
            self.bytes_read = bytes_before + batch.bytes_read();
            for warning in
                self.space.judge(&self.builder, &self.inputs, self.keys_read, self.bytes_read)
            {
                self.warn(warning)?;
            }
            let (keys, bytes, inputs) = (self.keys_read, self.bytes_read, &self.inputs);
            check_cancelled((self.on_event)(BuildEvent::Reading(Reading {
                list,
                keys,
                bytes,
                inputs,
            })))
        })?;

        let has_any = report.digests > 0 || report.has_index && report.other_algorithms == 0;
        ensure!(
            has_any || self.options.allow_empty,
            ErrorKind::List.error(format!(
                "{name}: no {noun}s found: {}; {}",
                lists::why_empty(&report),
                advice("try [columns] or [format], or pass [allow_empty] if that is right")
            ))
        );
        let text_keys = reading.text_keys;
        check_cancelled((self.on_event)(BuildEvent::ListRead {
            list,
            report: &report,
            text_keys,
        }))?;
        lists::warnings(&report).try_for_each(|warning| self.warn(warning))?;
        if operation == Operation::INSERT && !reading.take.contains(&Reason::AllowList) {
            self.has_signatures |= report.has_signatures;
            self.has_allow_list |= report.has_allow_list;
            ensure!(
                !(self.has_signatures && self.has_allow_list),
                ErrorKind::Conflict.advising("a ClamAV allow list would be merged with signatures; give the allow list to \
                 [remove], or pass [take allow-list] to merge them").context(format!("{name}:1"))
            );
        }
        self.reports.push(report);
        Ok(algorithms)
    }

    fn warn(&mut self, warning: String) -> Result<()> {
        check_cancelled((self.on_event)(BuildEvent::Warning(&warning)))?;
        self.warnings.push(warning);
        Ok(())
    }
}
