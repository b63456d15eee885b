//! A piece of one file on its way through the pipeline, and what parsers find in it.

use std::ops::Range;
use std::sync::Arc;

use digestmap::{Algorithm, ValueKind};
use digestmap_support::escape::{self, excerpt};

use crate::batch::Packed;
use crate::error::Fault;
use crate::natural::Natural;
use crate::token::Digest;
use crate::{Batch, Options};

/// Parses `job.batch.text`, on any thread.
pub(crate) type Parser = Arc<dyn Fn(&mut Job, &[u8], &Options) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Job {
    pub batch: Batch,
    /// The same allocation for every job of one file.
    pub file: Arc<String>,
    /// `None` if the text is parsed already.
    pub parser: Option<Parser>,
    pub tally: Tally,
    /// Where the row in hand is in the text, until its first digest records it.
    row: Option<Range<usize>>,
}

#[derive(Default)]
pub(crate) struct Tally {
    /// Lines before the row in hand; in the end, all of the job's.
    pub lines: u64,
    pub digests: u64,
    pub other_algorithms: u64,
    pub unlabelled: u64,
    pub passed_over: u64,
    pub skipped: u64,
    /// Each with the lines before it.
    pub first_skipped: Option<(u64, Fault)>,
    pub stop: Option<(u64, Fault)>,
}

impl Job {
    #[inline(always)]
    pub fn start_row(&mut self, text: Range<usize>) {
        self.row = Some(text);
    }

    /// Takes note of what came of a row: whether it listed a digest, or its fault. Returns whether
    /// to go on.
    pub fn end_row(&mut self, outcome: Result<bool, Fault>, options: &Options) -> bool {
        match outcome {
            Ok(listed) => self.tally.passed_over += u64::from(!listed),
            Err(fault) if fault.skippable && options.skip_bad => {
                self.tally.skipped += 1;
                self.tally.first_skipped.get_or_insert((self.tally.lines, fault));
            }
            Err(fault) => self.tally.stop = Some((self.tally.lines, fault)),
        }
        self.tally.stop.is_none()
    }

    /// Whether the job should be handed on before it grows further.
    pub fn is_full(&self) -> bool {
        self.tally.digests >= 8192 || self.batch.labels.len() >= crate::chunks::CHUNK
    }

    pub fn push(
        &mut self,
        digest: &Digest,
        value: &Natural<'_>,
        options: &Options,
    ) -> Result<(), Fault> {
        match self.group(digest.algorithm, false, options) {
            Some(group) => self.push_to(group, digest.bytes(), value, options),
            None => {
                self.tally.other_algorithms += 1;
                Ok(())
            }
        }
    }

    /// The group for `algorithm`, if it is wanted.
    pub fn group(
        &mut self,
        algorithm: Algorithm,
        truncated: bool,
        options: &Options,
    ) -> Option<usize> {
        let groups = &mut self.batch.groups;
        let known =
            groups.iter().position(|g| g.algorithm == algorithm && g.truncated == truncated);
        known.or_else(|| {
            options.wants(algorithm).then(|| {
                let (digests, counts, labels, rows) = Default::default();
                groups.push(Packed { algorithm, truncated, digests, counts, labels, rows });
                groups.len() - 1
            })
        })
    }

    #[inline(always)]
    pub fn push_to(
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
            rows.extend(self.row.take());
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
