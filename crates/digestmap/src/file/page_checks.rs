//! Checks single pages against their checksums. A bit per page remembers that it has passed, so no
//! page is checked twice.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::error::{Error, corrupt, ensure};
use crate::format::stripes::{self, PAGE, SUM_LEN, Stripes};
use crate::format::{Kind, read_le};
use crate::unchecked::zeroed;

/// The page checksums of one table, or of the labels.
pub(crate) struct PageChecks {
    kinds: &'static [Kind],
    stripes: Stripes,
    sums: Range<usize>,
    /// By section: what turns the number of one of its pages into that of a bit of `passed`.
    shifts: [u64; stripes::OF_TABLE.len()],
    passed: Box<[AtomicU64]>,
    unchecked: AtomicUsize,
    /// The pages of all its sections.
    pages: usize,
    /// How many of them `check_ahead` has dealt with.
    checked_ahead: AtomicU64,
}

impl PageChecks {
    /// Prepares to check the sections of these `kinds`. Returns `None` if they have no checksums.
    pub fn new(
        kinds: &'static [Kind],
        locate: impl Fn(Kind) -> Range<usize>,
    ) -> Result<Option<Self>, Error> {
        let sums = locate(Kind::PageChecksums);
        if sums.is_empty() {
            return Ok(None);
        }
        let sections =
            kinds.iter().map(|&kind| locate(kind)).map(|at| at.start as u64..at.end as u64);
        let stripes = Stripes::new(sections.collect());
        ensure(
            stripes.cells() * SUM_LEN as u64 == sums.len() as u64,
            "its page checksums are misshapen",
        )?;
        let (mut shifts, mut pages) = ([0; stripes::OF_TABLE.len()], 0_u64);
        for (shift, section) in shifts.iter_mut().zip(&stripes.sections) {
            *shift = pages.wrapping_sub(section.start / PAGE);
            pages += if section.is_empty() {
                0
            } else {
                section.end.div_ceil(PAGE) - section.start / PAGE
            };
        }
        let (passed, unchecked) =
            (zeroed(pages.div_ceil(64) as usize), AtomicUsize::new(pages as usize));
        Ok(Some(Self {
            kinds,
            stripes,
            sums,
            shifts,
            passed,
            unchecked,
            pages: pages as usize,
            checked_ahead: AtomicU64::new(0),
        }))
    }

    /// Whether every page has passed.
    #[inline]
    pub fn is_done(&self) -> bool {
        self.unchecked.load(Relaxed) == 0
    }

    /// Checks the next `count` pages, once lookups have needed one in `share` of all. Busy lookups then soon
    /// have nothing left to check, though hits alone would never touch the pilots' pages. A damaged page stays
    /// unchecked, so the lookup that needs it gets the error.
    pub fn check_ahead(&self, file: &[u8], share: usize, count: u64) {
        if self.pages - self.unchecked.load(Relaxed) < self.pages / share
            || self.checked_ahead.load(Relaxed) >= self.pages as u64
        {
            return;
        }
        let first = self.checked_ahead.fetch_add(count, Relaxed);
        for ((at, shift), &kind) in self.stripes.sections.iter().zip(self.shifts).zip(self.kinds) {
            let bits =
                (at.start / PAGE).wrapping_add(shift)..at.end.div_ceil(PAGE).wrapping_add(shift);
            for bit in first.max(bits.start)..(first + count).min(bits.end) {
                let within = (bit.wrapping_sub(shift) * PAGE).saturating_sub(at.start);
                let _ = self.check(file, kind, within..within + 1);
            }
        }
    }

    /// Where in the file the checksum is for byte number `within` of a section, if it has that byte.
    pub fn sum_of(&self, kind: Kind, within: u64) -> Option<u64> {
        let at = &self.stripes.sections[kind.position()];
        (within < at.end - at.start).then(|| {
            self.sums.start as u64 + self.stripes.cell(kind.position(), within) * SUM_LEN as u64
        })
    }

    /// Checks the pages that have `bytes` of the section of this `kind`, as far as it has them.
    #[inline(always)]
    pub fn check(&self, file: &[u8], kind: Kind, bytes: Range<u64>) -> Result<(), Error> {
        let section = kind.position();
        let at = &self.stripes.sections[section];
        let (mut within, end) = (bytes.start, bytes.end.min(at.end - at.start));
        while within < end {
            let page = (at.start + within) / PAGE;
            let bit = page.wrapping_add(self.shifts[section]) as usize;
            if self.passed[bit / 64].load(Relaxed) >> (bit % 64) & 1 == 0 {
                self.check_page(file, section, within, bit)?;
            }
            within = (page + 1) * PAGE - at.start;
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn check_page(
        &self,
        file: &[u8],
        section: usize,
        within: u64,
        bit: usize,
    ) -> Result<(), Error> {
        let at = &self.stripes.sections[section];
        let page = (at.start + within) / PAGE;
        let bytes =
            file.get(at.start.max(page * PAGE) as usize..at.end.min((page + 1) * PAGE) as usize);
        let cell = self.sums.start + self.stripes.cell(section, within) as usize * SUM_LEN;
        let (bytes, stored) = bytes
            .zip(file.get(cell..cell + SUM_LEN))
            .ok_or(corrupt("its bytes changed after it was opened"))?;
        let found = stripes::checksum(bytes, page);
        if found != stored {
            let section = self.kinds[section].name();
            return Err(Error::Checksum {
                section,
                expected: read_le(stored),
                found: read_le(&found),
            });
        }
        if self.passed[bit / 64].fetch_or(1 << (bit % 64), Relaxed) >> (bit % 64) & 1 == 0 {
            self.unchecked.fetch_sub(1, Relaxed);
        }
        Ok(())
    }
}
