//! Selects rows, and prints them.

use std::io::Write;

use anyhow::{Result, ensure};
use digestmap_jobs::Match;
use digestmap_jobs::internal::{Row, Verdict};
use digestmap_support::watched::OwnedValue;

use super::args::Args;
use crate::print::output::{Enough, Output};
use crate::print::{color, records};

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
        // Whatever can fail comes first, so that no line is left half written.
        let (best, matches) = (row.best(), self.details.then(|| matches(row)).transpose()?);
        let value = best.map(|best| best.value()).transpose()?.flatten();
        let out = &mut self.output.buffer;
        records::open_object(out, row.digest(), value.as_ref().map(OwnedValue::as_value));
        records::push_answer(out, best.is_some(), row.verdict(), matches.as_deref());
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
            _ if self.details => (matches(row)?, None),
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
            _ if self.output.look.is_colored && verdict == Verdict::Found => {
                self.highlight(given, row)
            }
            Given::Text(text @ [_, ..]) => self.output.text(text),
            _ => records::push_hex(&mut self.output.buffer, row.digest().1),
        }
        records::push_value(&mut self.output.buffer, value.as_ref().map(OwnedValue::as_value));
        matches.iter().for_each(|one| records::push_match(&mut self.output.buffer, one));
        Ok(())
    }

    /// Adds a found row's text with its digest in colour. If the text does not have the digest in
    /// hex, as a text key does not, all of it is coloured.
    #[cold]
    fn highlight(&mut self, given: Given<'_>, row: &Row<'_>) {
        let mut hex = Vec::new();
        records::push_hex(&mut hex, row.digest().1);
        let text = match given {
            Given::Text(text @ [_, ..]) => text,
            _ => &hex,
        };
        let start = text.windows(hex.len()).position(|word| word.eq_ignore_ascii_case(&hex));
        let (start, end) = start.map_or((0, text.len()), |start| (start, start + hex.len()));
        self.output.text(&text[..start]);
        self.output.styled(color::MATCH, |output| output.text(&text[start..end]));
        self.output.text(&text[end..]);
    }
}

fn matches(row: &Row<'_>) -> Result<Vec<Match>> {
    row.matches().map(|one| one.to_match(true)).collect()
}
