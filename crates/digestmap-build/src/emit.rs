//! Lays out the file: counts each table's keys, then writes its sections part by part.

use bytemuck::{bytes_of, cast_slice};
use digestmap::ValueKind;
use digestmap::format::{self, Descriptor, Header, Kind, Le, Part, Section};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use crate::builder::Pending;
use crate::labels::{Labels, Ranking};
use crate::output::Output;
use crate::place::{Placed, Placer, Plan};
use crate::settle::{Rules, Settler, Tally};
use crate::shape::{Shape, width_of};
use crate::store::Entry;
use crate::sweep::Sweep;
use crate::{Builder, Error, Operation, Summary};

pub(crate) fn index(mut builder: Builder, output: &mut dyn Output) -> Result<Summary, Error> {
    // Once some keys are on disk, memory is better spent on splitting than on keeping the rest.
    if builder.memory() > builder.budget.retained()
        || builder.stores().any(|store| store.spilled > 0)
    {
        builder.spill()?;
    }
    let builder = &builder;
    let spilled = builder.stores().map(|store| store.spilled).sum();
    let mut summary = Summary { spilled, ..Summary::default() };

    let mut tables = Vec::new();
    for table in &builder.tables {
        let (rules, mut sweep) = sweep(builder, table);
        let tally = sweep.count()?;
        let inserted = table.stores.get(&Operation::INSERT).map_or(0, |store| store.len);
        sweep.settled = tally.kept == inserted;
        summary.duplicates += inserted - tally.kept - tally.removed;
        summary.removed += tally.removed;
        summary.conflicts += tally.conflicts;
        if tally.kept > 0 || table.declared {
            summary.tables.push((table.algorithm, tally.kept));
            tables.push((table, rules, sweep, tally));
        }
    }

    let ranking = builder.labels.rank_used();
    let mut file = Sections { output, end: size_of::<Header>() as u64, directory: Vec::new() };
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
) -> Result<(), Error> {
    let Plan { shape, layout, value_len, .. } = *plan;
    // A key's pilot, filter bits and overflow come to less than two bytes.
    file.output.reserve(file.end + keys * (layout.record_len + value_len + 2) as u64)?;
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
            placer.place(plan, source.number, entries, placed);
            Ok(())
        },
        |placed| {
            let part = placed.part(records.len / layout.record_len as u64, overflow.len);
            file.append(&mut parts, bytes_of(&part))?;
            file.append(&mut pilots, &placed.pilots)?;
            file.append(&mut filter, cast_slice(&placed.filter))?;
            file.append(&mut records, &placed.records)?;
            file.append(&mut values, &placed.values)?;
            file.append(&mut overflow, placed.overflow())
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

/// A section that is being written.
struct Open {
    kind: Kind,
    table: u64,
    offset: u64,
    len: u64,
    checksum: Xxh3Default,
}

struct Sections<'a> {
    output: &'a mut dyn Output,
    /// The end of the space given out.
    end: u64,
    directory: Vec<Section>,
}

impl Sections<'_> {
    /// Starts a section with room for `len` bytes. The last one opened may grow beyond its room.
    fn open(&mut self, kind: Kind, table: u64, len: u64) -> Result<Open, Error> {
        let offset = self.end.next_multiple_of(format::ALIGNMENT);
        self.output
            .write(self.end, &[0; format::ALIGNMENT as usize][..(offset - self.end) as usize])?;
        self.end = offset + len;
        Ok(Open { kind, table, offset, len: 0, checksum: Xxh3Default::new() })
    }

    fn append(&mut self, section: &mut Open, bytes: &[u8]) -> Result<(), Error> {
        section.checksum.update(bytes);
        self.output.write(section.offset + section.len, bytes)?;
        section.len += bytes.len() as u64;
        Ok(())
    }

    /// An empty section is left out of the directory: a reader takes an absent one as empty.
    fn close(&mut self, section: Open) {
        self.end = self.end.max(section.offset + section.len);
        if section.len > 0 {
            self.directory.push(Section {
                kind: Le::new(section.kind as u64),
                flags: Le::new(section.kind.flags()),
                table: Le::new(section.table),
                offset: Le::new(section.offset),
                len: Le::new(section.len),
                checksum: Le::new(section.checksum.digest()),
            });
        }
    }

    fn whole(
        &mut self,
        kind: Kind,
        table: u64,
        pieces: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<(), Error> {
        let mut section = self.open(kind, table, 0)?;
        pieces.into_iter().try_for_each(|piece| self.append(&mut section, piece.as_ref()))?;
        self.close(section);
        Ok(())
    }

    /// Writes the directory and the header, and returns the file's length.
    fn finish(self) -> Result<u64, Error> {
        let directory: &[u8] = cast_slice(&self.directory);
        let file_len = self.end + directory.len() as u64;
        let mut header = Header {
            magic: format::MAGIC,
            version: Le::new(format::VERSION.into()),
            sections: Le::new(self.directory.len() as u64),
            file_len: Le::new(file_len),
            directory_checksum: Le::new(xxh3_64(directory)),
            checksum: Le::new(0),
        };
        header.checksum = Le::new(xxh3_64(header.checked_bytes()));
        self.output.write(self.end, directory)?;
        self.output.write(0, bytes_of(&header))?;
        self.output.finish().map(|()| file_len)
    }
}
