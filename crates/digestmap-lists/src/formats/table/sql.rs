//! SQL dumps, such as NSRL's deltas. Inserted rows are rows of a table. Nothing is executed.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::Arc;

use super::row;
use super::sql_syntax::Syntax;
use crate::bytes::{contains, find, head, newlines, starts_with, trim};
use crate::error::Fault;
use crate::formats::chunks::{Chunks, LineEnd, MAX_VALUE};
use crate::formats::inline::cell;
use crate::judge::columns::names_of;
use crate::judge::damage::is_guid;
use crate::judge::spelling::{is_digest_len, unwrap};
use crate::judge::verdict::dry_run;
use crate::judge::{Cells, Columns, Evidence, Field, Judge, RowValue, words};
use crate::side_tables::{Labels, Packages, SideTables};
use crate::{Options, Reason};

/// The definitions of this many tables are kept, which bounds their memory.
const MAX_TABLES: usize = 100_000;
/// How a dump can start.
const OPENINGS: &str =
    "BEGIN,START TRANSACTION,PRAGMA ,CREATE ,DROP ,SET ,USE ,UPDATE ,LOCK ,/*,\\restrict";
/// What a dump writes before its rows, and what it then owes after them.
const BRACKETS: [(&str, &str); 3] = [
    ("BEGIN;,BEGIN TRANSACTION,START TRANSACTION", "COMMIT,END,ROLLBACK"),
    ("LOCK TABLES", "UNLOCK TABLES"),
    ("-- Dumped by pg_dump", "-- PostgreSQL database dump complete"),
];

/// Whether `text` has one of the `starts`, which have commas between them.
fn has_start(text: &[u8], starts: &str) -> bool {
    starts.split(',').any(|start| starts_with(text, start.as_bytes()))
}

/// Whether `text` starts as a dump does, and goes on to create a table or to change rows.
pub(crate) fn recognise(text: &[u8]) -> bool {
    let lines = || {
        let lines = LineEnd::Any.lines(text).map(|line| trim(&text[line]));
        lines.filter(|line| !line.is_empty() && !line.starts_with(b"--"))
    };
    let is_statement = |line: &[u8]| match line {
        _ if has_start(line, "INSERT ,REPLACE INTO ") => {
            contains(line, b"INTO ") && (contains(line, b"VALUES") || line.ends_with(b")"))
        }
        _ if has_start(line, "COPY ") => contains(line, b"FROM stdin"),
        _ if has_start(line, "CREATE TABLE ,CREATE FUNCTION ") => line.contains(&b'('),
        _ => has_start(line, "DELETE FROM ") && line.ends_with(b";"),
    };
    lines().next().is_some_and(|first| is_statement(first) || has_start(first, OPENINGS))
        && lines().any(is_statement)
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Statement,
    /// Within the rows after `VALUES`.
    Rows,
    /// Within the lines after `COPY … FROM stdin`.
    Copy,
}

#[derive(Default)]
pub(crate) struct Parser {
    syntax: Syntax,
    state: State,
    /// Whether the latest thing read is a row, and whether any statement has ended with a semicolon.
    is_after_row: bool,
    has_semicolons: bool,
    /// Which of the `BRACKETS` are open.
    open: [bool; BRACKETS.len()],
    /// The `INSERT … VALUES` before the current rows, their columns, and which of those are binary.
    head: Vec<u8>,
    header: Cells<'static>,
    columns: Columns,
    is_binary: Vec<bool>,
    /// The tables that the dump has created: the name of each column, and whether it is binary.
    created: HashMap<Vec<u8>, Vec<(Vec<u8>, bool)>>,
    /// Where the labels of NSRL's packages come from.
    pub tables: Option<Arc<SideTables>>,
    /// The labels that have been looked up there, by the column of the packages.
    labels: HashMap<&'static str, Labels>,
    /// In a survey, this takes the rows, and none is judged.
    packages: Option<Packages>,
}

/// Adds the rows of a dump that say what NSRL's packages are.
pub(crate) fn add_packages(
    input: &mut dyn Read,
    packages: &mut Packages,
    options: &Options,
) -> io::Result<()> {
    let mut chunks = Chunks::new(input, false);
    chunks.fill()?;
    let mut parser =
        Parser { packages: Some(std::mem::take(packages)), ..Parser::new(&chunks.pending) };
    loop {
        let (len, result) =
            dry_run(options, |judge| parser.parse(judge, &chunks.pending, chunks.at_end));
        chunks.take(len, &mut Vec::new());
        if chunks.at_end || result.tally.stop.is_some() || chunks.fill().is_err() {
            *packages = parser.packages.unwrap_or_default();
            return Ok(());
        }
    }
}

impl Parser {
    /// A parser for the dump that starts with `sample`.
    pub fn new(sample: &[u8]) -> Self {
        Self { syntax: Syntax::of(sample), ..Self::default() }
    }

    /// Parses as much as `text` has whole, and returns its length.
    pub fn parse(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> usize {
        let mut at = 0;
        while at < text.len() && !judge.stopped() {
            let rest = &text[at..];
            let Some(len) = self.piece(judge, rest, is_last) else {
                if is_last {
                    judge.fault(b"", Fault::broken("the last SQL statement is cut short"));
                } else if rest.len() > MAX_VALUE {
                    judge.fault(b"", Fault::TooLong("an SQL row", MAX_VALUE >> 20));
                }
                return at;
            };
            judge.result.line += newlines(&rest[..len]);
            at += len;
        }
        // Someone who types a single INSERT may leave out its semicolon. A dump never does.
        let is_typed = self.state == State::Rows && self.is_after_row && !self.has_semicolons;
        if is_last && (self.state != State::Statement && !is_typed || self.open.contains(&true)) {
            judge.fault(
                b"",
                Fault::broken("the SQL dump is cut short: what closes its last rows is missing"),
            );
        }
        at
    }

    /// Reads a comment, a row or a statement, and returns its length. `None` if it has no end yet.
    fn piece(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> Option<usize> {
        let line =
            || memchr::memchr(b'\n', text).map(|end| end + 1).or(is_last.then_some(text.len()));
        let (len, evidence) = match (self.state, text) {
            (State::Copy, _) => {
                let line = &text[..line()?];
                match trim(line) {
                    b"\\." => self.state = State::Statement,
                    _ => self.row(
                        judge,
                        &line.split(|&byte| byte == b'\t').map(trim).collect::<Vec<_>>(),
                    ),
                }
                return Some(line.len());
            }
            (_, [mark @ (b'\0'..=b' ' | b','), ..]) => {
                self.is_after_row &= *mark != b',';
                return Some(1);
            }
            (_, [b'-' | b'/']) if !is_last => return None,
            (_, [b'-', b'-', ..] | [b'#' | b'\\', ..]) => (line()?, Evidence::Not(Reason::Comment)),
            (_, [b'/', b'*', ..]) => {
                (self.syntax.after_token(text, 0)?, Evidence::Not(Reason::Comment))
            }
            (State::Rows, [b'(', ..]) => {
                let (items, len) = self.syntax.list(text)?;
                self.row(judge, &items);
                return Some(len);
            }
            (_, [b';', ..]) => {
                (self.state, self.has_semicolons) = (State::Statement, true);
                return Some(1);
            }
            _ if starts_with(text, b"DELETE") => {
                (self.statement(judge.options, text, is_last)?, Evidence::Guess(Reason::Deleted))
            }
            _ => (self.statement(judge.options, text, is_last)?, Evidence::Open),
        };
        for (is_open, (opening, closing)) in
            self.open.iter_mut().zip(BRACKETS).filter(|_| self.state != State::Rows)
        {
            *is_open = has_start(text, opening) || *is_open && !has_start(text, closing);
        }
        judge.row(0..0, |judge| {
            _ = cell::read_words(judge, &text[..len], Field::new(evidence), &RowValue::default())
        });
        // A head and its rows share a line, which lists something.
        judge.result.tally.passed_over -=
            u64::from(self.state == State::Rows && judge.result.tally.passed_over > 0);
        Some(len)
    }

    fn row(&mut self, judge: &mut Judge<'_>, items: &[&[u8]]) {
        let cells = items.iter().enumerate().map(|(column, item)| {
            let (text, is_marked) = self.syntax.value(item);
            let is_key = self.columns.field(column).evidence.says_digest();
            // mysqldump writes a digest of a binary column as its raw bytes, in quotes.
            let is_binary = is_marked
                || self.is_binary.get(column) == Some(&true)
                || is_key && !text.is_ascii();
            let is_raw = is_binary
                && (is_marked || item.starts_with(b"'"))
                && !words::has_hex(&text)
                && is_digest_len(text.len(), judge.options);
            match text {
                _ if is_raw => faster_hex::hex_string(&text).into_bytes().into(),
                _ if is_key && is_guid(&text) => {
                    text.iter().copied().filter(|&byte| byte != b'-').collect()
                }
                text => text,
            }
        });
        let (mut cells, header) = (Cells(cells.collect()), &self.header);
        self.is_after_row = true;
        if let Some(packages) = &mut self.packages {
            return packages
                .add(table_of(&self.head), judge.options, |name| cells.under(header, name));
        }
        // NSRL's full schema keeps the extension of a file apart from its name.
        if let Some(at) =
            self.columns.value.filter(|&at| header.get(at) == b"file_name" && at < cells.len())
            && let extension @ [_, ..] = &cells.under(header, "extension")[..]
            && table_of(&self.head) == b"METADATA"
        {
            cells.0[at] = [cells.get(at), extension].join(&b'.').into();
        }
        judge.row(0..0, |judge| {
            row::read(judge, &self.columns, cells.len(), |column| cells.get(column))
        });
    }

    /// The length of a statement, or of an insertion's head.
    fn statement(&mut self, options: &Options, text: &[u8], is_last: bool) -> Option<usize> {
        self.is_after_row = false;
        if !self.head.is_empty() && text.starts_with(&self.head) && starts_with(text, b"INSERT") {
            self.state = State::Rows;
            return Some(self.head.len());
        }
        let (inserts, mut at) = (has_start(text, "INSERT,REPLACE"), 0);
        let (len, state) = loop {
            match &text[at..] {
                [b';', ..]
                    if starts_with(text, b"COPY ") && contains(&text[..at], b"FROM stdin") =>
                {
                    break (find(text, at, [b'\n'])? + 1, State::Copy);
                }
                [b';', ..] => break (at + 1, State::Statement),
                [b'\0'..=b' ' | b')', rest @ ..] if inserts && starts_with(rest, b"VALUES") => {
                    break (at + 7, State::Rows);
                }
                [] if is_last && !inserts => break (at, State::Statement),
                _ => at = self.syntax.after_token(text, at)?,
            }
        };
        self.state = state;
        self.has_semicolons |= state == State::Statement;
        self.note_columns(&text[..len], options);
        Some(len)
    }

    /// Keeps the columns that `statement` creates, or inserts into.
    fn note_columns(&mut self, statement: &[u8], options: &Options) {
        let listed =
            memchr::memchr(b'(', statement).and_then(|at| self.syntax.list(&statement[at..]));
        let definitions = listed.iter().flat_map(|(items, _)| items).map(|item| {
            let words = self.syntax.without_comments(item).split(u8::is_ascii_whitespace);
            let mut words = words.filter(|word| !word.is_empty());
            let (name, kind) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
            (unwrap(name).to_vec(), contains(kind, b"binary") || contains(kind, b"blob"))
        });
        let listed: Vec<_> = definitions.collect();
        if self.state != State::Statement {
            let created = self.created.get(table_of(statement)).map_or(&[][..], Vec::as_slice);
            let columns = if listed.is_empty() { created } else { &listed };
            let header = Cells(columns.iter().map(|(name, _)| name.into()).collect());
            let columns = Columns::in_report(&names_of(&header, header.len(), options), options);
            let last = std::mem::replace(&mut self.columns, columns);
            self.labels.extend(last.package.map(|column| (column, last.labels)));
            self.columns.look_for_packages(&header, options);
            if let Some((column, tables)) = self.columns.package.zip(self.tables.as_ref()) {
                self.columns.labels =
                    self.labels.remove(column).unwrap_or_else(|| tables.packages.labels(column));
            }
            self.header = header.to_static();
            self.is_binary =
                header.iter().map(|name| created.contains(&(name.to_vec(), true))).collect();
            self.head = statement.to_vec();
        } else if starts_with(statement, b"CREATE")
            && contains(head(statement, 24), b"TABLE")
            && self.created.len() < MAX_TABLES
        {
            self.created.insert(table_of(statement).to_vec(), listed);
            self.head.clear();
        }
    }
}

/// The table that a statement names: its last word before any bracket or `VALUES`.
fn table_of(statement: &[u8]) -> &[u8] {
    let before = statement.split(|&byte| byte == b'(').next().unwrap_or_default();
    let mut words = before.rsplit(|&byte| byte.is_ascii_whitespace() || b"\"`[].".contains(&byte));
    words.find(|word| !word.is_empty() && !word.eq_ignore_ascii_case(b"VALUES")).unwrap_or_default()
}
