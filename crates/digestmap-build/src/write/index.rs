//! Turns the stored keys into a file: counts each table's keys, then has each table written.

use bytemuck::bytes_of;
use digestmap::ValueKind;
use digestmap::format::{self, Descriptor, Kind, Le, Order};

use crate::collect::collected::{Collected, TableKeys};
use crate::dedup::distinct::KeyCounts;
use crate::dedup::partitions::Partitions;
use crate::dedup::survivors;
use crate::error::CheckStop;
use crate::labels::sorted::SortedLabels;
use crate::place::part::Plan;
use crate::place::shape::{Shape, Widths};
use crate::write::count::{self, Counted};
use crate::write::output::Output;
use crate::write::sections::Sections;
use crate::write::table::{Halt, write_table};
use crate::{Error, Operation, Summary};

/// Writes the whole index to `output`.
pub(crate) fn write_index(
    mut collected: Collected,
    output: &mut dyn Output,
    check_stop: CheckStop<'_>,
) -> Result<Summary, Error> {
    collected.make_room_to_write()?;
    collected.sort_labels(check_stop)?;
    // A table's shape depends on its number of distinct keys, and counting them takes a pass of its
    // own. So first suppose that none repeats. Lists with repeats mostly have many, and the first
    // part then shows it.
    if may_skip_counting(&collected) {
        let uncounted: Vec<_> = collected.tables.iter().map(Counted::as_if_distinct).collect();
        match attempt(&mut collected, &uncounted, output, check_stop) {
            Ok(summary) => return Ok(summary),
            Err(Halt::Repeated | Halt::Failed(Error::Crowded { .. }))
                if collected.spilled() == 0 => {}
            Err(halt) => return Err(failure(halt, &collected)),
        }
    }

    if let SortedLabels::InMemory(labels) = &mut collected.labels {
        labels.start_marking();
    }
    let counted = (0..collected.tables.len())
        .map(|table| count::count(&mut collected, table, check_stop))
        .collect::<Result<Vec<_>, _>>()?;
    let mut total = KeyCounts::default();
    counted.iter().for_each(|table| total.add(table.counts));
    if survivors::are_needed(&collected, total) {
        let first = summarise(&collected, &counted);
        let second = write_index(survivors::collect(collected, check_stop)?, output, check_stop)?;
        let Summary { tables, bytes, spilled, longest_label, .. } = second;
        return Ok(Summary {
            tables,
            bytes,
            longest_label,
            spilled: spilled.max(first.spilled),
            ..first
        });
    }
    if let SortedLabels::InMemory(labels) = &mut collected.labels
        && total.conflicts + total.removed + total.blanks > 0
    {
        labels.drop_unused()?;
    }
    attempt(&mut collected, &counted, output, check_stop).map_err(|halt| failure(halt, &collected))
}

/// Whether the keys need no counting unless one of them repeats. Writing uses spilled keys up, so
/// with those there can be no second attempt.
fn may_skip_counting(collected: &Collected) -> bool {
    let mut operations = collected.tables.iter().flat_map(|table| table.stores.keys());
    !collected.options.ordered
        && (collected.are_distinct || collected.spilled() == 0)
        && collected.intersections == 0
        && operations.all(|&operation| operation == Operation::INSERT)
}

/// The error for an attempt whose keys were known to be distinct.
fn failure(halt: Halt, collected: &Collected) -> Error {
    match halt {
        Halt::Failed(error) => error,
        Halt::Repeated => Error::spill_changed(&collected.options.temp_dir),
    }
}

/// The tables that the index gets.
fn written<'a>(
    tables: &'a [TableKeys],
    counted: &'a [Counted],
) -> impl Iterator<Item = (&'a TableKeys, &'a Counted)> {
    tables.iter().zip(counted).filter(|(table, counted)| counted.counts.kept > 0 || table.declared)
}

/// All of the summary but the size of the index.
fn summarise(collected: &Collected, counted: &[Counted]) -> Summary {
    let tables = written(&collected.tables, counted);
    let mut summary = Summary {
        tables: tables.map(|(table, counted)| (table.algorithm, counted.counts.kept)).collect(),
        spilled: collected.spilled(),
        ..Summary::default()
    };
    for (table, Counted { counts, .. }) in collected.tables.iter().zip(counted) {
        summary.duplicates += table.inserted() - counts.kept - counts.removed;
        summary.removed += counts.removed;
        summary.conflicts += counts.conflicts;
    }
    summary
}

fn attempt(
    collected: &mut Collected,
    counted: &[Counted],
    output: &mut dyn Output,
    check_stop: CheckStop<'_>,
) -> Result<Summary, Halt> {
    let mut summary = summarise(collected, counted);
    if summary.tables.is_empty() && !collected.if_empty.is_empty() {
        let mut empty = Collected::new(collected.options.clone());
        collected.if_empty.iter().try_for_each(|&algorithm| empty.declare(algorithm))?;
        let Summary { tables, bytes, .. } = write_index(empty, output, check_stop)?;
        return Ok(Summary { tables, bytes, ..summary });
    }

    let mut file = Sections::new(output, &collected.options.temp_dir)?;
    let mut described = Vec::new();
    for (table, counted) in written(&collected.tables, counted) {
        let (keys, id) = (counted.counts.kept, table.algorithm.digest_len() as u64);
        let plan = plan(collected, table, counted);
        let mut partitions = Partitions::new(collected, table);
        partitions.is_last_pass = true;
        partitions.are_distinct = keys == table.inserted();
        // However the keys fall into parts, no more than the whole table can be waiting.
        let bytes = keys * plan.layout.len() as u64;
        partitions.has_spare_memory = bytes <= collected.budget.ahead(collected.memory()) as u64;
        write_table(&mut file, id, keys, &plan, &partitions, check_stop)?;
        described.push((id, descriptor(collected, table, keys, plan.widths), plan.widths));
    }
    if collected.options.values == Some(ValueKind::Label) && !described.is_empty() {
        // The pages of the labels can then take the keys' memory, which is quicker than fresh memory.
        collected.tables.clear();
        let labels = std::mem::take(&mut collected.labels);
        summary.longest_label =
            write_labels(&mut file, labels, collected.budget.threads, check_stop)?;
    }
    file.page_checksums()?;
    // Opening reads the metadata and the descriptors, so they go last, beside the directory.
    let metadata = collected.options.metadata_section();
    if !metadata.is_empty() {
        file.whole(Kind::Metadata, 0, [metadata])?;
    }
    for (id, descriptor, widths) in described {
        file.whole(Kind::Descriptor, id, [bytes_of(&descriptor)])?;
        if collected.options.ordered {
            let order = Order { large_len: Le::new(widths.large_len as u64) };
            file.whole(Kind::Order, id, [bytes_of(&order)])?;
        }
    }
    summary.bytes = file.finish()?;
    Ok(summary)
}

fn plan<'a>(
    collected: &'a Collected,
    table: &'a TableKeys,
    Counted { counts, depth }: &Counted,
) -> Plan<'a> {
    let widths = match collected.options.values {
        None => Widths::default(),
        Some(ValueKind::Label) => Widths::uniform(collected.labels.len().saturating_sub(1)),
        // Only the readers that know ordered tables know large counts.
        Some(_) if collected.options.ordered => {
            Widths::smallest(counts.kept, counts.max_value, counts.too_large)
        }
        Some(_) => Widths::uniform(counts.max_value),
    };
    Plan {
        shape: Shape::new(counts.kept, *depth, collected.options.filter),
        layout: collected.layout(table),
        hashing: table.hashing.borrowed(),
        widths,
        label_ranks: collected.labels.ranks(),
    }
}

fn descriptor(collected: &Collected, table: &TableKeys, keys: u64, widths: Widths) -> Descriptor {
    let mut name = [0; format::NAME_LEN];
    name[..table.algorithm.name().len()].copy_from_slice(table.algorithm.name().as_bytes());
    Descriptor {
        name,
        keys: Le::new(keys),
        record_len: Le::new(table.record_len as u64),
        value_kind: Le::new(match collected.options.values {
            None => format::NO_VALUES,
            Some(ValueKind::Label) => format::LABEL_VALUES,
            Some(_) => format::COUNT_VALUES,
        }),
        value_len: Le::new(widths.value_len as u64),
    }
}

/// Returns the length of the longest.
fn write_labels(
    file: &mut Sections<'_>,
    labels: SortedLabels,
    threads: usize,
    check_stop: CheckStop<'_>,
) -> Result<u64, Error> {
    let mut ends = file.open(Kind::LabelEnds, 0, 8 * labels.len())?;
    let mut text = file.open(Kind::LabelText, 0, 0)?;
    let (mut encoded, mut longest) = (Vec::new(), 0);
    labels.drain(threads, |batch| {
        check_stop()?;
        longest = batch.labels().map(<[u8]>::len).fold(longest, usize::max);
        encoded.clear();
        encoded.extend(batch.ends.iter().map(|&end| (text.len + end as u64).to_le_bytes()));
        file.append(&mut ends, encoded.as_flattened())?;
        file.append(&mut text, &batch.text)
    })?;
    file.close(ends);
    file.close(text);
    Ok(longest as u64)
}
