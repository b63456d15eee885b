//! Turns the stored keys into a file: counts each table's keys, then writes it part by part.

use bytemuck::{bytes_of, cast_slice};
use digestmap::ValueKind;
use digestmap::format::{self, Descriptor, Kind, Le, Part};

use crate::collected::{Collected, Pending};
use crate::join::Joins;
use crate::labels::{Labels, Ranking};
use crate::output::Output;
use crate::place::{Placed, Placer, Plan, Repeated};
use crate::sections::Sections;
use crate::settle::{Rules, Settler, Tally};
use crate::shape::{Shape, width_of};
use crate::store::Entry;
use crate::sweep::Sweep;
use crate::{Error, OnConflict, Operation, Summary};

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

pub(crate) fn index(mut given: Collected, output: &mut dyn Output) -> Result<Summary, Error> {
    let joins = given.options.on_conflict == OnConflict::Join;
    if !joins {
        given.labels.close(false);
    }
    // Once some keys are on disk, memory is better spent on splitting than on keeping the rest.
    if given.memory() > given.budget.retained() || given.stores().any(|store| store.spilled > 0) {
        given.spill()?;
    }
    if joins {
        add_joined_labels(&mut given)?;
    }
    // A table's shape depends on its number of distinct keys, and counting them takes a pass of its
    // own. So first suppose that none repeats. Lists with repeats mostly have many, and the first
    // part then shows it.
    let mut operations = given.tables.iter().flat_map(|table| table.stores.keys());
    if !joins
        && given.intersections == 0
        && operations.all(|&operation| operation == Operation::INSERT)
    {
        match attempt(&given, output, true) {
            Ok(summary) => return Ok(summary),
            Err(Halt::Repeated | Halt::Failed(Error::Crowded { .. })) => {}
            Err(Halt::Failed(error)) => return Err(error),
        }
    }
    attempt(&given, output, false).map_err(|halt| match halt {
        Halt::Failed(error) => error,
        Halt::Repeated => Error::spill_changed(&given.options.temp_dir),
    })
}

fn add_joined_labels(given: &mut Collected) -> Result<(), Error> {
    let joins = Joins::new(&given.labels, given.budget.labels());
    for table in &given.tables {
        sweep(given, table, Some(&joins)).1.count()?;
    }
    joins.move_to(&mut given.labels)?;
    given.labels.close(true);
    Ok(())
}

fn attempt(
    given: &Collected,
    output: &mut dyn Output,
    all_distinct: bool,
) -> Result<Summary, Halt> {
    let spilled = given.stores().map(|store| store.spilled).sum();
    let mut summary = Summary { spilled, ..Summary::default() };
    let mut tables = Vec::new();
    for table in &given.tables {
        let (rules, mut sweep) = sweep(given, table, None);
        let inserted = table.stores.get(&Operation::INSERT).map_or(0, |store| store.len);
        let tally = match all_distinct {
            true => Tally { kept: inserted, max_value: table.max_value, ..Tally::default() },
            false => sweep.count()?,
        };
        sweep.settled = tally.kept == inserted;
        // However the keys fall into parts, no more than the whole table can be waiting.
        let bytes = tally.kept * layout(given, table).len() as u64;
        sweep.roomy = bytes <= given.budget.ahead(given.memory()) as u64;
        summary.duplicates += inserted - tally.kept - tally.removed;
        summary.removed += tally.removed;
        summary.conflicts += tally.conflicts;
        if tally.kept > 0 || table.declared {
            summary.tables.push((table.algorithm, tally.kept));
            tables.push((table, rules, sweep, tally));
        }
    }

    if tables.is_empty() && !given.if_empty.is_empty() {
        let mut empty = Collected::new(given.options.clone());
        given.if_empty.iter().try_for_each(|&algorithm| empty.declare(algorithm))?;
        let Summary { tables, bytes, .. } = attempt(&empty, output, true)?;
        return Ok(Summary { tables, bytes, ..summary });
    }

    let ranking = given.labels.rank(all_distinct, given.budget.threads)?;
    let mut file = Sections::new(output, &given.options.temp_dir)?;
    let mut descriptors = Vec::new();
    for (table, rules, sweep, tally) in &tables {
        let (plan, descriptor) = describe(given, table, tally, &ranking);
        let id = table.algorithm.digest_len() as u64;
        write_table(&mut file, id, tally.kept, &plan, sweep, rules)?;
        descriptors.push((id, descriptor));
    }
    if given.options.values == Some(ValueKind::Label) {
        write_labels(&mut file, &given.labels, &ranking)?;
    }
    file.page_checksums()?;
    // What opening reads lies beside the directory, in one page as a rule.
    let metadata = given.options.metadata_section();
    if !metadata.is_empty() {
        file.whole(Kind::Metadata, 0, [metadata])?;
    }
    for (id, descriptor) in descriptors {
        file.whole(Kind::Descriptor, id, [bytes_of(&descriptor)])?;
    }
    summary.bytes = file.finish()?;
    Ok(summary)
}

fn sweep<'a>(
    given: &'a Collected,
    table: &'a Pending,
    joins: Option<&'a Joins>,
) -> (Rules<'a>, Sweep<'a>) {
    let Collected { options, labels, budget, intersections, .. } = given;
    let held = given.memory();
    let crowd = budget.crowd(held, layout(given, table).len());
    let rules = Rules { options, labels, joins, intersections: *intersections, crowd };
    (rules, Sweep::new(&table.stores, rules, budget.threads, budget.split(held)))
}

fn layout(given: &Collected, table: &Pending) -> Entry {
    Entry { record_len: table.record_len, valued: given.options.values.is_some() }
}

fn describe<'a>(
    given: &Collected,
    table: &Pending,
    tally: &Tally,
    ranking: &'a Ranking,
) -> (Plan<'a>, Descriptor) {
    let (value_kind, value_len) = match given.options.values {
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
    let shape = Shape::new(tally.kept, given.options.filter);
    let plan = Plan { shape, layout: layout(given, table), value_len, label_ranks: &ranking.ranks };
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
