//! Reads one file of text: recognises its format, and feeds its chunks to that format's parser.

use std::io::Read;
use std::sync::Arc;

use super::chunks::{CHUNK, Chunks, LineEnd, MAX_LINE, too_long};
use super::detect::{self, Layout};
use super::feed::{Feed, Task};
use super::lines::Lines;
use super::range::Prefix;
use super::report::Report;
use super::shapes::{self, Shape};
use super::table::{Table, is_hashdeep};
use super::{json, sql, xml};
use crate::bytes::{contains, head};
use crate::error::{Fault, Halt};
use crate::judge::claim::Claim;
use crate::judge::natural::Natural;
use crate::judge::sheet::{Policy, Sheet};
use crate::judge::verdict::{Judge, learn};
use crate::judge::words::has_hex;
use crate::options::{Format, Options};

/// What is known of a text before it is read.
pub(crate) struct Text<'a> {
    /// The file's own name.
    pub name: &'a [u8],
    /// For the summary, such as ", UTF-16".
    pub encoding: &'a str,
    /// The five digits that the name of a Pwned Passwords range has.
    pub prefix: Option<[u8; 5]>,
    /// Whether to answer each line of a pipe before waiting for the next.
    pub prompt: bool,
}

/// What a text turned out to be, as far as the files around it care.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Found {
    Range,
    Empty,
    Html,
    Binary,
    Other,
}

enum Plan {
    Layout(Layout),
    Range(Prefix),
    Json(json::Kind),
    Xml,
    Sql,
    Binary,
}

pub(crate) fn read(
    feed: &mut dyn Feed,
    text: &Text<'_>,
    input: &mut dyn Read,
    options: &Options,
) -> Result<Found, Halt> {
    let mut chunks = Chunks::new(input, text.prompt);
    let plan = loop {
        chunks.fill()?;
        if let Some(plan) = plan(text, &mut chunks, options)? {
            break plan;
        }
    };
    let found = match plan {
        Plan::Range(_) => Found::Range,
        Plan::Binary => return Ok(Found::Binary),
        _ if chunks.pending.trim_ascii().is_empty() => Found::Empty,
        _ if contains(head(&chunks.pending, 1024), b"<html") => Found::Html,
        _ => Found::Other,
    };
    let mut begin = |format: &str, detail: &str, policy: Policy| {
        feed.recognised(format!("{format}{}{detail}", text.encoding));
        feed.judge().sheet.policy = policy;
    };
    let sample = chunks.whole();
    match plan {
        Plan::Binary => {}
        Plan::Range(prefix) => {
            begin("Pwned Passwords range", "", Policy { zeros: true, ..Policy::default() });
            in_parallel(feed, &mut chunks, whole(move |judge, text| prefix.parse(judge, text)))?;
        }
        Plan::Layout(Layout::Lines(lines, shape)) => {
            let start = &sample[..lines.line_end.whole_len(head(sample, 8 << 10))];
            let policy = learn(options, |judge| {
                lines.parse(
                    judge,
                    if start.is_empty() || sample.len() < 8 << 10 { sample } else { start },
                )
            });
            // Each line of a query needs its answer.
            let by_length = matches!(shape, Some(Shape::Bare | Shape::Leading | Shape::Sized));
            let format = match shape {
                _ if options.text_keys => "one text key per line",
                _ if lines.line_end == LineEnd::Nul => "lines that end in NUL",
                shape => shape.map_or("text", Shape::name),
            };
            begin(format, "", Policy { zeros: policy.zeros || options.rows, by_length, ..policy });
            if !options.text_keys && detect::may_be_ntlm(sample, options) {
                feed.warn(1, "digests with counts are taken for MD5; if they are NTLM, as Pwned Passwords' are, pass --algo ntlm");
            }
            in_parallel(feed, &mut chunks, whole(move |judge, text| lines.parse(judge, text)))?;
        }
        Plan::Layout(Layout::Table(table)) => {
            let policy = learn(options, |judge| {
                _ = table.parse(judge, head(&sample[table.start..], 64 << 10), false)
            });
            let zeros = policy.zeros || options.rows && table.columns.keys().count() == 1;
            let columns = format!(", {}", table.columns.describe(&table.header, options));
            begin(table.dialect.name(), &columns, Policy { zeros, ..policy });
            read_table(feed, &mut chunks, *table)?;
        }
        Plan::Layout(Layout::Report(is_list)) => {
            let tried = if has_hex(sample) { sample } else { b"" };
            let policy = learn(options, |judge| Report::new(is_list).parse(judge, tried));
            begin(if is_list { "lines with headings" } else { "free text" }, "", policy);
            read_report(feed, &mut chunks, Report::new(is_list))?;
        }
        Plan::Json(kind) => read_json(feed, &mut chunks, kind, text, options)?,
        Plan::Xml => {
            begin("XML", "", Policy::default());
            xml::read(feed, chunks.into_rest())?;
        }
        Plan::Sql => {
            let policy = learn(options, |judge| {
                _ = sql::Parser::new(sample, judge).parse(judge, sample, false)
            });
            begin("SQL dump", "", policy);
            let mut parser = sql::Parser::new(sample, &feed.judge());
            in_order(feed, &mut chunks, |judge, text, is_last| parser.parse(judge, text, is_last))?;
        }
    }
    Ok(found)
}

/// Reads a file whose words all have one `claim`, which leaves them out.
pub(crate) fn leave_all(
    feed: &mut dyn Feed,
    input: &mut dyn Read,
    claim: Claim,
) -> Result<(), Halt> {
    let task = whole(move |judge, text| {
        for line in LineEnd::Any.lines(text) {
            judge.row(line.clone(), |judge| judge.all_words(&text[line], claim, &Natural::NONE));
            judge.sheet.line += 1;
        }
    });
    in_parallel(feed, &mut Chunks::new(input, false), task)
}

/// How to read the text that `chunks` starts with. `None` asks for more of it.
fn plan(
    text: &Text<'_>,
    chunks: &mut Chunks<'_>,
    options: &Options,
) -> Result<Option<Plan>, Fault> {
    let is_all = chunks.at_end || chunks.pending.len() > MAX_LINE;
    if chunks.whole().is_empty() && !is_all && !chunks.pending.contains(&0) {
        return Ok(None);
    }
    if let Some(prefix) = text
        .prefix
        .map(Prefix)
        .filter(|prefix| !options.text_keys && prefix.fits(chunks.whole(), options))
    {
        return Ok(Some(Plan::Range(prefix)));
    }
    let trial = Options { skip_bad: true, ..options.clone() };
    let judge = &mut Judge { options: &trial, sheet: &mut Sheet::default() };
    let is_open = options.format.is_none_or(|format| format == Format::Base64)
        && !detect::is_markup(text.name);
    if options.format == Some(Format::Json) {
        let kind = json::recognise(&chunks.pending, judge).filter(|_| options.rows);
        return Ok(Some(Plan::Json(kind.unwrap_or(json::Kind::Document))));
    }
    if is_open && !(options.text_keys && options.columns.is_empty()) {
        if let Some(kind) = json::recognise(&chunks.pending, judge) {
            return Ok(Some(Plan::Json(kind)));
        } else if !options.text_keys && xml::recognise(&chunks.pending) {
            return Ok(Some(Plan::Xml));
        } else if !options.text_keys && sql::recognise(chunks.whole()) {
            return Ok(Some(Plan::Sql));
        }
    }
    // A text key may hold any bytes.
    if !options.text_keys {
        if is_hashdeep(&chunks.pending)
            && chunks.pending.contains(&0)
            && !contains(&chunks.pending, b"\0\0")
        {
            chunks.end_lines_at_nul();
        } else if ends_lines_with_nul(judge, &chunks.pending) {
            chunks.line_end = LineEnd::Nul;
            return Ok(Some(Plan::Layout(Layout::Lines(
                Lines { line_end: LineEnd::Nul, ..Lines::default() },
                None,
            ))));
        } else if is_binary(judge, &chunks.pending) {
            return Ok(Some(Plan::Binary));
        }
    }
    if chunks.whole().is_empty() && is_all && !options.text_keys && !chunks.at_end {
        return Ok(Some(Plan::Layout(Layout::Report(false))));
    }
    Ok(detect::layout(text.name, chunks.whole(), is_all, options)?.map(Plan::Layout))
}

/// Whether `text` is what `md5sum -z` writes, rather than lines with a hole in them.
fn ends_lines_with_nul(judge: &mut Judge<'_>, text: &[u8]) -> bool {
    let Some(first) = memchr::memchr(0, text).map(|len| &text[..len]) else { return false };
    let mut lists = |line: &[u8]| Lines::default().shape(judge, line).is_some();
    let is_one_record =
        lists(first) && LineEnd::Any.lines(first).skip(1).all(|line| !lists(&first[line]));
    let ends_in_newline = text.len() < CHUNK && text.ends_with(b"\n");
    is_one_record && !ends_in_newline && memchr::memmem::find(text, b"\0\0").is_none()
}

/// Whether `text` has more control characters than any text has, and is no list with a hole in it.
fn is_binary(judge: &mut Judge<'_>, text: &[u8]) -> bool {
    let start = head(text, 4096);
    let controls = start.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31)).count();
    let listing = |line: &&[u8]| {
        !line.contains(&0)
            && (shapes::parse(judge, line, None).is_some()
                || line.is_ascii() && crate::judge::words::has_hex(line))
    };
    controls > 1 && controls * 20 > start.len() && {
        let lines = || text.split(|&byte| byte == b'\n');
        lines().filter(listing).count() * 2 < lines().count()
    }
}

/// A task for text in which each line stands alone.
fn whole(parse: impl Fn(&mut Judge<'_>, &[u8]) + Send + Sync + 'static) -> Task {
    Arc::new(move |judge, text, _| {
        parse(judge, text);
        text.len()
    })
}

/// Stops with `fault` at the next line.
fn fail(feed: &mut dyn Feed, fault: Fault) -> Result<(), Halt> {
    feed.judge().fault(b"", fault);
    feed.submit()
}

fn in_parallel(feed: &mut dyn Feed, chunks: &mut Chunks<'_>, task: Task) -> Result<(), Halt> {
    if spawn_all(feed, chunks, &task)? { Ok(()) } else { fail(feed, too_long()) }
}

/// Has `task` judge each chunk of whole lines. Says whether it came to the end, rather than to a
/// line that is too long.
fn spawn_all(feed: &mut dyn Feed, chunks: &mut Chunks<'_>, task: &Task) -> Result<bool, Halt> {
    loop {
        if chunks.prompt {
            feed.flush()?;
        }
        let Some(len) = chunks.more()? else { return Ok(false) };
        let is_last = chunks.at_end;
        chunks.take(len, &mut feed.judge().sheet.batch.text);
        feed.spawn(task.clone(), is_last)?;
        if is_last {
            return Ok(true);
        }
    }
}

/// Has `parse` judge the text on this thread. It returns how much it read, as a task does.
fn in_order(
    feed: &mut dyn Feed,
    chunks: &mut Chunks<'_>,
    mut parse: impl FnMut(&mut Judge<'_>, &[u8], bool) -> usize,
) -> Result<(), Halt> {
    loop {
        let len = parse(&mut feed.judge(), &chunks.pending, chunks.at_end);
        if len > 0 {
            chunks.take(len, &mut feed.judge().sheet.batch.text);
        }
        feed.submit()?;
        if chunks.at_end {
            return Ok(());
        }
        if chunks.prompt {
            feed.flush()?;
        }
        chunks.fill()?;
    }
}

fn read_report(
    feed: &mut dyn Feed,
    chunks: &mut Chunks<'_>,
    mut report: Report,
) -> Result<(), Halt> {
    in_order(feed, chunks, |judge, text, is_last| {
        let mut len = if is_last { text.len() } else { LineEnd::Any.whole_len(text) };
        if len == 0 && text.len() > MAX_LINE {
            // Free text can be cut between any two words.
            len = memchr::memrchr3(b' ', b',', b'\t', text).map_or(0, |at| at + 1);
            if len == 0 {
                judge.fault(b"", too_long());
            }
        }
        report.parse(judge, &text[..len]);
        len
    })
}

fn read_table(feed: &mut dyn Feed, chunks: &mut Chunks<'_>, table: Table) -> Result<(), Halt> {
    chunks.take(table.start, &mut feed.judge().sheet.batch.text);
    let above = whole(|judge, text| match judge.options.text_keys {
        true => judge.sheet.line += LineEnd::Any.lines(text).count() as u64,
        false => Report::new(true).parse(judge, text),
    });
    feed.spawn(above, true)?;
    in_parallel(
        feed,
        chunks,
        Arc::new(move |judge, text, is_last| table.parse(judge, text, is_last)),
    )
}

fn read_json(
    feed: &mut dyn Feed,
    chunks: &mut Chunks<'_>,
    kind: json::Kind,
    text: &Text<'_>,
    options: &Options,
) -> Result<(), Halt> {
    if options.text_keys && options.columns.is_empty() {
        return Err(Fault::fatal(
            "JSON does not say where its text keys are",
            "name their key with --column",
        )
        .into());
    }
    let is_lines = kind == json::Kind::Lines;
    feed.recognised(format!("JSON{}{}", if is_lines { " Lines" } else { "" }, text.encoding));
    feed.judge().sheet.policy = learn(options, |judge| match is_lines {
        true => json::parse_lines(judge, chunks.whole()),
        false => _ = json::Parser::new(true).parse(judge, &chunks.pending, true),
    });
    // From a line that is too long to be a row, JSON Lines go on as a document does.
    if is_lines && spawn_all(feed, chunks, &whole(json::parse_lines))? {
        return Ok(());
    }
    let mut parser = json::Parser::new(true);
    in_order(feed, chunks, |judge, text, is_last| parser.parse(judge, text, is_last))
}
