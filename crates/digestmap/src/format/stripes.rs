//! Where the checksum of each 4 KiB page is stored.
//!
//! A key's part, pilot, filter word, record and value all lie about equally far into their sections.
//! So the checksums are grouped in *stripes*. With 100 stripes, the first has the checksums for the
//! first hundredth of every section. The checksums that one lookup needs are then on one page, or
//! on two.

#![allow(missing_docs)]

use std::ops::Range;

use crate::format::Kind;

pub const PAGE: u64 = 4096;
/// The bytes of all sections that one stripe is for.
const STRIPE: u64 = 1 << 20;
pub const SUM_LEN: usize = 4;

/// The sections that a table's page checksums cover, in their order within a stripe.
pub const OF_TABLE: &[Kind] = &[
    Kind::Parts,
    Kind::Pilots,
    Kind::Overflow,
    Kind::Records,
    Kind::Filter,
    Kind::Values,
    Kind::Fences,
    Kind::LargeRanks,
    Kind::LargeCounts,
];
/// The same for the labels, which all tables share.
pub const OF_FILE: &[Kind] = &[Kind::LabelEnds, Kind::LabelText];

impl Kind {
    /// Its place in `OF_TABLE` or `OF_FILE`, which must have it.
    #[inline(always)]
    pub(crate) const fn position(self) -> usize {
        const fn place_in(kinds: &[Kind], kind: Kind) -> Option<usize> {
            let mut place = 0;
            while place < kinds.len() && kinds[place] as usize != kind as usize {
                place += 1;
            }
            if place < kinds.len() { Some(place) } else { None }
        }
        match (place_in(OF_TABLE, self), place_in(OF_FILE, self)) {
            (Some(place), _) | (_, Some(place)) => place,
            _ => panic!("such a section has no page checksums"),
        }
    }
}

/// The checksum of the `bytes` that a section has in the file's page number `page`.
#[inline]
pub fn checksum(bytes: &[u8], page: u64) -> [u8; SUM_LEN] {
    ((xxhash_rust::xxh3::xxh3_64(bytes) ^ page) as u32).to_le_bytes()
}

pub struct Stripes {
    /// Where the sections are in the file.
    pub sections: Vec<Range<u64>>,
    pub count: u64,
}

impl Stripes {
    pub fn new(sections: Vec<Range<u64>>) -> Self {
        let total: u64 = sections.iter().map(|section| section.end - section.start).sum();
        Self { sections, count: total.div_ceil(STRIPE) }
    }

    fn len_of(&self, section: usize) -> u64 {
        self.sections[section].end - self.sections[section].start
    }

    /// How many checksums each stripe has room for, of one section.
    pub fn quota(&self, section: usize) -> u64 {
        match self.len_of(section) {
            0 => 0,
            len => len.div_ceil(self.count).div_ceil(PAGE) + 1,
        }
    }

    fn quotas_before(&self, section: usize) -> u64 {
        (0..section).map(|section| self.quota(section)).sum()
    }

    /// The number of checksums in all stripes, the unused included.
    pub fn cells(&self) -> u64 {
        self.count * self.quotas_before(self.sections.len())
    }

    /// The pages that have some of a stripe's share of a section.
    pub fn pages(&self, section: usize, stripe: u64) -> Range<u64> {
        let start_of = |stripe: u64| {
            let within =
                (u128::from(stripe) * u128::from(self.len_of(section))).div_ceil(self.count.into());
            self.sections[section].start + within as u64
        };
        match (start_of(stripe), start_of(stripe + 1)) {
            (start, end) if start < end => start / PAGE..end.div_ceil(PAGE),
            _ => 0..0,
        }
    }

    /// The position, among all checksums, of the one that covers byte `within` of a section.
    pub fn cell(&self, section: usize, within: u64) -> u64 {
        let stripe =
            (u128::from(within) * u128::from(self.count) / u128::from(self.len_of(section))) as u64;
        let page = (self.sections[section].start + within) / PAGE;
        stripe * self.quotas_before(self.sections.len()) + self.quotas_before(section) + page
            - self.pages(section, stripe).start
    }
}
