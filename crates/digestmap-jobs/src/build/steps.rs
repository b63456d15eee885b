//! The steps of a build: insert the lists, remove and intersect, then write the index.

use std::collections::BTreeSet;
use std::fs::File;
use std::ops::ControlFlow;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use digestmap::{Algorithm, Value, ValueKind};
use digestmap_build::{Builder, Keys, Operation, Summary};
use digestmap_lists::{Batch, Options, Reason, Report, WarningKind};
use digestmap_support::inputs;
use digestmap_support::local::LocalIndex;
use digestmap_support::pipeline::Workers;
use digestmap_support::words::{names, with_source};

use super::failure::with_remedy;
use super::gaps::Gaps;
use super::gate;
use super::input::{Replay, is_pipe};
use super::options::{BuildOptions, Values};
use super::plan::{self, Learned, Plan};
use super::report::{BuildEvent, BuildReport, Inputs, Reading};
use super::space::Space;
use crate::delta::Patch;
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
    report: BuildReport,
    replay: Replay,
    /// What an index has just shown, if the build must start again for it.
    learned: Option<Learned>,
    /// How many lists the caller has been told of.
    told: usize,
    progress: Progress,
    /// Whether an insert has failed, so that the index would lack some keys.
    has_failed: bool,
}

/// What has been read so far.
#[derive(Default)]
struct Progress {
    /// The keys and the bytes of all lists.
    keys: u64,
    bytes: u64,
    /// The algorithms of the keys that have been inserted.
    inserted: BTreeSet<Algorithm>,
    /// Whether the inserted lists had ClamAV signatures, and whether they had a ClamAV allow list.
    has_signatures: bool,
    has_allow_list: bool,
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
        let also_read =
            Vec::from_iter(options.deny.iter().chain(&options.patch).map(PathBuf::as_path));
        plan::check_paths(&[&paths[..], &also_read].concat(), output, options.force)?;
        let is_patch = !options.patch.is_empty();
        if is_patch {
            plan::check_patch(lists, options)?;
        }
        let plan = Plan::new(lists, output, options, Learned::default())?;
        let mut build = Self {
            output,
            options,
            on_event,
            space: Space::new(&plan.reading.temp_dir, &plan::output_folder(output), &paths),
            inputs: Inputs { paths, inserted: lists.len(), sizes: Default::default() },
            builder: plan.builder()?,
            plan,
            report: BuildReport::default(),
            replay: Replay::default(),
            learned: None,
            told: 0,
            progress: Progress::default(),
            has_failed: false,
        };
        if is_patch {
            return build.patch(lists[0]).map(|()| build);
        }
        while let Err(error) = lists.iter().try_for_each(|list| build.insert_list(list)) {
            let Some(learned) = build.learned.take() else { return Err(error) };
            let (before, rest) = lists.split_at(build.report.lists.len());
            if before.iter().any(|list| is_pipe(list)) || !build.replay.can_repeat(rest[0]) {
                return Err(error);
            }
            build.plan = Plan::new(lists, output, options, learned)?;
            (build.builder, build.progress) = (build.plan.builder()?, Progress::default());
            build.report.lists.clear();
        }
        Ok(build)
    }

    fn patch(&mut self, base: &Path) -> Result<()> {
        let patch = Patch::read(
            &self.options.patch,
            self.plan.reading.unpack_memory,
            &self.plan.reading.temp_dir,
        )?;
        self.plan.take_settings_of(&patch.last);
        self.builder = self.plan.builder()?;
        let record_len =
            patch.last.content.tables.first().map_or(0, |table| table.0.record_len as u64);
        patch.apply(base, &mut self.builder, self.plan.reading.threads, &mut |keys| {
            let reading =
                Reading { list: base, keys, bytes: keys * record_len, inputs: &self.inputs };
            check_cancelled((self.on_event)(BuildEvent::Reading(reading)))
        })?;
        // Each input has an entry in the report, by position. This one is the old index's.
        self.report.lists.push(Report::default());
        Ok(())
    }

    fn insert_list(&mut self, path: &Path) -> Result<()> {
        let mut reading = self.plan.reading.clone();
        // An index that is rebuilt in place is not its own source: its keys keep their labels.
        let old =
            plan::is_same_file(path, self.output).then(|| LocalIndex::map(path)).transpose()?;
        let has_labels = old.is_some_and(|old| old.index().value_kind() == Some(ValueKind::Label));
        let adds_source =
            matches!(self.options.values, Some(Values::Source | Values::SourceAndLabel))
                && !has_labels;
        if adds_source && self.options.values == Some(Values::Source) {
            reading.values = None;
        }
        let mut listed = self.read(path, Operation::INSERT, &reading, adds_source)?;
        self.progress.inserted.append(&mut listed);
        Ok(())
    }

    /// Inserts packed `digests`, with a value for each if the index has values.
    pub fn insert(
        &mut self,
        algorithm: Algorithm,
        digests: &[u8],
        values: &[Value<'_>],
    ) -> Result<(), Error> {
        if !self.options.patch.is_empty() {
            return Err(Error::new(
                ErrorKind::Options.advising("no keys can be added to a [patch]"),
            ));
        }
        self.progress.inserted.extend((!digests.is_empty()).then_some(algorithm));
        let inserted =
            self.builder.apply(Operation::INSERT, Keys::new(algorithm, digests).values(values));
        self.has_failed |= inserted.is_err();
        inserted.map_err(|error| Error::new(with_remedy(error)))
    }

    /// Removes and intersects as the options say, and publishes the index. After a failed insert it fails.
    pub fn finish(mut self) -> Result<BuildReport, Error> {
        let (output, options) = (self.output, self.options);
        let report =
            self.narrow_all().and_then(|reading| self.publish(&reading)).map_err(Error::new)?;
        match gate::refusal(output, options, &report) {
            Some(error) => Err(Error::with_report(error, report)),
            None => Ok(report),
        }
    }

    /// Returns how lists that give only keys are read.
    fn narrow_all(&mut self) -> Result<Options> {
        ensure!(!self.has_failed, ErrorKind::Options.error("some keys could not be inserted"));
        ensure!(
            !self.report.lists.is_empty()
                || !self.progress.inserted.is_empty()
                || self.options.allow_empty,
            ErrorKind::Options.advising("no lists were given; pass [allow_empty] if that is right")
        );
        let (options, mut reading) = (self.options, self.plan.reading.clone());
        reading.may_have_values = reading.values.take().is_some();
        reading.value_column = None;
        for path in &options.remove {
            self.narrow(path, Operation::REMOVE, &reading, "removed")?;
        }
        for path in &options.intersect {
            let intersection = self.builder.intersection();
            self.narrow(path, intersection, &reading, "kept")?;
        }
        Ok(reading)
    }

    /// Writes the index, and puts it in place unless the gate refuses it.
    fn publish(self, reading: &Options) -> Result<BuildReport> {
        let Self { output, options, mut on_event, plan, mut builder, mut report, .. } = self;
        builder.declare_if_empty(&plan.if_empty);
        report.values = plan.reading.values;
        ensure!(on_event(BuildEvent::Writing {}).is_continue(), cancelled());
        // The last warnings are not events: nothing can be cancelled after them.
        if plan.was_ordered && !plan.is_ordered {
            let text = "the index that was replaced was ordered, and this one is not; to serve ranges, pass --ordered";
            report.warn(WarningKind::LostSetting, text);
        }
        let mut examine = |file: &File, summary: &Summary| {
            report.summary = summary.clone();
            summary.warnings.iter().for_each(|text| _ = report.warn(WarningKind::Publish, text));
            let new = LocalIndex::from_file(file.try_clone()?, output)?;
            gate::examine(new.index(), output, options, reading, &mut report)?;
            anyhow::Ok(gate::refusal(output, options, &report).is_none())
        };
        let mut passes = Ok(true);
        let written = builder.write_if(output, &mut |finished| match finished {
            None => on_event(BuildEvent::Writing {}).is_continue(),
            Some((file, summary)) => {
                passes = examine(file, summary);
                matches!(passes, Ok(true))
            }
        });
        if passes? {
            let summary = written.map_err(with_remedy)?;
            summary.warnings.iter().for_each(|text| _ = report.warn(WarningKind::Publish, text));
            (report.summary, report.is_published) = (summary, true);
        }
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
        let listed = self.read(path, operation, reading, false)?;
        // Each table is a set of its own: removing a file's MD5 does not remove its SHA-1.
        let unmatched: Vec<_> = self.progress.inserted.difference(&listed).copied().collect();
        if unmatched.is_empty() || listed.is_empty() {
            return Ok(());
        }
        let (name, unmatched) = (inputs::name(path), names(&unmatched));
        self.warn(
            WarningKind::Unmatched,
            &format!("{name} has no {unmatched} digests, so none of those is {effect}"),
        )
    }

    /// Gives the keys of one list to the builder, and returns the algorithms that it had.
    fn read(
        &mut self,
        list: &Path,
        operation: Operation,
        reading: &Options,
        adds_source: bool,
    ) -> Result<BTreeSet<Algorithm>> {
        let (mut algorithms, mut gaps, bytes_before) =
            (BTreeSet::new(), Gaps::default(), self.progress.bytes);
        let is_insert = operation == Operation::INSERT;
        let may_restart = is_insert && (self.options.values.is_none() && reading.values.is_none());
        let mut replay = std::mem::take(&mut self.replay);
        let report = replay.read(list, reading, may_restart, &mut |batch, workers| {
            if is_insert {
                self.heed_index(batch)?;
                gaps.add(batch);
            }
            self.apply(batch, operation, adds_source, workers)
                .with_context(|| inputs::name(list))?;
            algorithms.extend(batch.groups().map(|group| group.algorithm()));
            self.progress.bytes = bytes_before + batch.bytes_read();
            let Progress { keys, bytes, .. } = self.progress;
            for warning in self.space.judge(&self.builder, &self.inputs, keys, bytes) {
                self.warn(WarningKind::DiskSpace, &warning)?;
            }
            let reading = Reading { list, keys, bytes, inputs: &self.inputs };
            check_cancelled((self.on_event)(BuildEvent::Reading(reading)))
        });
        self.replay = replay;
        let report = report?;

        // Nothing may have been retracted yet. But a message, or a list that was misread, is not that.
        let is_blank = !report.has_prose
            && report.skipped + report.warnings.len() as u64 + report.notes.len() as u64 == 0
            && report.left_out.iter().all(|it| it.reason == Reason::Comment && !it.is_guess);
        let allow_empty = self.options.allow_empty || operation == Operation::REMOVE && is_blank;
        ensure!(
            lists::has_any(list, &report, allow_empty),
            lists::none_found(list, &report, reading)
        );
        if self.report.lists.len() == self.told {
            self.told += 1;
            let event =
                BuildEvent::ListRead { list, report: &report, text_keys: reading.text_keys };
            check_cancelled((self.on_event)(event))?;
        }
        lists::warnings(&report).try_for_each(|(kind, text)| self.warn(kind, &text))?;
        gaps.finish().iter().try_for_each(|text| self.warn(WarningKind::MissingRanges, text))?;
        if is_insert && !reading.take.contains(&Reason::AllowList) {
            self.check_allow_list(&report).with_context(|| format!("{}:1", inputs::name(list)))?;
        }
        self.report.lists.push(report);
        Ok(algorithms)
    }

    /// If `batch` is of an index, warns of what would be lost, or has the build start again.
    fn heed_index(&mut self, batch: &Batch) -> Result<()> {
        let Some(index) = batch.index() else { return Ok(()) };
        self.learned = self.plan.learn(index, self.options);
        if self.learned.is_some() {
            let text = "this index has values or text keys, and comes too late in a pipe to decide that; pass [values] and [keys]";
            bail!(ErrorKind::Conflict.advising(text).context(batch.file().to_owned()));
        }
        let losses = self.plan.losses(index, self.options);
        losses.iter().try_for_each(|text| self.warn(WarningKind::LostSetting, text))
    }

    fn apply(
        &mut self,
        batch: &Batch,
        operation: Operation,
        adds_source: bool,
        workers: &Workers,
    ) -> Result<()> {
        // Every system gets the same separator, so that it builds the same index.
        let source = adds_source.then(|| batch.file().replace(MAIN_SEPARATOR, "/"));
        for group in batch.groups() {
            let sourced =
                source.iter().flat_map(|it| group.values().map(|own| with_source(it, own)));
            let sourced = Vec::from_iter(sourced);
            let values: Vec<Value<'_>> = match &source {
                Some(source) if sourced.is_empty() => vec![Value::Label(source); group.len()],
                Some(_) => sourced.iter().map(|label| Value::Label(label)).collect(),
                None => group.values().collect(),
            };
            let keys =
                Keys::new(group.algorithm(), group.digests()).truncated(group.is_truncated());
            self.builder
                .apply_with(operation, keys.values(&values), workers)
                .map_err(with_remedy)?;
            self.progress.keys += group.len() as u64;
        }
        Ok(())
    }

    fn check_allow_list(&mut self, report: &Report) -> Result<()> {
        self.progress.has_signatures |= report.has_signatures;
        self.progress.has_allow_list |= report.has_allow_list;
        let text = "a ClamAV allow list would be merged with signatures; give the allow list to [remove], or pass [take allow-list] to merge them";
        ensure!(
            !(self.progress.has_signatures && self.progress.has_allow_list),
            ErrorKind::Conflict.advising(text)
        );
        Ok(())
    }

    fn warn(&mut self, kind: WarningKind, text: &str) -> Result<()> {
        if self.report.warn(kind, text) {
            check_cancelled((self.on_event)(BuildEvent::Warning(text)))
        } else {
            Ok(())
        }
    }
}
