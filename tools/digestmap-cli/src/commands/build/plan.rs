//! Turns the flags, and what the indexes among the lists imply, into settings.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use digestmap::format::MAGIC;
use digestmap::{Algorithm, Index, ValueKind};
use digestmap_build::OnConflict;
use digestmap_match::{Local, algorithms};
use digestmap_support::system::files::identity;
use digestmap_support::{escape, machine};

use super::args::{Args, ConflictArg, KeysArg, ValuesArg};
use crate::input;
use crate::settings::MIN_MEMORY;

/// The program itself, a folder's names and the line in hand.
const BASE_MEMORY: u64 = 16 << 20;
/// A parsing thread's chunks in flight.
const MEMORY_PER_PARSER: u64 = 4 << 20;

pub struct Plan {
    pub building: digestmap_build::Options,
    pub reading: digestmap_lists::Options,
    /// The tables that the index has if it ends up with no keys.
    pub if_empty: Vec<Algorithm>,
    /// Flags that would keep what an index among the lists has.
    pub dropped: Vec<&'static str>,
}

impl Plan {
    pub fn new(args: &Args, threads: usize) -> Result<Self> {
        // Whatever does not open here is read as a list, which reports any fault.
        let opened: Vec<_> = args.lists.iter().filter_map(|path| Local::map(path).ok()).collect();
        let indexes = opened.iter().map(Local::index);
        check_paths(args)?;
        let held: Vec<_> = indexes.clone().flat_map(algorithms).collect();
        let text_keys =
            args.keys.map_or(held.contains(&Algorithm::TEXT), |keys| keys == KeysArg::Text);
        ensure!(
            !text_keys || args.reading.algo.is_empty(),
            "--algo is for digests, and these keys are text"
        );
        let values = match args.values {
            None => indexes.clone().find_map(Index::value_kind),
            Some(ValuesArg::None) => None,
            Some(ValuesArg::Count) => Some(ValueKind::Count),
            Some(ValuesArg::Label | ValuesArg::Source) => Some(ValueKind::Label),
        };
        ensure!(
            values.is_some() && args.values != Some(ValuesArg::Source)
                || args.value_column.is_none(),
            "--value-column needs --values count or --values label"
        );

        let memory = args.memory.unwrap_or_else(|| (machine::memory() / 2).max(MIN_MEMORY));
        let temp_dir = temp_dir(args)?;
        let mut reading =
            args.reading.options(threads.min((memory / (16 * MEMORY_PER_PARSER)) as usize))?;
        reading.text_keys = text_keys;
        reading.values = values;
        reading.value_column.clone_from(&args.value_column);
        reading.default_count = (args.on_conflict == ConflictArg::Sum).then_some(1);
        reading.unpack_memory = (memory / 16).min(2 << 30);
        reading.temp_dir.clone_from(&temp_dir);
        reading.exclude = Some(args.output.clone());

        let for_reading =
            BASE_MEMORY + reading.unpack_memory + MEMORY_PER_PARSER * reading.threads as u64;
        let building = digestmap_build::Options::default()
            .threads(threads)
            .memory(memory - for_reading)
            .temp_dir(temp_dir)
            .truncate(args.truncate)
            .filter(args.filter)
            .values(values)
            .on_conflict(match args.on_conflict {
                ConflictArg::Last => OnConflict::Last,
                ConflictArg::First => OnConflict::First,
                ConflictArg::Max => OnConflict::Max,
                ConflictArg::Sum => OnConflict::Sum,
                ConflictArg::Join => OnConflict::Join,
                ConflictArg::Error => OnConflict::Error,
            });
        let building =
            args.meta.iter().fold(building, |options, (key, value)| options.meta(key, value));

        let unusual: Vec<_> =
            held.into_iter().filter(|held| !Algorithm::STANDARD.contains(held)).collect();
        let text = if text_keys { vec![Algorithm::TEXT] } else { Vec::new() };
        let choices = [args.reading.algo.clone(), text, unusual];
        let if_empty = choices
            .into_iter()
            .find(|tables| !tables.is_empty())
            .unwrap_or(Algorithm::STANDARD.to_vec());

        let had_filter = indexes.clone().flat_map(Index::tables).any(|table| table.has_filter());
        let had_meta = indexes.clone().any(|index| index.metadata().next().is_some());
        let flags = [
            ("--filter", had_filter && !args.filter),
            ("--meta", had_meta && args.meta.is_empty()),
        ];
        let dropped =
            flags.into_iter().filter_map(|(flag, is_dropped)| is_dropped.then_some(flag)).collect();
        Ok(Self { building, reading, if_empty, dropped })
    }
}

/// Finds now what would otherwise fail, or do harm, after a long time.
fn check_paths(args: &Args) -> Result<()> {
    let inputs = || args.lists.iter().chain(&args.remove).chain(&args.intersect);
    ensure!(
        inputs().filter(|path| input::is_standard_input(path)).count() <= 1,
        "standard input can be read only once"
    );
    ensure!(
        !input::is_standard_input(&args.output),
        "an index is a file, and cannot go to standard output"
    );
    for path in inputs().filter(|path| !input::is_standard_input(path)) {
        path.metadata().with_context(|| escape::path(path))?;
        if is_same_file(path, &args.output) {
            Local::map(path).context("the output would replace one of the lists")?;
        }
    }
    digestmap_build::check_destination(&args.output)?;
    ensure!(
        args.force || is_replaceable(&args.output),
        "{}: the output exists and is not an index; to replace it, pass --force",
        escape::path(&args.output)
    );
    Ok(())
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((identity(one), identity(other)), (Ok(one), Ok(other)) if one == other)
}

/// Whether `output` is no one's data: a shell makes `-o *.md5` name the first list.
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

fn temp_dir(args: &Args) -> Result<PathBuf> {
    let Some(folder) = &args.temp_dir else {
        let beside = args.output.parent().filter(|folder| *folder != Path::new(""));
        return Ok(beside.unwrap_or(Path::new(".")).to_owned());
    };
    ensure!(folder.is_dir(), "--temp-dir: {} is not a folder", escape::path(folder));
    Ok(folder.clone())
}
