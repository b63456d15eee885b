//! Turns the stored keys into a file: counts each table's keys, then writes it part by part.

use bytemuck::{bytes_of, cast_slice};
use digestmap::ValueKind;
use digestmap::format::{self, Descriptor, Kind, Le, Part};

use crate::collect::collected::{Collected, TableKeys};
use crate::collect::labels::{Labels, Ranking};
use crate::collect::store::EntryLayout;
use crate::dedup::distinct::{Deduplicator, KeyCounts, Rules};
use crate::dedup::join::Joins;
use crate::dedup::partitions::{CheckStop, Partitions};
use crate::place::part::{Placed, Placer, Plan, Repeated};
use crate::place::shape::{Shape, width_of};
use crate::write::output::Output;
use crate::write::sections::Sections;
use crate::{Error, OnConflict, Operation, Summary};

/// Why an attempt to write the index stopped.
enum Halt {
    /// The attempt assumed that all keys are distinct, and one was not.
    Repeated,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Writes the whole index to `output`.
pub(crate) fn write_index(
    mut collected: Collected,
    output: &mut dyn Output,
    check_stop: CheckStop<'_>,
) -> Result<Summary, Error> {
    let joins = collected.options.on_conflict == OnConflict::Join;
    if !joins {
        collected.labels.close(false);
    }
    // Once some keys are on disk, memory is better spent on splitting than on keeping the rest.
    if collected.memory() > collected.budget.retained()
        || collected.stores().any(|store| store.spilled > 0)
    {
        collected.spill()?;
    }
    if joins {
        add_joined_labels(&mut collected, check_stop)?;
    }
    // A table's shape depends on its number of distinct keys, and counting them takes a pass of its
    // own. So first suppose that none repeats. Lists with repeats mostly have many, and the first
    // part then shows it.
    let mut operations = collected.tables.iter().flat_map(|table| table.stores.keys());
    if !joins
        && collected.intersections == 0
        && operations.all(|&operation| operation == Operation::INSERT)
    {
        match attempt(&collected, output, true, check_stop) {
            Ok(summary) => return Ok(summary),
            Err(Halt::Repeated | Halt::Failed(Error::Crowded { .. })) => {}
            Err(Halt::Failed(error)) => return Err(error),
        }
    }
    attempt(&collected, output, false, check_stop).map_err(|halt| match halt {
        Halt::Failed(error) => error,
        Halt::Repeated => Error::spill_changed(&collected.options.temp_dir),
    })
}

fn add_joined_labels(collected: &mut Collected, check_stop: CheckStop<'_>) -> Result<(), Error> {
    let joins = Joins::new(&collected.labels, collected.budget.labels());
    for table in &collected.tables {
        partitions(collected, table, Some(&joins)).1.count(check_stop)?;
    }
    joins.move_to(&mut collected.labels)?;
    collected.labels.close(true);
    Ok(())
}

fn attempt(
    collected: &Collected,
    output: &mut dyn Output,
    all_distinct: bool,
    check_stop: CheckStop<'_>,
) -> Result<Summary, Halt> {
    let spilled = collected.stores().map(|store| store.spilled).sum();
    let mut summary = Summary { spilled, ..Summary::default() };
    let mut tables = Vec::new();
    for table in &collected.tables {
        let (rules, mut partitions) = partitions(collected, table, None);
        let inserted = table.stores.get(&Operation::INSERT).map_or(0, |store| store.len);
        let counts = match all_distinct {
            true => {
                KeyCounts { kept: inserted, max_value: table.max_value, ..KeyCounts::default() }
            }
            false => partitions.count(check_stop)?,
        };
        partitions.are_distinct = counts.kept == inserted;
        // However the keys fall into parts, no more than the whole table can be waiting.
        let bytes = counts.kept * layout(collected, table).len() as u64;
        partitions.has_spare_memory = bytes <= collected.budget.ahead(collected.memory()) as u64;
        summary.duplicates += inserted - counts.kept - counts.removed;
        summary.removed += counts.removed;
        summary.conflicts += counts.conflicts;
        if counts.kept > 0 || table.declared {
            summary.tables.push((table.algorithm, counts.kept));
            tables.push((table, rules, partitions, counts));
        }
    }

    if tables.is_empty() && !collected.if_empty.is_empty() {
        let mut empty = Collected::new(collected.options.clone());
        collected.if_empty.iter().try_for_each(|&algorithm| empty.declare(algorithm))?;
        let Summary { tables, bytes, .. } = attempt(&empty, output, true, check_stop)?;
        return Ok(Summary { tables, bytes, ..summary });
    }

    let ranking = collected.labels.rank(all_distinct, collected.budget.threads)?;
    let mut file = Sections::new(output, &collected.options.temp_dir)?;
    let mut descriptors = Vec::new();
    for (table, rules, partitions, counts) in &tables {
        let (plan, descriptor) = describe(collected, table, counts, &ranking);
        let id = table.algorithm.digest_len() as u64;
        write_table(&mut file, id, counts.kept, &plan, partitions, rules, check_stop)?;
        descriptors.push((id, descriptor));
    }
    if collected.options.values == Some(ValueKind::Label) {
        write_labels(&mut file, &collected.labels, &ranking)?;
    }
    file.page_checksums()?;
    // Opening reads the metadata and the descriptors, so they go last, beside the directory.
    let metadata = collected.options.metadata_section();
    if !metadata.is_empty() {
        file.whole(Kind::Metadata, 0, [metadata])?;
    }
    for (id, descriptor) in descriptors {
        file.whole(Kind::Descriptor, id, [bytes_of(&descriptor)])?;
    }
    summary.bytes = file.finish()?;
    Ok(summary)
}

fn partitions<'a>(
    collected: &'a Collected,
    table: &'a TableKeys,
    joins: Option<&'a Joins>,
) -> (Rules<'a>, Partitions<'a>) {
    let Collected { options, labels, budget, intersections, .. } = collected;
    let held = collected.memory();
    let crowd = budget.crowd(held, layout(collected, table).len());
    let rules = Rules { options, labels, joins, intersections: *intersections, crowd };
    (rules, Partitions::new(&table.stores, rules, budget.threads, budget.split(held)))
}

fn layout(collected: &Collected, table: &TableKeys) -> EntryLayout {
    EntryLayout { record_len: table.record_len, valued: collected.options.values.is_some() }
}

fn describe<'a>(
    collected: &Collected,
    table: &TableKeys,
    counts: &KeyCounts,
    ranking: &'a Ranking,
) -> (Plan<'a>, Descriptor) {
    let (value_kind, value_len) = match collected.options.values {
        None => (format::NO_VALUES, 0),
        Some(ValueKind::Label) => {
            (format::LABEL_VALUES, width_of(ranking.sorted.len().saturating_sub(1) as u64))
        }
        Some(_) => (format::COUNT_VALUES, width_of(counts.max_value)),
    };
    let mut name = [0; format::NAME_LEN];
    name[..table.algorithm.name().len()].copy_from_slice(table.algorithm.name().as_bytes());
    let descriptor = Descriptor {
        name,
        keys: Le::new(counts.kept),
        record_len: Le::new(table.record_len as u64),
        value_kind: Le::new(value_kind),
        value_len: Le::new(value_len as u64),
    };
    let shape = Shape::new(counts.kept, collected.options.filter);
    let plan =
        Plan { shape, layout: layout(collected, table), value_len, label_ranks: &ranking.ranks };
    (plan, descriptor)
}

fn write_table(
    file: &mut Sections<'_>,
    id: u64,
    keys: u64,
    plan: &Plan<'_>,
    partitions: &Partitions<'_>,
    rules: &Rules<'_>,
    check_stop: CheckStop<'_>,
) -> Result<(), Halt> {
    let Plan { shape, layout, value_len, .. } = *plan;
    // A key's pilot, filter bits and overflow come to less than two bytes.
    file.reserve(keys * (layout.record_len + value_len + 2) as u64)?;
    let mut parts = file.open(Kind::Parts, id, shape.parts() * size_of::<Part>() as u64)?;
    let mut pilots = file.open(Kind::Pilots, id, shape.buckets())?;
    let mut filter = file.open(Kind::Filter, id, shape.words() * 8)?;
    let mut records = file.open(Kind::Records, id, keys * layout.record_len as u64)?;
    let mut values = file.open(Kind::Values, id, keys * value_len as u64)?;
    // The overflow's length is known only at the end, so it comes last.
    let mut overflow = file.open(Kind::Overflow, id, 0)?;

    partitions.run(
        shape.depth,
        check_stop,
        |(deduplicator, placer, entries): &mut (Deduplicator, Placer, Vec<u8>),
         partition,
         placed: &mut Placed| {
            entries.clear();
            partitions.read(partition, deduplicator, |more| {
                entries.extend_from_slice(more);
                rules.check_crowd(entries.len() / layout.len())
            })?;
            placer.place(plan, partition.number, entries, placed).map_err(|Repeated| Halt::Repeated)
        },
        |placed| {
            let part = placed.part(records.len / layout.record_len as u64, overflow.len);
            file.append(&mut parts, bytes_of(&part))?;
            file.append(&mut pilots, &placed.pilots)?;
            file.append(&mut filter, cast_slice(&placed.filter))?;
            file.append(&mut records, &placed.records)?;
            file.append(&mut values, &placed.values)?;
            Ok(file.append(&mut overflow, &placed.overflow.bytes)?)
        },
    )?;
    [parts, pilots, filter, records, values, overflow].into_iter().for_each(|s| file.close(s));
    Ok(())
}

fn write_labels(file: &mut Sections<'_>, labels: &Labels, ranking: &Ranking) -> Result<(), Error> {
    let sorted = ranking.sorted.iter().map(|&number| labels.get(number.into()));
    let ends = sorted.clone().scan(0, |end, label| {
        *end += label.len() as u64;
        Some(end.to_le_bytes())
    });
    file.whole(Kind::LabelEnds, 0, ends)?;
    file.whole(Kind::LabelText, 0, sorted)
}
