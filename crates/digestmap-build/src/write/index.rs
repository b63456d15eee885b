//! Turns the stored keys into a file: counts each table's keys, then has each table written.

use bytemuck::bytes_of;
use digestmap::ValueKind;
use digestmap::format::{self, Descriptor, Kind, Le, Order};

use crate::collect::collected::{Collected, TableKeys};
use crate::collect::labels::{Labels, Ranking};
use crate::dedup::partitions::{CheckStop, Partitions};
use crate::place::part::Plan;
use crate::place::shape::{Shape, Widths};
use crate::write::count::{self, Counted};
use crate::write::output::Output;
use crate::write::sections::Sections;
use crate::write::table::{Halt, write_table};
use crate::{Error, OnConflict, Operation, Summary};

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
    collected.make_room_to_write()?;
    if joins {
        count::add_joined_labels(&mut collected, check_stop)?;
    }
    // A table's shape depends on its number of distinct keys, and counting them takes a pass of its
    // own. So first suppose that none repeats. Lists with repeats mostly have many, and the first
    // part then shows it.
    if !joins && may_suppose(&collected) {
        let supposed: Vec<_> = collected.tables.iter().map(Counted::supposed).collect();
        match attempt(&collected, &supposed, true, output, check_stop) {
            Ok(summary) => return Ok(summary),
            Err(Halt::Repeated | Halt::Failed(Error::Crowded { .. })) => {}
            Err(Halt::Failed(error)) => return Err(error),
        }
    }
    let counted = (0..collected.tables.len())
        .map(|table| count::count(&mut collected, table, check_stop))
        .collect::<Result<Vec<_>, _>>()?;
    attempt(&collected, &counted, false, output, check_stop).map_err(|halt| match halt {
        Halt::Failed(error) => error,
        Halt::Repeated => Error::spill_changed(&collected.options.temp_dir),
    })
}

/// Whether the keys need no counting unless one of them repeats.
fn may_suppose(collected: &Collected) -> bool {
    let mut operations = collected.tables.iter().flat_map(|table| table.stores.keys());
    !collected.options.ordered
        && collected.intersections == 0
        && operations.all(|&operation| operation == Operation::INSERT)
}

fn attempt(
    collected: &Collected,
    counted: &[Counted],
    is_supposed: bool,
    output: &mut dyn Output,
    check_stop: CheckStop<'_>,
) -> Result<Summary, Halt> {
    let spilled = collected.stores().map(|store| store.spilled).sum();
    let mut summary = Summary { spilled, ..Summary::default() };
    let mut tables = Vec::new();
    for (table, counted) in collected.tables.iter().zip(counted) {
        let counts = counted.counts;
        summary.duplicates += table.inserted() - counts.kept - counts.removed;
        summary.removed += counts.removed;
        summary.conflicts += counts.conflicts;
        if counts.kept > 0 || table.declared {
            summary.tables.push((table.algorithm, counts.kept));
            tables.push((table, counted));
        }
    }

    if tables.is_empty() && !collected.if_empty.is_empty() {
        let mut empty = Collected::new(collected.options.clone());
        collected.if_empty.iter().try_for_each(|&algorithm| empty.declare(algorithm))?;
        let Summary { tables, bytes, .. } = write_index(empty, output, check_stop)?;
        return Ok(Summary { tables, bytes, ..summary });
    }

    let ranking = collected.labels.rank(is_supposed, collected.budget.threads)?;
    let mut file = Sections::new(output, &collected.options.temp_dir)?;
    let mut described = Vec::new();
    for (table, counted) in tables {
        let (keys, id) = (counted.counts.kept, table.algorithm.digest_len() as u64);
        let plan = plan(collected, table, counted, &ranking);
        let mut partitions = Partitions::new(collected, table, None);
        partitions.are_distinct = keys == table.inserted();
        // However the keys fall into parts, no more than the whole table can be waiting.
        let bytes = keys * plan.layout.len() as u64;
        partitions.has_spare_memory = bytes <= collected.budget.ahead(collected.memory()) as u64;
        write_table(&mut file, id, keys, &plan, &partitions, check_stop)?;
        described.push((id, descriptor(collected, table, keys, plan.widths), plan.widths));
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
    collected: &Collected,
    table: &'a TableKeys,
    Counted { counts, depth }: &Counted,
    ranking: &'a Ranking,
) -> Plan<'a> {
    let widths = match collected.options.values {
        None => Widths::default(),
        Some(ValueKind::Label) => Widths::uniform(ranking.sorted.len().saturating_sub(1) as u64),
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
        label_ranks: &ranking.ranks,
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

fn write_labels(file: &mut Sections<'_>, labels: &Labels, ranking: &Ranking) -> Result<(), Error> {
    let sorted = ranking.sorted.iter().map(|&number| labels.get(number.into()));
    let ends = sorted.clone().scan(0, |end, label| {
        *end += label.len() as u64;
        Some(end.to_le_bytes())
    });
    file.whole(Kind::LabelEnds, 0, ends)?;
    file.whole(Kind::LabelText, 0, sorted)
}
