//! The diff job: two indexes in, a delta out.
//!
//! Looking each key up in the other index would make all of it resident if their layouts differ, and sorting
//! both would be slow. So a first pass sums the fingerprints of each index's entries by bucket. A second pass
//! sorts only the entries of the buckets whose sums differ, which are few unless most keys have changed.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use digestmap_support::local::LocalIndex;
use digestmap_support::machine;
use digestmap_support::pipeline::side_by_side;
use digestmap_support::sort::Sorter;

use super::content::{self, Content, Marks, TableName, entry, fingerprint, value_of};
use super::text::{Header, Writer};
use crate::build::memory_limit;
use crate::{Error, ErrorKind};

/// The settings of a [`diff`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DiffOptions {
    /// The most bytes of memory to use, 128 MiB or more. By default, half of the machine's.
    pub memory: Option<u64>,
    /// The folder for changes that do not fit in `memory`. By default, the system's temporary folder.
    pub temp_dir: Option<PathBuf>,
    /// The most threads to use, the caller's included. By default, one per core.
    pub threads: Option<usize>,
}

/// What a [`diff`] found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiffReport {
    /// Keys that only the new index has.
    pub added: u64,
    /// Keys that only the old index has.
    pub removed: u64,
    /// Keys whose value has changed.
    pub changed: u64,
    /// Whether the indexes have the same tables, keys, values and notes. Their layouts may still differ.
    pub is_same: bool,
}

/// Writes to `out` the delta that leads from the index `old` to the index `new`, as `digestmap diff` does.
/// [`BuildOptions::patch`](crate::BuildOptions::patch) applies it.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use digestmap_jobs::{BuildOptions, DiffOptions, build, diff};
///
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// # for (name, digit) in [("old.dmap", "1"), ("new.dmap", "2")] {
/// #     std::fs::write("list", format!("{digit}d41402abc4b2a76b9719d911017c592\n"))?;
/// #     build(&["list"], name, &Default::default(), |_| Continue(()))?;
/// # }
/// let report = diff("old.dmap", "new.dmap", &DiffOptions::default(), std::fs::File::create("week.diff")?)?;
/// assert_eq!((report.added, report.removed), (1, 1));
///
/// let mut options = BuildOptions::default();
/// options.patch = vec!["week.diff".into()];
/// build(&["old.dmap"], "old.dmap", &options, |_| Continue(()))?;
/// assert_eq!(std::fs::read("old.dmap")?, std::fs::read("new.dmap")?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn diff(
    old: impl AsRef<Path>,
    new: impl AsRef<Path>,
    options: &DiffOptions,
    mut out: impl Write,
) -> Result<DiffReport, Error> {
    run([old.as_ref(), new.as_ref()], options, &mut out).map_err(Error::new)
}

/// One of the two indexes, after the first pass.
struct Side {
    local: LocalIndex,
    content: Content,
}

fn run(paths: [&Path; 2], options: &DiffOptions, out: &mut dyn Write) -> Result<DiffReport> {
    let memory = usize::try_from(memory_limit(options.memory)?).unwrap_or(usize::MAX);
    let folder = options.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
    let keys =
        LocalIndex::map(paths[0])?.index().len().max(LocalIndex::map(paths[1])?.index().len());
    // Each side's sums take a third of the memory at most, and its labels a sixteenth.
    let (buckets, for_labels) =
        ((keys / 3).clamp(1, memory / 24).next_multiple_of(64), (memory / 16).min(256 << 20));
    let first_pass = |path: &&Path| sum(path, buckets, for_labels);
    let mut summed = match options.threads.unwrap_or_else(machine::threads) {
        ..2 => Vec::from_iter(paths.iter().map(first_pass)),
        _ => side_by_side(&paths, first_pass),
    };
    let ((old, old_sums), (new, new_sums)) = (summed.remove(0)?, summed.remove(0)?);
    let differing = |(old, new): (&[u64], &[u64])| {
        old.iter().zip(new).rfold(0, |bits, (a, b)| bits << 1 | u64::from(a != b))
    };
    let marks = Marks(old_sums.chunks(64).zip(new_sums.chunks(64)).map(differing).collect());
    drop((old_sums, new_sums));

    let tables = || new.local.index().tables();
    let header = Header {
        from: old.content.name(),
        to: new.content.name(),
        content: new.content.clone(),
        has_filter: tables().any(|table| table.has_filter()),
        is_ordered: tables().any(|table| table.is_ordered()),
    };
    let mut changes = Changes {
        writer: Writer::new(out, &header),
        report: DiffReport { is_same: header.from == header.to, ..DiffReport::default() },
        difference: 0,
    };
    for name in BTreeSet::from_iter(
        old.content.tables.iter().chain(&new.content.tables).map(|table| table.0),
    ) {
        let [before, after] = [&old, &new]
            .map(|side| side.content.position(name).map(|at| side.content.tables[at].1));
        changes.writer.table(name, after.is_none()).map_err(cannot_write)?;
        changes.difference = after.unwrap_or(0).wrapping_sub(before.unwrap_or(0));
        if changes.difference != 0 {
            let mut sorter = Sorter::new(memory / 4, folder.clone());
            gather([&old, &new], name, &marks, for_labels, &mut sorter)?;
            changes.write(sorter, name.record_len)?;
        }
        ensure!(
            changes.difference == 0,
            ErrorKind::Other.error("the changes that were found do not add up; try again")
        );
    }
    changes.writer.finish().map_err(cannot_write).map(|()| changes.report)
}

/// Verifies an index, and sums the fingerprints of its entries by table and by bucket.
fn sum(path: &Path, buckets: usize, for_labels: usize) -> Result<(Side, Vec<u64>)> {
    let local = LocalIndex::verified(path)?;
    // Only differences count. Zeros would make each page fault twice, on its first read and on its first write.
    let (mut content, mut sums, mut buffer) =
        (Content::of(local.index()), vec![1_u64; buckets], Vec::new());
    for (table, (name, total)) in local.index().tables().zip(&mut content.tables) {
        // A key that moves to another table must change its bucket's sum.
        let weight = fingerprint(name.to_string().as_bytes()) as u64 | 1;
        content::for_each(
            &local,
            table,
            for_labels,
            #[inline(always)]
            |record, value| {
                let (print, sum) = (
                    fingerprint(entry(record, value, &mut buffer)),
                    &mut sums[content::bucket(record, buckets)],
                );
                (*total, *sum) = (
                    total.wrapping_add(print),
                    sum.wrapping_add((print as u64).wrapping_mul(weight)),
                );
                Ok(())
            },
        )?;
    }
    Ok((Side { local, content }, sums))
}

/// Sorts each marked entry of a table as its record, 0 for the old index or 1 for the new, and its value.
fn gather(
    sides: [&Side; 2],
    name: TableName,
    marks: &Marks,
    for_labels: usize,
    sorter: &mut Sorter,
) -> Result<()> {
    let mut item = Vec::new();
    for (number, Side { local, .. }) in (0..).zip(sides) {
        let Some(table) = local.index().tables().find(|table| TableName::of(table) == name) else {
            continue;
        };
        content::for_each(
            local,
            table,
            for_labels,
            #[inline(always)]
            |record, value| {
                if !marks.has(record) {
                    return Ok(());
                }
                item.clear();
                item.extend_from_slice(record);
                item.push(number);
                value.inspect(|&value| content::push_value(&mut item, value));
                content::push(sorter, &item)
            },
        )?;
    }
    Ok(())
}

struct Changes<'a> {
    writer: Writer<&'a mut dyn Write>,
    report: DiffReport,
    /// What the changes that are still to be written must add to the table's sum.
    difference: u128,
}

impl Changes<'_> {
    fn write(&mut self, sorter: Sorter, len: usize) -> Result<()> {
        // An old entry waits here until it is clear whether the new index has its key.
        let mut waiting = Vec::new();
        content::in_order(sorter, |item| {
            if !waiting.is_empty() && waiting[..len] != item[..len] {
                self.change(len, Some(&waiting), None)?;
                waiting.clear();
            }
            if item[len] == 0 {
                waiting.extend_from_slice(item);
                return Ok(());
            }
            if waiting.get(len + 1..) != Some(&item[len + 1..]) {
                self.change(len, Some(&waiting[..]).filter(|old| !old.is_empty()), Some(item))?;
            }
            waiting.clear();
            Ok(())
        })?;
        if waiting.is_empty() { Ok(()) } else { self.change(len, Some(&waiting), None) }
    }

    fn change(&mut self, len: usize, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
        let print = |item: &[u8]| {
            fingerprint(entry(&item[..len], value_of(&item[len + 1..]), &mut Vec::new()))
        };
        self.difference =
            self.difference.wrapping_add(old.map_or(0, print)).wrapping_sub(new.map_or(0, print));
        let (sign, count) = match (old, new) {
            (None, _) => (b'+', &mut self.report.added),
            (_, None) => (b'-', &mut self.report.removed),
            _ => (b'~', &mut self.report.changed),
        };
        *count += 1;
        let (record, value) = (
            &new.or(old).unwrap_or_default()[..len],
            new.and_then(|item| value_of(&item[len + 1..])),
        );
        self.writer.change(sign, record, value).map_err(cannot_write)
    }
}

fn cannot_write(error: io::Error) -> anyhow::Error {
    ErrorKind::Write.error(format!("cannot write the delta: {error}"))
}
