//! Where the verdicts on one piece of a file are written down.

use std::ops::Range;

use digestmap::{Algorithm, ValueKind};
use digestmap_support::escape::{self, excerpt};
use hashbrown::HashMap;

use super::names::Name;
use super::natural::Natural;
use crate::batch::{Batch, Packed};
use crate::error::Fault;
use crate::options::Options;
use crate::reason::Reason;

#[derive(Default)]
pub(crate) struct Sheet {
    pub batch: Batch,
    pub tally: Tally,
    pub policy: Policy,
    /// The lines before the word in hand.
    pub line: u64,
    /// Where the row in hand is in the text, until its first digest records it.
    pub row: Option<Range<usize>>,
    /// Each name is judged once.
    pub names: HashMap<Box<[u8]>, Name>,
}

/// What a file's first rows have shown it to be a list of. Each is `false` beside usual digests.
#[derive(Clone, Copy, Default)]
pub(crate) struct Policy {
    /// Whether an all-zero digest is one like any other.
    pub zeros: bool,
    /// Whether algorithms other than MD5, SHA-1 and SHA-2 are taken unasked.
    pub others: bool,
    /// Whether members with no telling name are taken.
    pub unnamed: bool,
    /// Whether only their lengths tell the algorithms, so that a rare length is suspect.
    pub by_length: bool,
}

/// How often something happened, and the lines before the first time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Count {
    pub times: u64,
    pub first: u64,
}

impl Count {
    #[inline]
    pub fn add(&mut self, line: u64) {
        self.first = if self.times == 0 { line } else { self.first.min(line) };
        self.times += 1;
    }
}

#[derive(Default)]
pub(crate) struct Tally {
    pub digests: u64,
    pub other_algorithms: u64,
    pub unlabelled: u64,
    pub passed_over: u64,
    /// By reason, and by whether it is a guess.
    pub left_out: Vec<(Reason, bool, Count)>,
    /// Digests taken by their length, against their label.
    pub misnamed: Count,
    pub faults: u64,
    pub skipped: u64,
    pub last_skipped: Option<u64>,
    /// Each with the lines before it.
    pub first_skipped: Option<(u64, Fault)>,
    pub stop: Option<(u64, Fault)>,
}

impl Tally {
    pub fn left(&self, wanted: Reason) -> u64 {
        self.left_out
            .iter()
            .filter(|(reason, ..)| *reason == wanted)
            .map(|(.., count)| count.times)
            .sum()
    }
}

impl Sheet {
    /// Forgets every verdict.
    pub fn clear(&mut self) {
        self.batch.clear();
        (self.tally, self.line, self.row) = (Tally::default(), 0, None);
    }

    /// Whether the sheet should be handed on before it grows further.
    pub fn is_full(&self) -> bool {
        self.tally.digests as usize + self.batch.words.len() >= 8192
            || self.batch.labels.len() >= 256 << 10
            || self.tally.stop.is_some()
    }

    pub fn is_blank(&self) -> bool {
        let Tally { digests, passed_over, faults, left_out, .. } = &self.tally;
        digests + passed_over + faults == 0 && left_out.is_empty()
    }

    /// The group for `algorithm`, if it is wanted. The next digest is to go there.
    #[inline(always)]
    pub fn group(
        &mut self,
        algorithm: Algorithm,
        truncated: bool,
        options: &Options,
    ) -> Option<usize> {
        let groups = &mut self.batch.groups;
        let known =
            groups.iter().position(|g| g.algorithm == algorithm && g.truncated == truncated);
        let group = known.or_else(|| {
            options.wants(algorithm).then(|| {
                let (digests, counts, labels, rows, first_line) = Default::default();
                groups.push(Packed {
                    algorithm,
                    truncated,
                    digests,
                    counts,
                    labels,
                    rows,
                    first_line,
                });
                groups.len() - 1
            })
        })?;
        if groups[group].digests.is_empty() {
            groups[group].first_line = self.line;
        }
        Some(group)
    }

    #[inline(always)]
    pub fn push(
        &mut self,
        group: usize,
        digest: &[u8],
        value: &Natural<'_>,
        options: &Options,
    ) -> Result<(), Fault> {
        if let Some(kind) = options.values {
            self.push_value(group, kind, value, options)?;
        }
        let packed = &mut self.batch.groups[group];
        packed.digests.extend_from_slice(digest);
        if options.rows {
            let rows = &mut self.batch.rows;
            let row = self.row.take().or(rows.is_empty().then_some(0..0));
            rows.extend(row);
            // Two digests of one algorithm are two files, for which the text cannot both stand.
            if let Some(&row) = packed.rows.last().filter(|&&row| row as usize + 1 == rows.len()) {
                rows[row as usize] = 0..0;
                rows.push(0..0);
            }
            packed.rows.push(self.batch.rows.len() as u32 - 1);
        }
        self.tally.digests += 1;
        Ok(())
    }

    fn push_value(
        &mut self,
        group: usize,
        kind: ValueKind,
        value: &Natural<'_>,
        options: &Options,
    ) -> Result<(), Fault> {
        let packed = &mut self.batch.groups[group];
        if kind == ValueKind::Label {
            let start = self.batch.labels.len();
            self.batch.labels.push_str(&escape::text(&value.label));
            packed.labels.push(start..self.batch.labels.len());
            self.tally.unlabelled += u64::from(value.label.is_empty());
        } else if let Some(count) =
            value.number.or(options.default_count.filter(|_| value.count.is_empty()))
        {
            packed.counts.push(count);
        } else {
            packed.counts.push(parse_count(value.count)?);
        }
        Ok(())
    }
}

fn parse_count(text: &[u8]) -> Result<u64, Fault> {
    if text.is_empty() {
        return Err(Fault::line(
            "the key has no count",
            "name the column with --value-column, or count repeats with --on-conflict sum",
        ));
    }
    let count = text.iter().try_fold(0u64, |count, &digit| {
        count.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
    });
    count.ok_or_else(|| {
        Fault::line(
            format!(
                "\"{}\" is not a count: a whole number below 2^64, with no separators",
                excerpt(text)
            ),
            "fix the line, or name another column with --value-column",
        )
    })
}
