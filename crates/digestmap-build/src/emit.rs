//! Turns the stored keys into a file: counts each table's keys, then writes it part by part.

use bytemuck::{bytes_of, cast_slice};
use digestmap::ValueKind;
use digestmap::format::{self, Descriptor, Kind, Le, Part};

use crate::builder::Pending;
use crate::labels::{Labels, Ranking};
use crate::output::Output;
use crate::place::{Placed, Placer, Plan, Repeated};
use crate::sections::Sections;
use crate::settle::{Rules, Settler, Tally};
use crate::shape::{Shape, width_of};
use crate::store::Entry;
use crate::sweep::Sweep;
use crate::{Builder, Error, Operation, Summary};

/// Why an attempt stopped.
enum Halt {
    Repeated,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(crate) fn index(mut builder: Builder, output: &mut dyn Output) -> Result<Summary, Error> {
    builder.labels.close();
    // Once some keys are on disk, memory is better spent on splitting than on keeping the rest.
    if builder.memory() > builder.budget.retained()
        || builder.stores().any(|store| store.spilled > 0)
    {
        builder.spill()?;
    }
    // A table's shape depends on its number of distinct keys, and counting them takes a pass of its
    // own. So first suppose that none repeats. Lists with repeats mostly have many, and the first
    // part then shows it.
    let mut operations = builder.tables.iter().flat_map(|table| table.stores.keys());
    if builder.intersections == 0 && operations.all(|&operation| operation == Operation::INSERT) {
        match attempt(&builder, output, true) {
            Ok(summary) => return Ok(summary),
            Err(Halt::Repeated | Halt::Failed(Error::Crowded { .. })) => {}
            Err(Halt::Failed(error)) => return Err(error),
        }
    }
    attempt(&builder, output, false).map_err(|halt| match halt {
        Halt::Failed(error) => error,
        Halt::Repeated => {
            let cause = std::io::Error::other("it changed after it was written");
            Error::spill(&builder.options.temp_dir)(cause)
        }
    })
}

fn attempt(
    builder: &Builder,
    output: &mut dyn Output,
    all_distinct: bool,
) -> Result<Summary, Halt> {
    let spilled = builder.stores().map(|store| store.spilled).sum();
    let mut summary = Summary { spilled, ..Summary::default() };
    let mut tables = Vec::new();
    for table in &builder.tables {
        let (rules, mut sweep) = sweep(builder, table);
        let inserted = table.stores.get(&Operation::INSERT).map_or(0, |store| store.len);
        let tally = match all_distinct {
            true => Tally { kept: inserted, max_value: table.max_value, ..Tally::default() },
            false => sweep.count()?,
        };
        sweep.settled = tally.kept == inserted;
        summary.duplicates += inserted - tally.kept - tally.removed;
        summary.removed += tally.removed;
        summary.conflicts += tally.conflicts;
        if tally.kept > 0 || table.declared {
            summary.tables.push((table.algorithm, tally.kept));
            tables.push((table, rules, sweep, tally));
        }
    }

    if tables.is_empty() && !builder.if_empty.is_empty() {
        let mut empty = Builder::new(builder.options.clone())?;
        builder.if_empty.iter().try_for_each(|&algorithm| empty.declare(algorithm))?;
        let Summary { tables, bytes, .. } = attempt(&empty, output, true)?;
        return Ok(Summary { tables, bytes, ..summary });
    }

    let ranking = builder.labels.rank(all_distinct, builder.budget.threads)?;
    let mut file = Sections::new(output)?;
    let mut descriptors = Vec::new();
    for (table, rules, sweep, tally) in &tables {
        let (plan, descriptor) = describe(builder, table, tally, &ranking);
        let id = table.algorithm.digest_len() as u64;
        write_table(&mut file, id, tally.kept, &plan, sweep, rules)?;
        descriptors.push((id, descriptor));
    }
    if builder.options.values == Some(ValueKind::Label) {
        write_labels(&mut file, &builder.labels, &ranking)?;
    }
    // What opening reads lies beside the directory, in one page as a rule.
    let metadata = builder.options.metadata_section();
    if !metadata.is_empty() {
        file.whole(Kind::Metadata, 0, [metadata])?;
    }
    for (id, descriptor) in descriptors {
        file.whole(Kind::Descriptor, id, [bytes_of(&descriptor)])?;
    }
    summary.bytes = file.finish()?;
    Ok(summary)
}

fn sweep<'a>(builder: &'a Builder, table: &'a Pending) -> (Rules<'a>, Sweep<'a>) {
    let Builder { options, labels, budget, intersections, .. } = builder;
    let held = builder.memory();
    let crowd = budget.crowd(held, layout(builder, table).len());
    let rules = Rules { options, labels, intersections: *intersections, crowd };
    (rules, Sweep::new(&table.stores, rules, budget.threads, budget.split(held)))
}

fn layout(builder: &Builder, table: &Pending) -> Entry {
    Entry { record_len: table.record_len, valued: builder.options.values.is_some() }
}

fn describe<'a>(
    builder: &Builder,
    table: &Pending,
    tally: &Tally,
    ranking: &'a Ranking,
) -> (Plan<'a>, Descriptor) {
    let (value_kind, value_len) = match builder.options.values {
        None => (format::NO_VALUES, 0),
        Some(ValueKind::Label) => {
            (format::LABEL_VALUES, width_of(ranking.sorted.len().saturating_sub(1) as u64))
        }
        Some(_) => (format::COUNT_VALUES, width_of(tally.max_value)),
    };
    let mut name = [0; format::NAME_LEN];
    name[..table.algorithm.name().len()].copy_from_slice(table.algorithm.name().as_bytes());
    let descriptor = Descriptor {
        name,
        keys: Le::new(tally.kept),
        record_len: Le::new(table.record_len as u64),
        value_kind: Le::new(value_kind),
        value_len: Le::new(value_len as u64),
    };
    let shape = Shape::new(tally.kept, builder.options.filter);
    let plan =
        Plan { shape, layout: layout(builder, table), value_len, label_ranks: &ranking.ranks };
    (plan, descriptor)
}

fn write_table(
    file: &mut Sections<'_>,
    id: u64,
    keys: u64,
    plan: &Plan<'_>,
    sweep: &Sweep<'_>,
    rules: &Rules<'_>,
) -> Result<(), Halt> {
    let Plan { shape, layout, value_len, .. } = *plan;
    // A key's pilot, filter bits and overflow come to less than two bytes.
    file.reserve(keys * (layout.record_len + value_len + 2) as u64)?;
    let mut parts = file.open(Kind::Parts, id, shape.parts() * size_of::<Part>() as u64)?;
    let mut pilots = file.open(Kind::Pilots, id, shape.buckets())?;
    let mut filter = file.open(Kind::Filter, id, shape.words() * 8)?;
    let mut records = file.open(Kind::Records, id, keys * layout.record_len as u64)?;
    let mut values = file.open(Kind::Values, id, keys * value_len as u64)?;
    // Its length is known only at the end, so it comes last.
    let mut overflow = file.open(Kind::Overflow, id, 0)?;

    sweep.run(
        shape.depth,
        |(settler, placer, entries): &mut (Settler, Placer, Vec<u8>),
         source,
         placed: &mut Placed| {
            entries.clear();
            sweep.read(source, settler, |more| {
                entries.extend_from_slice(more);
                rules.check_crowd(entries.len() / layout.len())
            })?;
            placer.place(plan, source.number, entries, placed).map_err(|Repeated| Halt::Repeated)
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
