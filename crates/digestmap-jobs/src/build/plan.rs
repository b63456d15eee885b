//! Checks the options of a build, and turns them into settings for the list reader and the builder.
//! An index among the lists supplies defaults: its kind of keys and its kind of values.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use digestmap::format::MAGIC;
use digestmap::{Algorithm, Index, ValueKind};
use digestmap_build::OnConflict;
use digestmap_support::advice::advice;
use digestmap_support::inputs::is_dash;
use digestmap_support::local::{LocalIndex, algorithms};
use digestmap_support::system::files::identity;
use digestmap_support::{escape, machine};

use super::failure::with_remedy;
use super::options::{BuildOptions, KeyKind, MIN_MEMORY, Values};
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
    /// What an index among the lists, or the one at the output, has and this build would lose.
    pub losses: Vec<String>,
}

impl Plan {
    pub fn new(lists: &[&Path], output: &Path, options: &BuildOptions) -> Result<Self> {
        let threads = options.threads.unwrap_or_else(machine::threads).max(1);
        // Whatever does not open here is read as a list, which reports any fault.
        let opened: Vec<_> = lists.iter().filter_map(|path| LocalIndex::map(path).ok()).collect();
        let indexes = opened.iter().map(LocalIndex::index);

        let held: Vec<_> = indexes.clone().flat_map(algorithms).collect();
        let text_keys =
            options.keys.map_or(held.contains(&Algorithm::TEXT), |keys| keys == KeyKind::Text);
        ensure!(
            !text_keys || options.reading.algorithms.is_empty(),
            ErrorKind::Options.advising("[algorithms] is for digests, and these keys are text")
        );
        let values = match options.values {
            None => indexes.clone().find_map(Index::value_kind),
            Some(Values::None) => None,
            Some(Values::Count) => Some(ValueKind::Count),
            Some(Values::Label | Values::Source) => Some(ValueKind::Label),
        };
        ensure!(
            values.is_some() && options.values != Some(Values::Source)
                || options.value_column.is_none(),
            ErrorKind::Options.advising(lists::NEEDS_VALUES)
        );

        let memory = options.memory.unwrap_or_else(|| (machine::memory() / 2).max(MIN_MEMORY));
        ensure!(memory >= MIN_MEMORY, ErrorKind::Options.advising("[memory]: the least is 128M"));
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

        let is_ordered = |index: &Index| index.tables().any(|table| table.is_ordered());
        let was_ordered = LocalIndex::map(output).is_ok_and(|old| is_ordered(old.index()));
        let ordered =
            options.ordered || was_ordered && lists.iter().any(|list| is_same_file(list, output));
        let for_reading =
            BASE_MEMORY + reading.unpack_memory + MEMORY_PER_PARSER * reading.threads as u64;
        let building = digestmap_build::Options::default()
            .threads(threads)
            .memory(memory - for_reading)
            .temp_dir(temp_dir)
            .truncate(options.truncate)
            .filter(options.filter)
            .ordered(ordered)
            .values(values)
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

        let had_filter = indexes.clone().flat_map(Index::tables).any(|table| table.has_filter());
        let had_meta = indexes.clone().any(|index| index.metadata().next().is_some());
        let flags = [
            ("--filter", had_filter && !options.filter),
            ("--ordered", indexes.clone().any(is_ordered) && !ordered),
            ("--meta", had_meta && options.meta.is_empty()),
        ];
        let dropped = flags.into_iter().filter(|&(_, is_dropped)| is_dropped).map(|(flag, _)| {
            format!("an index among the lists was built with {flag}, which is not carried over; pass it again")
        });
        let replaced = (was_ordered && !ordered).then(|| {
            "the index that was replaced was ordered, and this one is not; to serve ranges, pass --ordered".to_owned()
        });
        Ok(Self { building, reading, if_empty, losses: dropped.chain(replaced).collect() })
    }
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
    output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dmap"))
        || output.metadata().map_or(true, |metadata| metadata.len() == 0)
        || is_index()
}

pub fn folder_of(output: &Path) -> &Path {
    output.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

fn temp_dir(output: &Path, options: &BuildOptions) -> Result<PathBuf> {
    let Some(folder) = &options.temp_dir else { return Ok(folder_of(output).to_owned()) };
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
