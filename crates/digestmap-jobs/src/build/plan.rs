//! Checks the options of a build, and turns them into settings for the list reader and the builder.
//! An index among the lists supplies defaults: its kind of keys and its kind of values.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use digestmap::format::MAGIC;
use digestmap::{Algorithm, Index, ValueKind};
use digestmap_build::{Builder, OnConflict};
use digestmap_lists::IndexSettings;
use digestmap_support::advice::advice;
use digestmap_support::inputs::{folder_of, follow_links, is_dash};
use digestmap_support::local::{LocalIndex, algorithms};
use digestmap_support::system::files::identity;
use digestmap_support::{escape, machine};

use super::failure::with_remedy;
use super::options::{BuildOptions, KeyKind, MIN_MEMORY, Values};
use crate::delta::{Header, Patch};
use crate::{ErrorKind, lists};

/// The memory for the program itself, a folder's names and the line being read.
const BASE_MEMORY: u64 = 16 << 20;
/// The memory for one parsing thread's chunks in flight.
const MEMORY_PER_PARSER: u64 = 4 << 20;

pub struct Plan {
    pub building: digestmap_build::Options,
    pub reading: digestmap_lists::Options,
    /// The tables that the index has if it ends up with no keys.
    pub if_empty: Vec<Algorithm>,
    pub is_ordered: bool,
    /// Whether the index at the output is ordered.
    pub was_ordered: bool,
}

/// What an index has shown that was found only when the lists were read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Learned {
    pub values: Option<ValueKind>,
    pub has_text_keys: bool,
}

impl Plan {
    pub fn new(
        lists: &[&Path],
        output: &Path,
        options: &BuildOptions,
        learned: Learned,
    ) -> Result<Self> {
        let threads = options.threads.unwrap_or_else(machine::threads).max(1);
        // Whatever does not open here is read as a list, which reports any fault.
        let opened: Vec<_> = lists.iter().filter_map(|path| LocalIndex::map(path).ok()).collect();
        let indexes = opened.iter().map(LocalIndex::index);

        let held: Vec<_> = indexes.clone().flat_map(algorithms).collect();
        let text_keys =
            options.keys.map_or(learned.has_text_keys || held.contains(&Algorithm::TEXT), |keys| {
                keys == KeyKind::Text
            });
        ensure!(
            !text_keys || options.reading.algorithms.is_empty(),
            ErrorKind::Options.advising("[algorithms] is for digests, and these keys are text")
        );
        let values = match options.values {
            None => indexes.clone().find_map(Index::value_kind).or(learned.values),
            Some(Values::None) => None,
            Some(Values::Count) => Some(ValueKind::Count),
            Some(Values::Label | Values::Source | Values::SourceAndLabel) => Some(ValueKind::Label),
        };
        ensure!(
            values.is_some() && options.values != Some(Values::Source)
                || options.value_column.is_none(),
            ErrorKind::Options.advising(lists::NEEDS_VALUES)
        );

        ensure!(
            options.max_labels.is_none() || options.on_conflict == OnConflict::Join,
            ErrorKind::Options.advising("[max_labels] needs [on_conflict join]")
        );
        ensure!(
            options.max_shrink.is_none_or(|percent| (0.0..=100.0).contains(&percent)),
            ErrorKind::Options.advising("[max_shrink] is a percentage, from 0 to 100")
        );

        let memory = memory_limit(options.memory)?;
        let temp_dir = temp_dir(output, options)?;
        let mut reading =
            options.reading.resolve(threads.min((memory / (16 * MEMORY_PER_PARSER)) as usize))?;
        reading.text_keys = text_keys;
        reading.values = values;
        reading.value_column.clone_from(&options.value_column);
        reading.default_count = (options.on_conflict == OnConflict::Sum).then_some(1);
        reading.unpack_memory = (memory / 16).min(2 << 30);
        reading.temp_dir.clone_from(&temp_dir);
        reading.exclude = Some(output.to_owned());
        reading.set_inputs(lists.iter().map(PathBuf::from).collect());

        let is_ordered = |index: &Index| index.tables().any(|table| table.is_ordered());
        let was_ordered = LocalIndex::map(output).is_ok_and(|old| is_ordered(old.index()));
        let ordered =
            options.ordered || was_ordered && lists.iter().any(|list| is_same_file(list, output));
        let for_reading = BASE_MEMORY
            + reading.unpack_memory
            + match options.patch.is_empty() {
                true => MEMORY_PER_PARSER * reading.threads as u64,
                false => Patch::SHARES * reading.unpack_memory,
            };
        let building = digestmap_build::Options::default()
            .threads(threads)
            .memory(memory - for_reading)
            .temp_dir(temp_dir)
            .truncate(options.truncate)
            .filter(options.filter)
            .ordered(ordered)
            .values(values)
            .max_labels(options.max_labels)
            .on_conflict(options.on_conflict);
        let building =
            options.meta.iter().fold(building, |building, (key, value)| building.meta(key, value));

        let unusual: Vec<_> =
            held.into_iter().filter(|held| !Algorithm::STANDARD.contains(held)).collect();
        let text = if text_keys { vec![Algorithm::TEXT] } else { Vec::new() };
        let choices = [options.reading.algorithms.clone(), text, unusual];
        let if_empty = choices
            .into_iter()
            .find(|tables| !tables.is_empty())
            .unwrap_or(Algorithm::STANDARD.to_vec());

        Ok(Self { building, reading, if_empty, is_ordered: ordered, was_ordered })
    }

    /// Takes the settings of the index that a delta leads to.
    pub fn take_settings_of(&mut self, delta: &Header) {
        let building = self
            .building
            .clone()
            .values(delta.content.values)
            .filter(delta.has_filter)
            .ordered(delta.is_ordered);
        self.building = delta
            .content
            .notes
            .iter()
            .fold(building, |building, (name, note)| building.meta(name, note));
        (self.reading.values, self.is_ordered) = (delta.content.values, delta.is_ordered);
        self.reading.text_keys =
            delta.content.tables.iter().any(|table| table.0.algorithm == Algorithm::TEXT);
        self.if_empty.clear();
        self.was_ordered = false;
    }

    pub fn builder(&self) -> Result<Builder> {
        Builder::new(self.building.clone()).map_err(with_remedy)
    }

    /// What this plan must change for an `index` among the lists, if anything.
    pub fn learn(&self, index: &IndexSettings, options: &BuildOptions) -> Option<Learned> {
        let known = Learned { values: self.reading.values, has_text_keys: self.reading.text_keys };
        let learned = Learned {
            values: known.values.or(index.values.filter(|_| options.values.is_none())),
            has_text_keys: known.has_text_keys
                || options.keys.is_none() && index.algorithms.contains(&Algorithm::TEXT),
        };
        (learned != known).then_some(learned)
    }

    /// A warning for each setting that an `index` among the lists has, and this build would lose.
    pub fn losses(&self, index: &IndexSettings, options: &BuildOptions) -> Vec<String> {
        let is_lost = |key: &&String| options.meta.iter().all(|(given, _)| given != *key);
        let notes = Vec::from_iter(
            index.notes.iter().filter(is_lost).map(|key| escape::excerpt(key.as_bytes())),
        );
        let flags = [
            ("--filter", index.has_filter && !options.filter, String::new()),
            ("--ordered", index.is_ordered && !self.is_ordered, String::new()),
            ("--meta", !notes.is_empty(), format!(" for {}", notes.join(", "))),
        ];
        let lost = flags.into_iter().filter(|(_, is_lost, _)| *is_lost);
        lost.map(|(flag, _, what)| format!("an index among the lists was built with {flag}, which is not carried over; pass it again{what}")).collect()
    }
}

/// The limit that was `given`, or the default one.
pub fn memory_limit(given: Option<u64>) -> Result<u64> {
    let memory = given.unwrap_or_else(|| (machine::memory() / 2).max(MIN_MEMORY));
    ensure!(memory >= MIN_MEMORY, ErrorKind::Options.advising("[memory]: the least is 128M"));
    Ok(memory)
}

/// A delta decides all that the new index holds, so nothing else may have a say.
pub fn check_patch(lists: &[&Path], options: &BuildOptions) -> Result<()> {
    ensure!(
        matches!(lists, [base] if !is_dash(base)),
        ErrorKind::Options.advising(
            "[patch] needs exactly one list: the file of the index that the first delta starts from"
        )
    );
    let given = [
        ("remove", !options.remove.is_empty()),
        ("intersect", !options.intersect.is_empty()),
        ("keys", options.keys.is_some()),
        ("values", options.values.is_some()),
        ("value_column", options.value_column.is_some()),
        ("on_conflict", options.on_conflict != OnConflict::default()),
        ("algorithms", !options.reading.algorithms.is_empty()),
        ("truncate", options.truncate),
        ("filter", options.filter),
        ("ordered", options.ordered),
        ("meta", !options.meta.is_empty()),
    ];
    given.into_iter().find(|(_, is_given)| *is_given).map_or(Ok(()), |(option, _)| {
        Err(ErrorKind::Options.advising(&format!(
            "[{option}] cannot go with [patch], as the delta decides what the index holds"
        )))
    })
}

/// Checks the paths now, for faults that would otherwise show only at the end of a long build.
pub fn check_paths(inputs: &[&Path], output: &Path, force: bool) -> Result<()> {
    ensure!(
        inputs.iter().filter(|path| is_dash(path)).count() <= 1,
        ErrorKind::Options.error("standard input can be read only once")
    );
    ensure!(
        !is_dash(output),
        ErrorKind::Options.error("an index is a file, and cannot go to standard output")
    );
    for path in inputs.iter().filter(|path| !is_dash(path)) {
        path.metadata().with_context(|| escape::path(path))?;
        if is_same_file(path, output) {
            LocalIndex::map(path).context("the output would replace one of the lists")?;
        }
    }
    digestmap_build::check_destination(output).map_err(with_remedy)?;
    ensure!(
        force || is_replaceable(output),
        ErrorKind::Options
            .advising("the output exists and is not an index; to replace it, pass [force]")
            .context(escape::path(output))
    );
    Ok(())
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((identity(one), identity(other)), (Ok(one), Ok(other)) if one == other)
}

/// Whether replacing `output` loses no data. This guards against slips such as `-o *.md5`, where the
/// shell makes the first list the output.
fn is_replaceable(output: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    let mut is_index = || {
        File::open(output).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == MAGIC
    };
    // A link's own name says nothing of the file that would be replaced.
    destination(output).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dmap"))
        || output.metadata().map_or(true, |metadata| metadata.len() == 0)
        || is_index()
}

/// The file that the build replaces. A loop of links is reported elsewhere.
fn destination(output: &Path) -> PathBuf {
    follow_links(output).unwrap_or_else(|_| output.to_owned())
}

/// The folder that the new index is written in.
pub fn output_folder(output: &Path) -> PathBuf {
    folder_of(&destination(output)).to_owned()
}

fn temp_dir(output: &Path, options: &BuildOptions) -> Result<PathBuf> {
    let Some(folder) = &options.temp_dir else { return Ok(output_folder(output)) };
    ensure!(
        folder.is_dir(),
        ErrorKind::Options.error(format!(
            "{}: {} is not a folder",
            advice("[temp_dir]"),
            escape::path(folder)
        ))
    );
    Ok(folder.clone())
}
