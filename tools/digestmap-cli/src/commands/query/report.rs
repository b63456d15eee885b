//! Selects rows, and prints them.

use std::io::Write;

use anyhow::{Result, ensure};
use digestmap_match::{Row, Verdict};

use super::args::Args;
use crate::output::{Enough, Output};
use crate::records;

/// How a row was given.
#[derive(Clone, Copy)]
pub enum Given<'a> {
    /// As this text; empty if it was not text.
    Text(&'a [u8]),
    /// As the line with this number, which was hashed and is not to be shown.
    Hidden(u64),
}

pub struct Reporter<'a> {
    pub args: &'a Args,
    pub output: Output<'a>,
    pub details: bool,
    pub verdicts: Verdicts,
}

/// How many rows have had each [`Verdict`].
pub type Verdicts = [u64; 3];

/// The verdict of the rows that are printed.
pub fn selecting(args: &Args) -> Verdict {
    if args.invert { Verdict::Absent } else { Verdict::Found }
}

impl Reporter<'_> {
    #[inline(always)]
    pub fn row(&mut self, given: Given<'_>, row: &Row<'_>) -> Result<()> {
        let (args, verdict) = (self.args, row.verdict());
        let is_selected = verdict == selecting(args);
        self.verdicts[verdict as usize] += 1;
        if args.count && !args.quiet || !is_selected && !args.all {
            return Ok(());
        }
        ensure!(!args.quiet, Enough);
        if args.json { self.object(given, row) } else { self.line(given, row, verdict) }?;
        self.output.end_line(b'\n')
    }

    fn object(&mut self, given: Given<'_>, row: &Row<'_>) -> Result<()> {
        let out = &mut self.output.buffer;
        records::open_row(out, row, self.details)?;
        match given {
            Given::Text([]) => {}
            Given::Text(text) => records::push_member(out, "line", text),
            Given::Hidden(number) => write!(out, ",\"line_number\":{number}")?,
        }
        out.push(b'}');
        Ok(())
    }

    #[inline(always)]
    fn line(&mut self, given: Given<'_>, row: &Row<'_>, verdict: Verdict) -> Result<()> {
        // Whatever can fail comes first, so that no line is left half written.
        let (matches, value) = match row.best() {
            _ if self.details => (records::matches(row)?, None),
            Some(best) => (Vec::new(), best.value()?),
            None => (Vec::new(), None),
        };
        if self.args.all {
            self.output.buffer.extend_from_slice(match verdict {
                Verdict::Found => b"found\t",
                Verdict::Absent => b"absent\t",
                Verdict::Allowed => b"allowed\t",
            });
        }
        match given {
            Given::Text(text @ [_, ..]) => self.output.text(text),
            _ => records::push_hex(&mut self.output.buffer, row.digest().1),
        }
        records::push_value(&mut self.output.buffer, value.as_ref());
        if self.details {
            self.output.buffer.extend(matches);
        }
        Ok(())
    }
}
