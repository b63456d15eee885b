//! Chooses a text's *layout*, which decides the parser that reads it.

use super::census::Census;
use super::header::{by_content, is_regular, under_header};
use super::sample::Sample;
use crate::bytes::{after_last, contains, has_extension, head, is_number, split_once, trim};
use crate::error::Fault;
use crate::formats::chunks::{CHUNK, Chunks, LineEnd, MAX_LINE};
use crate::formats::lines::list::Lines;
use crate::formats::lines::range::Prefix;
use crate::formats::lines::shapes::{self, Shape};
use crate::formats::table::delimited::{Delimited, is_hashdeep};
use crate::formats::table::sql;
use crate::formats::tree::{json, xml};
use crate::judge::verdict::dry_run;
use crate::judge::{Judge, Name, Topic, damage, words};
use crate::{Format, Options, Reason};

/// This many first lines show whether a list is `D:count`, or whether a text with no digest has a
/// damaged one.
const FIRST_LINES: usize = 20;
/// Text has fewer than one control character in this many bytes, among this many at its start.
const BYTES_PER_CONTROL: usize = 20;
const START_OF_TEXT: usize = 4096;

/// What is known of a text before it is read.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    /// The file's own name.
    pub name: &'a [u8],
    /// Its encoding for the summary, such as ", UTF-16".
    pub encoding: &'a str,
    /// Whether it is the text of an office document, and so a report whatever its lines look like.
    pub is_document: bool,
    /// Whether it is one of a folder's or an archive's files.
    pub is_member: bool,
}

impl Text<'_> {
    /// Whether the name of this list, whose lines have this `shape`, says that it holds imphashes or
    /// the like. But `libtlsh.md5sums` lists the files of a package.
    pub fn is_named_for_other_hashes(&self, shape: Option<Shape>, options: &Options) -> bool {
        let extension = Name::new(after_last(self.name, |byte| byte == b'.'), None, options);
        Name::new(self.name, None, options).topic() == Some(Topic::OtherHash)
            && (shape == Some(Shape::Bare) || !extension.says_digest())
            && !options.takes(Reason::NotFile)
    }
}

pub(crate) enum Layout {
    /// A regular list, and the shape of its first line.
    Lines(Lines, Option<Shape>),
    Delimited(Box<Delimited>),
    /// Free text. The flag says that it would be a list but for its headings.
    Report(bool),
    Range(Prefix),
    Json(json::Framing),
    Xml,
    Sql,
    Binary,
}

/// A layout, or `None` to ask for more of the text.
type Detected = Result<Option<Layout>, Fault>;

/// The layout of the `text` that `chunks` starts with.
pub(crate) fn detect(text: &Text<'_>, chunks: &mut Chunks<'_>, options: &Options) -> Detected {
    let judge = &mut Judge { options, result: &mut Default::default() };
    let (start, lines) = (&chunks.pending[..], chunks.whole());
    let is_all = chunks.at_end || start.len() > MAX_LINE;
    if lines.is_empty() && !is_all && !start.contains(&0) {
        return Ok(None);
    }
    let wants_table = matches!(options.format, Some(Format::Csv | Format::Tsv))
        || !options.columns.is_empty()
        || options.value_column.is_some();
    let is_prose = text.is_document
        || has_extension(text.name, &["md", "markdown", "adoc", "asciidoc", "rst"]);
    // A text key may hold any bytes, so only the user can say that a file of those has a format.
    let has_digests = !options.text_keys;
    let is_open = !is_prose && options.format.is_none_or(|format| format == Format::Base64);
    let json = json::recognise(start, judge);
    let layout = match (Prefix::of_name(text.name), json) {
        (Some(prefix), _) if has_digests && prefix.fits(lines, options) => Layout::Range(prefix),
        _ if options.format == Some(Format::Json) => {
            Layout::Json(json.filter(|_| options.rows).unwrap_or(json::Framing::Document))
        }
        (_, Some(kind)) if is_open && (has_digests || !options.columns.is_empty()) => {
            Layout::Json(kind)
        }
        _ if !has_digests && !wants_table => Layout::Lines(Lines::default(), None),
        _ if !has_digests => return of_lines(lines, is_all, true, options),
        _ if is_open && xml::recognise(start) => Layout::Xml,
        _ if is_open && sql::recognise(start) => Layout::Sql,
        _ if is_hashdeep(start) && start.contains(&0) && !contains(start, b"\0\0") => {
            chunks.end_lines_at_nul();
            return of_lines(chunks.whole(), is_all, wants_table, options);
        }
        _ if ends_lines_with_nul(judge, start) => {
            chunks.line_end = LineEnd::Nul;
            Layout::Lines(Lines { line_end: LineEnd::Nul, ..Lines::default() }, None)
        }
        _ if is_binary(judge, start) => Layout::Binary,
        // No list starts with a line that is too long, or has an embedded image.
        _ if options.format == Some(Format::Text)
            || lines.is_empty() && is_all && !chunks.at_end =>
        {
            Layout::Report(false)
        }
        _ if options.format.is_none()
            && !wants_table
            && (is_prose || contains(&start[lines.len()..], b";base64,")) =>
        {
            Layout::Report(false)
        }
        _ => return of_lines(lines, is_all, wants_table, options),
    };
    Ok(Some(layout))
}

/// Tells a regular list, a regular table and a report apart, from their first `lines`.
fn of_lines(lines: &[u8], is_all: bool, wants_table: bool, options: &Options) -> Detected {
    let sample = Sample::new(lines, options);
    let is_stump = |at| damage::is_stump(sample.line(at), options);
    if sample.data.is_empty() && !is_all {
        return Ok(None);
    }
    let has_none = sample.data.is_empty() && sample.lines.len() > FIRST_LINES;
    if has_none && !wants_table && options.format.is_none() && !(0..FIRST_LINES).any(is_stump) {
        // Most files among a publisher's have no digest at all, and need no closer look.
        return Ok(Some(Layout::Report(false)));
    }
    if !sample.lines.is_empty() && options.format != Some(Format::Lines) {
        let table = match under_header(&sample)? {
            Some(table) if wants_table || stands_alone(&table, &sample) => Some(table),
            Some(_) => return Ok(Some(Layout::Report(false))),
            None => by_content(&sample, wants_table)?,
        };
        if let Some(table) = table {
            return Ok(Some(Layout::Delimited(Box::new(table))));
        }
    }
    let (census, _) = dry_run(options, |judge| Census::of(&sample, judge));
    Ok(Some(match census.is_list() || options.format == Some(Format::Lines) {
        true => Layout::Lines(census.lines, census.first),
        false => Layout::Report(census.is_list_with_headings()),
    }))
}

/// Whether the sample holds nothing but this table.
fn stands_alone(table: &Delimited, sample: &Sample<'_>) -> bool {
    let header = sample.lines.partition_point(|line| line.start < table.start);
    let rows = sample.rows(header + 1, table.dialect);
    let mut others =
        (header + 1..sample.lines.len()).filter(|at| sample.data.binary_search(at).is_err());
    table.dialect.unquoted_fields.is_some()
        || is_regular(&rows, table.dialect, sample)
            && !others.any(|at| table.is_other_header(sample.line(at), sample.options))
            && (table.dialect.delimiter != b' ' || rows.len() <= sample.data.len() + 1)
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
    let start = head(text, START_OF_TEXT);
    let controls = start.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31)).count();
    let lines = || text.split(|&byte| byte == b'\n');
    let lists = |line: &&[u8]| {
        line.is_ascii() && words::has_hex(line) || Lines::default().shape(judge, line).is_some()
    };
    controls > 1
        && controls * BYTES_PER_CONTROL > start.len()
        && lines().filter(|line| !line.contains(&0)).filter(lists).count() * 2 < lines().count()
}

/// If the lines are `D:count`, as Pwned Passwords' are, how many digits a digest has.
pub(crate) fn counted_digits(text: &[u8]) -> Option<usize> {
    let lines = text.split(|&byte| byte == b'\n').map(trim);
    let lines = lines.filter(|line| !line.is_empty() && !shapes::is_comment(line));
    let mut digits = lines.take(FIRST_LINES).map(|line| {
        let (word, count) = split_once(line, b':')?;
        count.split(|&byte| byte == b',').all(is_number).then_some(word.len())
    });
    digits.next()?.filter(|&first| digits.all(|other| other == Some(first)))
}
