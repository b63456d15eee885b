//! The records that are about a digest.

use std::io::Write;

use digestmap::{Algorithm, Value};
use digestmap_jobs::{Answer, Match, Verdict};
use digestmap_lists::{self as lists, Batch, Word};
use digestmap_support::JOIN_SEPARATOR;

use crate::print::color;
use crate::print::fields::{Cell, Fields};
use crate::print::line::{Line, in_one_line, push_hex};
use crate::print::writer::Record;

pub(super) fn status(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Absent => "absent",
        Verdict::Allowed => "allowed",
        _ => "found",
    }
}

/// Adds the members that say what the indexes made of a file or a row. `is_listed` is whether a selecting
/// index has it, which an allowed row may be too. `matches` is for `--details`.
#[inline]
pub(super) fn put_answer(
    fields: &mut Fields<'_>,
    is_listed: bool,
    verdict: Verdict,
    matches: Option<&[Match]>,
) {
    fields.put("found", Cell::Flag(is_listed));
    if verdict == Verdict::Allowed {
        fields.put("allowed", Cell::Flag(true));
    }
    let Some(matches) = matches else { return };
    fields.array("matches", matches, |out, one| {
        Fields::object(out, |fields| {
            fields.put("index", Cell::path(one.index()));
            fields.put("algorithm", Cell::Word(one.algorithm().name()));
            fields.value(one.value());
        })
    });
}

/// Adds the field `index`, which names each index that has one of the `matches`. In CSV, which has no
/// array of matches, `value` gets all their values.
pub(super) fn put_indexes(fields: &mut Fields<'_>, matches: &[Match]) {
    fn joined<T: AsRef<[u8]> + PartialEq>(items: impl Iterator<Item = T>) -> Vec<u8> {
        let mut distinct = Vec::new();
        items.for_each(|item| distinct.extend((!distinct.contains(&item)).then_some(item)));
        Vec::from_iter(distinct.iter().map(T::as_ref)).join(JOIN_SEPARATOR.as_bytes())
    }
    if matches.is_empty() {
        return fields.put("index", Cell::Null);
    }
    let names = matches.iter().map(|one| one.index().as_os_str().as_encoded_bytes());
    fields.put("index", Cell::Text(&joined(names)));
    if fields.is_csv() {
        let values = matches.iter().filter_map(Match::value).map(|value| value.to_string());
        fields.put("value", Cell::Text(&joined(values.filter(|value| !value.is_empty()))));
    }
}

/// A key of an index, with its value.
pub struct Key<'a> {
    pub algorithm: Algorithm,
    pub digest: &'a [u8],
    pub value: Option<Value<'a>>,
    /// For `scan --unseen`, the key with its index, and whether a line has the details.
    pub unseen: Option<(&'a Match, bool)>,
}

impl<'a> Key<'a> {
    /// The columns of `dump`, and then the one that `scan --unseen` adds.
    pub const COLUMNS: [&'static str; 5] = ["digest", "algorithm", "value", "truncated", "index"];

    #[inline]
    pub fn new(algorithm: Algorithm, digest: &'a [u8], value: Option<Value<'a>>) -> Self {
        Self { algorithm, digest, value, unseen: None }
    }

    pub fn unseen(key: &'a Match, details: bool) -> Self {
        Self {
            unseen: Some((key, details)),
            ..Self::new(key.algorithm(), key.digest(), key.value())
        }
    }
}

impl Record for Key<'_> {
    #[inline]
    fn line(&self, line: &mut Line<'_>) {
        line.hex(self.digest);
        match self.unseen {
            Some((key, true)) => line.details(key),
            _ => line.value(self.value),
        }
    }

    #[inline]
    fn fields(&self, fields: &mut Fields<'_>) {
        fields.put("digest", Cell::Hex(self.digest));
        fields.put("algorithm", Cell::Word(self.algorithm.name()));
        fields.value(self.value);
        if self.digest.len() < self.algorithm.digest_len() {
            fields.put("truncated", Cell::Flag(true));
        }
        self.unseen.inspect(|(key, _)| fields.put("index", Cell::path(key.index())));
    }
}

/// A row that `query` has selected.
pub struct Answered<'a> {
    pub answer: &'a Answer<'a>,
    /// For a row that was hashed, the number of its line.
    pub line_number: Option<u64>,
    pub has_status: bool,
    pub details: bool,
}

impl Answered<'_> {
    pub fn columns(is_hashed: bool) -> [&'static str; 6] {
        let last = if is_hashed { "line_number" } else { "line" };
        ["status", "digest", "algorithm", "index", "value", last]
    }
}

impl Record for Answered<'_> {
    #[inline(always)]
    fn line(&self, line: &mut Line<'_>) {
        let answer = self.answer;
        if self.has_status {
            line.words(status(answer.verdict()));
            line.words("\t");
        }
        let text = match self.has_status || self.details {
            true => in_one_line(answer.text(), self.details),
            false => answer.text().into(),
        };
        match &*text {
            text if line.is_colored && answer.verdict() == Verdict::Found => {
                highlight(line, text, answer.digest())
            }
            [] => line.hex(answer.digest()),
            text => line.text(text),
        }
        match self.details {
            true => answer.matches().iter().for_each(|one| line.details(one)),
            false => line.value(answer.value()),
        }
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        let answer = self.answer;
        Key::new(answer.algorithm(), answer.digest(), answer.value()).fields(fields);
        let matches = self.details.then(|| answer.matches());
        put_answer(fields, answer.is_listed(), answer.verdict(), matches.as_deref());
        if fields.is_csv() {
            fields.put("status", Cell::Word(status(answer.verdict())));
            put_indexes(fields, &answer.matches());
        }
        match (self.line_number, answer.text()) {
            (Some(number), _) => fields.put("line_number", Cell::Number(number)),
            (None, []) => {}
            (None, text) => fields.put("line", Cell::Text(text)),
        }
    }
}

/// Adds a found row's `text` with its digest in colour. If the text does not have the digest in hex, as a
/// text key does not, all of it is coloured.
#[cold]
fn highlight(line: &mut Line<'_>, text: &[u8], digest: &[u8]) {
    let mut hex = Vec::new();
    push_hex(&mut hex, digest);
    let text = if text.is_empty() { &hex } else { text };
    let start = text.windows(hex.len()).position(|word| word.eq_ignore_ascii_case(&hex));
    let (start, end) = start.map_or((0, text.len()), |start| (start, start + hex.len()));
    line.text(&text[..start]);
    line.styled(color::MATCH, |line| line.text(&text[start..end]));
    line.text(&text[end..]);
}

/// A word of a list, and what a build would make of it.
pub struct Explained<'a> {
    pub batch: &'a Batch,
    pub word: &'a Word,
    /// The label of a word that is taken, if its file's name is to be that.
    pub source: Option<&'a str>,
}

impl Explained<'_> {
    pub const COLUMNS: [&'static str; 9] =
        ["file", "line", "word", "verdict", "guess", "algorithm", "reason", "cause", "value"];

    /// The verdict, the name and the text of the field that says more, and whether it is a guess.
    fn verdict(&self) -> (&'static str, &'static str, &str, bool) {
        match &self.word.verdict {
            lists::Verdict::Taken(algorithm) => ("taken", "algorithm", algorithm.name(), false),
            lists::Verdict::LeftOut { reason, is_guess, .. } => {
                ("left-out", "reason", reason.name(), *is_guess)
            }
            lists::Verdict::Fault(cause) => ("fault", "cause", cause, false),
            _ => ("fault", "cause", "", false),
        }
    }

    fn value(&self) -> Option<Value<'_>> {
        let source = self.source.filter(|_| matches!(self.word.verdict, lists::Verdict::Taken(_)));
        source
            .or(self.word.label.as_deref())
            .map(Value::Label)
            .or(self.word.count.map(Value::Count))
    }
}

impl Record for Explained<'_> {
    fn line(&self, line: &mut Line<'_>) {
        let ((verdict, _, detail, is_guess), Word { line: number, text, .. }) =
            (self.verdict(), self.word);
        let mark = if is_guess { "?" } else { "" };
        let _ =
            write!(line.out, "{}:{number}\t{text}\t{verdict}{mark}\t{detail}", self.batch.file());
        line.value(self.value());
    }

    fn fields(&self, fields: &mut Fields<'_>) {
        let (verdict, name, detail, is_guess) = self.verdict();
        fields.put("line", Cell::Number(self.word.line));
        fields.put("guess", Cell::Flag(is_guess));
        fields.put("file", Cell::Text(self.batch.file_bytes()));
        fields.put("word", Cell::Text(self.word.text.as_bytes()));
        fields.put("verdict", Cell::Word(verdict));
        fields.put(name, Cell::Text(detail.as_bytes()));
        fields.value(self.value());
    }
}
