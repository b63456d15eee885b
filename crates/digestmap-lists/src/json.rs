//! Finds digests in JSON as it streams by. Each object is a row, whose keys name its columns.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use digestmap_support::escape::excerpt;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::Options;
use crate::chunks::LineEnd;
use crate::columns::{Columns, ambiguous};
use crate::error::{FIX_OR_SKIP, Fault};
use crate::fields::Cells;
use crate::job::Job;
use crate::names::{Name, Role};
use crate::reader::{Halt, Reader};
use crate::token;

/// The longest string. MISP events carry whole attachments in theirs.
const MAX_STRING: usize = 16 << 20;
/// An object with more useful keys than this is read as several rows.
const MAX_CELLS: usize = 256;
const MAX_CACHED_KEYS: usize = 4096;
/// Objects of these names, or under these keys, describe parts of files.
const PARTS: [&str; 6] =
    ["sections", "pe-section", "elf-section", "macho-section", "resource_details", "overlay"];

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

struct Walk<'a> {
    options: &'a Options,
    /// Keys that hold digests although their names do not say so.
    keys: &'a [String],
    /// Takes a row, and says whether to go on.
    emit: &'a mut dyn FnMut(&Columns, &Cells) -> bool,
    progress: &'a Cell<usize>,
    names: HashMap<String, Name>,
    /// When surveying: the lengths of the digests under each key that says nothing.
    survey: Option<BTreeMap<String, BTreeSet<usize>>>,
}

#[derive(Default)]
struct Row {
    names: Vec<Name>,
    cells: Cells,
    is_part: bool,
}

/// A name for what has none, or whose key is itself the digest.
const fn unnamed(role: Role, chosen: bool, value_rank: Option<usize>) -> Name {
    Name { role, chosen, value_rank, mentions_algorithm: false }
}

impl<'a> Walk<'a> {
    fn new(
        options: &'a Options,
        keys: &'a [String],
        emit: &'a mut dyn FnMut(&Columns, &Cells) -> bool,
        progress: &'a Cell<usize>,
    ) -> Self {
        Self { options, keys, emit, progress, names: HashMap::new(), survey: None }
    }

    fn values<'de, R: serde_json::de::Read<'de>>(
        &mut self,
        mut parser: serde_json::Deserializer<R>,
    ) -> serde_json::Result<()> {
        // `end` only looks ahead, and fails while another value follows.
        while let Err(error) = parser.end() {
            if error.is_io() {
                return Err(error);
            }
            let name = unnamed(Role::Digest, false, None);
            Node { walk: self, key: "", name, row: None, ignored: false }
                .deserialize(&mut parser)?;
        }
        Ok(())
    }

    fn name(&mut self, key: &str) -> Name {
        if let Some(name) = self.names.get(key) {
            return *name;
        }
        let mut name = Name::new(key.as_bytes(), None, self.options);
        if self.keys.iter().any(|known| known == key) {
            name.role = Role::Digest;
        }
        if self.names.len() < MAX_CACHED_KEYS && key.len() < 64 {
            self.names.insert(key.to_owned(), name);
        }
        name
    }

    fn finish<E: de::Error>(&mut self, row: &mut Row) -> Result<(), E> {
        let columns = Columns::by_name(&row.names, self.options);
        let goes_on = row.is_part || columns.keys.is_empty() || (self.emit)(&columns, &row.cells);
        row.names.clear();
        row.cells.clear();
        if goes_on { Ok(()) } else { Err(E::custom(FIX_OR_SKIP)) }
    }
}

/// One value, under `key`. A scalar joins `row`, or is a row by itself if it is in an array.
struct Node<'w, 'a> {
    walk: &'w mut Walk<'a>,
    key: &'w str,
    name: Name,
    row: Option<&'w mut Row>,
    ignored: bool,
}

impl<'de> DeserializeSeed<'de> for Node<'_, '_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        self.walk.progress.set(0);
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Node<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let Self { walk, key, name, row, ignored } = self;
        if ignored {
            return Ok(());
        }
        if let (Some(survey), Role::Unknown | Role::Value) = (&mut walk.survey, name.role)
            && let Some(digest) = token::digest(text.as_bytes(), None, walk.options)
        {
            survey.entry(key.to_owned()).or_default().insert(digest.algorithm.digest_len());
        }
        let mut alone = Row::default();
        let (is_alone, row) = (row.is_none(), row.unwrap_or(&mut alone));
        row.is_part |= key == "name" && PARTS[1..4].contains(&text);
        if name.chosen
            || name.value_rank.is_some()
            || !matches!(name.role, Role::Unknown | Role::Text | Role::Foreign)
        {
            row.names.push(name);
            row.cells.push(text.as_bytes());
        }
        if is_alone || row.names.len() >= MAX_CELLS { walk.finish(row) } else { Ok(()) }
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<(), E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<(), E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<(), E> {
        self.visit_str(&format!("{number:?}").replace('e', "e+"))
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.visit_str(if value { "true" } else { "false" })
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self { walk, key, name, ignored, .. } = self;
        while items.next_element_seed(Node { walk, key, name, row: None, ignored })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let Self { walk, name: outer, row, ignored, .. } = self;
        // The members of `"hashes": {...}` belong to the object around it, which has their label.
        let mut own = Row::default();
        let is_flattened = outer.role == Role::Digest && row.is_some();
        let row = row.filter(|_| is_flattened).unwrap_or(&mut own);
        while let Some(key) = members.next_key::<String>()? {
            let ignored = ignored || row.is_part;
            let is_key = !ignored
                && outer.role == Role::Digest
                && token::looks_damaged(key.as_bytes(), walk.options);
            if is_key {
                // A map from digests to their values.
                let mut entry =
                    Row { names: vec![unnamed(Role::Digest, false, None)], ..Row::default() };
                entry.cells.push(key.as_bytes());
                let name = unnamed(Role::Text, false, Some(0));
                members.next_value_seed(Node {
                    walk,
                    key: "",
                    name,
                    row: Some(&mut entry),
                    ignored,
                })?;
                walk.finish(&mut entry)?;
            } else {
                let (name, ignored) = (walk.name(&key), ignored || PARTS.contains(&&*key));
                members.next_value_seed(Node { walk, key: &key, name, row: Some(row), ignored })?;
            }
        }
        if is_flattened { Ok(()) } else { walk.finish(row) }
    }
}
