//! Recognises and reads JSON and JSON Lines.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufReader, Read};

use digestmap_support::escape::excerpt;
use serde::de::IgnoredAny;

use crate::chunks::LineEnd;
use crate::columns::{Columns, ambiguous};
use crate::error::Fault;
use crate::fields::Cells;
use crate::job::Job;
use crate::json_rows::Walk;
use crate::reader::{Halt, Reader};
use crate::{Options, token};

/// The longest string. MISP events carry whole attachments in theirs.
const MAX_STRING: usize = 16 << 20;

/// The lines that are not blank, comments or a Markdown fence. JSON Lines may have those, and JSON
/// that has them should be refused as JSON rather than misread as lines.
fn content(text: &[u8]) -> impl Iterator<Item = std::ops::Range<usize>> {
    LineEnd::Any.lines(text).filter(|line| !is_aside(&text[line.clone()]))
}

fn is_aside(line: &[u8]) -> bool {
    let line = token::trim(line);
    line.is_empty() || line.starts_with(b"```") || crate::shapes::is_comment(line)
}

/// Whether `text` starts as JSON does, rather than as a heading such as `[md5]`.
pub(crate) fn is_json(text: &[u8]) -> bool {
    let start = content(text).next().map_or(text.len(), |line| line.start);
    let mut marks = text[start..].iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some(b'{'), None | Some(b'"' | b'}'))
            | (Some(b'['), None | Some(b'"' | b'{' | b'[' | b']'))
    )
}

/// Whether the first of the whole `lines` is a JSON object of its own.
pub(crate) fn is_json_lines(lines: &[u8]) -> bool {
    let first = content(lines).next().map(|line| lines[line].trim_ascii());
    first.is_some_and(|line| {
        line.starts_with(b"{")
            && serde_json::from_str::<IgnoredAny>(&String::from_utf8_lossy(line)).is_ok()
    })
}

/// If no key in `sample` is named for digests, the keys that hold some.
pub(crate) fn keys_by_content(sample: &[u8], options: &Options) -> Result<Vec<String>, Fault> {
    if !options.columns.is_empty() {
        return Ok(Vec::new());
    }
    if options.text_keys {
        return Err(Fault::fatal(
            "JSON does not say where its text keys are",
            "name their key with --column",
        ));
    }
    let mut listed = false;
    let mut emit = |columns: &Columns, cells: &Cells| {
        listed |= !matches!(columns.read(cells, &mut scratch_job(), options), Ok(false));
        !listed
    };
    let progress = Cell::new(0);
    let mut walk = Walk::new(options, &[], &mut emit, &progress);
    walk.survey = Some(BTreeMap::new());
    let start = content(sample).next().map_or(0, |line| line.start);
    // The sample may end anywhere, and real faults are found when the text is read.
    let _ =
        walk.values(serde_json::Deserializer::from_str(&String::from_utf8_lossy(&sample[start..])));
    let found = walk.survey.take().filter(|_| !listed).unwrap_or_default();
    let lens: Vec<_> = found.values().flatten().collect();
    if lens.iter().collect::<BTreeSet<_>>().len() < lens.len() {
        return Err(ambiguous(found.keys().map(|key| format!("\"{}\"", excerpt(key.as_bytes())))));
    }
    Ok(found.into_keys().collect())
}

fn scratch_job() -> Job {
    let mut job = Job::default();
    job.start_row(0..0);
    job
}

/// Parses a chunk of JSON Lines.
pub(crate) fn parse_lines(job: &mut Job, text: &[u8], keys: &[String], options: &Options) {
    let (job, outcome) = (std::cell::RefCell::new(job), Cell::new(Ok(false)));
    let mut emit = |columns: &Columns, cells: &Cells| {
        let listed = columns.read(cells, &mut job.borrow_mut(), options);
        outcome.set(outcome.replace(Ok(false)).and_then(|before: bool| Ok(before | listed?)));
        true
    };
    let progress = Cell::new(0);
    let mut walk = Walk::new(options, keys, &mut emit, &progress);
    for line in LineEnd::Any.lines(text) {
        job.borrow_mut().start_row(line.clone());
        let line = token::trim(&text[line]);
        if is_aside(line) {
            job.borrow_mut().tally.passed_over += u64::from(!line.is_empty());
        } else {
            let parsed =
                walk.values(serde_json::Deserializer::from_str(&String::from_utf8_lossy(line)));
            let listed = outcome.replace(Ok(false));
            let parsed = parsed.map_err(|error| {
                Fault::line(
                    describe(&error),
                    "fix the line, or if values span lines, pass --format json",
                )
            });
            if !job.borrow_mut().end_row(parsed.and(listed), options) {
                return;
            }
        }
        job.borrow_mut().tally.lines += 1;
    }
}

/// Reads JSON values of any size, one after another.
pub(crate) fn read(
    reader: &mut Reader<'_, '_>,
    input: impl Read,
    keys: &[String],
) -> Result<(), Halt> {
    let options = reader.options;
    let (lines, progress) = (Cell::new(0), Cell::new(0));
    let mut halt = None;
    let mut emit = |columns: &Columns, cells: &Cells| {
        reader.job.tally.lines += lines.take();
        halt = reader.row(|job| columns.read(cells, job, options)).err();
        halt.is_none()
    };
    let input = BufReader::new(crate::decode::to_utf8(encoding_rs::UTF_8, input));
    let metered = Metered { input, lines: &lines, since_value: &progress };
    let parsed = Walk::new(options, keys, &mut emit, &progress)
        .values(serde_json::Deserializer::from_reader(metered));
    halt.map_or(Ok(()), Err)?;
    reader.job.tally.lines += lines.take();
    parsed.or_else(|error| {
        let fault = if error.is_io() {
            io::Error::from(error).into()
        } else {
            Fault::fatal(describe(&error), "fix or fetch the file again")
        };
        reader.row(|_| Err(fault))
    })
}

fn describe(error: &serde_json::Error) -> String {
    let text = error.to_string();
    match text.split(" at line ").next().unwrap_or_default() {
        "recursion limit exceeded" => {
            "JSON is nested deeper than the limit of 127 levels".to_owned()
        }
        cause => format!("invalid JSON at column {}: {cause}", error.column()),
    }
}

/// Counts lines, and refuses a value that has no end. The parser asks for a byte at a time.
struct Metered<'a, R> {
    input: BufReader<R>,
    lines: &'a Cell<u64>,
    since_value: &'a Cell<usize>,
}

impl<R: Read> Read for Metered<'_, R> {
    #[inline]
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (Some(&byte), Some(out)) = (self.input.fill_buf()?.first(), out.first_mut()) else {
            return Ok(0);
        };
        self.input.consume(1);
        *out = byte;
        self.lines.set(self.lines.get() + u64::from(byte == b'\n'));
        self.since_value.set(self.since_value.get() + 1);
        if self.since_value.get() > MAX_STRING {
            return Err(io::Error::other("a JSON string is longer than the limit of 16 MiB"));
        }
        Ok(1)
    }
}
