//! The steps of `single` for keys whose pages are on a disk. A processor's prefetch cannot start a
//! read, so each step asks the system for all the pages that the next will touch.

use std::ops::Range;

use crate::Error;
use crate::file::disk::{BLOCK, request};
use crate::file::page_checks::PageChecks;
use crate::file::sections::TableFile;
use crate::format::{Kind, scale};
use crate::lookup::keys::Keys;
use crate::lookup::single::Lookup;
use crate::value::Values;

/// What else the caller will read for each key, so that those pages are requested too.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs<'a> {
    pub checksums: Option<&'a PageChecks>,
    pub values: Option<&'a Values<'a>>,
}

/// Calls `answer` with the number of each of `count` keys, once its pages have been asked for.
///
/// Every section is in the order of the hash. So the keys are taken in that order, a block at a
/// time: then no page is read twice, and many keys make long reads. A lookup may not allocate, so
/// the keys cannot be sorted: each block is picked out by a new pass over them.
#[inline(never)]
pub(crate) fn in_file_order(
    lookup: &Lookup<'_>,
    table_file: TableFile<'_>,
    keys: Keys<'_>,
    count: usize,
    needs: Needs<'_>,
    answer: &mut dyn FnMut(usize) -> Result<(), Error>,
) -> Result<(), Error> {
    // A share is a range of hashes. It is sized a little under a block, because its count varies.
    let shares = if count <= BLOCK { 1 } else { count.div_ceil(BLOCK - BLOCK / 16) } as u64;
    let (mut numbers, mut hashes) = ([0; BLOCK], [0; BLOCK]);
    for share in 0..shares {
        let mut next = 0;
        while next < count {
            let mut len = 0;
            crate::specialise!(keys.key_len() => key_len, {
                while next < count && len < BLOCK {
                    let hash = lookup.hashing.hash(&keys.get(next)[..key_len]);
                    (numbers[len], hashes[len]) = (next as u32, hash);
                    len += usize::from(scale(hash, shares) == share);
                    next += 1;
                }
            });
            let mut numbers = numbers[..len].iter().map(|&i| i as usize);
            request_records(lookup, table_file, &hashes[..len], needs.checksums);
            if let Some(values) = needs.values {
                let slots = numbers.clone().filter_map(|i| lookup.find(keys.get(i)));
                request_values(values, table_file, slots);
            }
            numbers.try_for_each(&mut *answer)?;
        }
    }
    Ok(())
}

/// The byte of `section` that `hash` picks.
fn picked(section: &Range<usize>, hash: u64) -> u64 {
    section.start as u64 + scale(hash, section.len() as u64)
}

/// Starts the reads for at most a block of keys, and for their checksums if those are wanted.
fn request_records(
    lookup: &Lookup<'_>,
    TableFile { file, layout, .. }: TableFile<'_>,
    hashes: &[u64],
    checksums: Option<&PageChecks>,
) {
    let all = hashes.iter().copied();
    if let Some(pages) = checksums {
        request(
            file,
            all.clone().filter_map(|hash| {
                pages.sum_of(Kind::Pilots, scale(hash, layout.pilots.len() as u64))
            }),
        );
    }
    if lookup.filter.is_some() {
        request(file, all.clone().map(|hash| picked(&layout.filter, hash)));
    }
    let passed = all.filter(|&hash| lookup.passes_filter(hash));
    request(file, passed.clone().map(|hash| picked(&layout.parts, hash)));
    request(file, passed.clone().map(|hash| picked(&layout.pilots, hash)));

    // The few keys that were bumped wait for their pages.
    let len = layout.record_len as u64;
    let records = passed.filter_map(|hash| {
        lookup.placed(hash)?.checked_mul(len)?.checked_add(layout.records.start as u64)
    });
    request_both_ends(file, records.map(|start| start..start.saturating_add(len)));
}

/// Starts the reads for the values in these slots, at most a block of them.
#[inline(never)]
pub(crate) fn request_values(
    values: &Values<'_>,
    TableFile { file, layout, directory }: TableFile<'_>,
    slots: impl Iterator<Item = usize> + Clone,
) {
    let within = |section: &Range<usize>, bytes: Range<usize>| {
        section.start.saturating_add(bytes.start) as u64
            ..section.start.saturating_add(bytes.end) as u64
    };
    request_both_ends(
        file,
        slots
            .clone()
            .map(|slot| within(&layout.values, slot * values.width..(slot + 1) * values.width)),
    );
    if !values.label_ends.is_empty() {
        let numbers = slots
            .map(|slot| values.number(slot))
            .filter(|&number| number < values.label_ends.len() as u64);
        request_both_ends(
            file,
            numbers.clone().map(|number| {
                within(
                    &directory.label_ends,
                    8 * number.saturating_sub(1) as usize..8 * (number as usize + 1),
                )
            }),
        );
        let texts = numbers.filter_map(|number| values.label_range(number));
        if let Some(pages) = &directory.label_pages {
            request(
                file,
                texts.clone().filter_map(|text| pages.sum_of(Kind::LabelText, text.start as u64)),
            );
        }
        request_both_ends(file, texts.map(|text| within(&directory.label_text, text)));
    }
}

fn request_both_ends(file: &[u8], items: impl Iterator<Item = Range<u64>> + Clone) {
    const PAGE: u64 = crate::format::stripes::PAGE;
    request(file, items.clone().map(|item| item.start));
    request(
        file,
        items
            .filter(|item| item.end > (item.start | (PAGE - 1)).saturating_add(1))
            .map(|item| item.end - 1),
    );
}
