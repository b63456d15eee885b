//! Writes one table, part by part.

use std::ops::Range;

use bytemuck::{bytes_of, cast_slice};
use digestmap::format::{Hashing, Kind, Part, RANK_BLOCK};

use crate::Error;
use crate::dedup::distinct::Deduplicator;
use crate::dedup::partitions::Partitions;
use crate::error::CheckStop;
use crate::place::part::{Placed, Placer, Plan, Repeated};
use crate::write::sections::Sections;

/// Why an attempt to write the index stopped.
pub(super) enum Halt {
    /// The attempt assumed that all keys are distinct, and one was not.
    Repeated,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Appends the sections of the table numbered `id`, in which `keys` keys stay.
pub(super) fn write_table(
    file: &mut Sections<'_>,
    id: u64,
    keys: u64,
    plan: &Plan<'_>,
    partitions: &Partitions<'_>,
    check_stop: CheckStop<'_>,
) -> Result<(), Halt> {
    let Plan { shape, layout, widths, .. } = *plan;
    let value_len = widths.value_len;
    // A key's pilot, filter bits and overflow come to less than two bytes.
    file.reserve(keys * (layout.record_len + value_len + 2) as u64)?;
    if let Hashing::Fenced(fences) = plan.hashing {
        file.whole(Kind::Fences, id, fences.iter().map(bytes_of))?;
    }
    let mut parts = file.open(Kind::Parts, id, shape.parts() * size_of::<Part>() as u64)?;
    let mut pilots = file.open(Kind::Pilots, id, shape.buckets())?;
    let mut filter = file.open(Kind::Filter, id, shape.words() * 8)?;
    let mut records = file.open(Kind::Records, id, keys * layout.record_len as u64)?;
    let mut values = file.open(Kind::Values, id, keys * value_len as u64)?;
    let mut ranks = file.open(Kind::LargeRanks, id, widths.ranks_bytes(keys))?;
    let mut large = file.open(Kind::LargeCounts, id, widths.large_bytes())?;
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
                partitions.rules.check_crowd(entries.len() / layout.len())
            })?;
            placer.place(plan, partition.number, entries, placed).map_err(|Repeated| Halt::Repeated)
        },
        |placed| {
            let start = records.len / layout.record_len as u64;
            if widths.large_len > 0 {
                let slots = start..start + (placed.records.len() / layout.record_len) as u64;
                let before = large.len / widths.large_len as u64;
                file.append(&mut ranks, &ranks_of(placed, slots, before))?;
                let counts = placed
                    .large
                    .iter()
                    .flat_map(|(_, count)| count.to_le_bytes().into_iter().take(widths.large_len));
                file.append(&mut large, &Vec::from_iter(counts))?;
            }
            let part = placed.part(start, overflow.len);
            file.append(&mut parts, bytes_of(&part))?;
            file.append(&mut pilots, &placed.pilots)?;
            file.append(&mut filter, cast_slice(&placed.filter))?;
            file.append(&mut records, &placed.records)?;
            file.append(&mut values, &placed.values)?;
            Ok(file.append(&mut overflow, &placed.overflow.bytes)?)
        },
    )?;
    for section in [parts, pilots, filter, records, values, ranks, large, overflow] {
        file.close(section);
    }
    Ok(())
}

/// The ranks of the blocks that start in a part's `slots`. Earlier parts have `before` large counts.
fn ranks_of(placed: &Placed, slots: Range<u64>, before: u64) -> Vec<u8> {
    let blocks = (slots.start.next_multiple_of(RANK_BLOCK as u64)..slots.end).step_by(RANK_BLOCK);
    let within =
        |first| placed.large.partition_point(|&(slot, _)| slots.start + (slot as u64) < first);
    blocks.flat_map(|first| (before + within(first) as u64).to_le_bytes()).collect()
}
