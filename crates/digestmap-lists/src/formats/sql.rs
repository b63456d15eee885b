//! SQL dumps, such as NSRL's deltas. Inserted rows are rows of a table. Nothing is executed.

use std::borrow::Cow;
use std::collections::HashMap;

use super::chunks::{LineEnd, MAX_LINE};
use super::fields::undouble;
use super::{prose, row};
use crate::bytes::{contains, find, head, newlines, starts_with, trim};
use crate::error::Fault;
use crate::judge::cells::Cells;
use crate::judge::claim::{Claim, Field};
use crate::judge::columns::{Columns, names_of};
use crate::judge::natural::Natural;
use crate::judge::verdict::Judge;
use crate::reason::Reason;

const MAX_TABLES: usize = 1000;

pub(crate) fn recognise(text: &[u8]) -> bool {
    let has_any = |line: &[u8], starts: &[&str]| {
        starts.iter().any(|start| starts_with(line, start.as_bytes()))
    };
    let lines = || {
        LineEnd::Any
            .lines(text)
            .map(|line| trim(&text[line]))
            .filter(|line| !line.is_empty() && !line.starts_with(b"--"))
    };
    let changes = |line: &[u8]| match head(line, 1000) {
        line if has_any(line, &["INSERT INTO ", "INSERT OR ", "REPLACE INTO "]) => {
            contains(line, b"VALUES") || line.ends_with(b"`)")
        }
        line if has_any(line, &["COPY "]) => contains(line, b"FROM stdin"),
        line => has_any(line, &["DELETE FROM "]) && line.ends_with(b";"),
    };
    let openings = [
        "BEGIN",
        "START TRANSACTION",
        "PRAGMA ",
        "CREATE ",
        "DROP ",
        "SET ",
        "USE ",
        "UPDATE ",
        "/*",
        "\\restrict",
    ];
    lines().next().is_some_and(|first| changes(first) || has_any(first, &openings))
        && lines().any(changes)
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Statement,
    /// Within the rows after `VALUES`.
    Rows,
    /// Within the lines after `COPY … FROM stdin`.
    Copy,
}

pub(crate) struct Parser {
    state: State,
    /// Whether a backslash escapes a quote, as in MySQL.
    has_escapes: bool,
    /// The text that led to the rows in hand, and their columns.
    head: Vec<u8>,
    columns: Columns,
    /// The columns of the tables that the dump has created.
    tables: HashMap<Vec<u8>, Cells<'static>>,
}

impl Parser {
    pub fn new(sample: &[u8], judge: &Judge<'_>) -> Self {
        let has_escapes = contains(sample, b"INTO `") || contains(sample, b"/*!");
        let columns = Columns::in_report(&[], judge.options);
        Self {
            state: State::Statement,
            has_escapes,
            head: Vec::new(),
            columns,
            tables: HashMap::new(),
        }
    }

    /// Parses as much as `text` has whole, and returns its length.
    pub fn parse(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> usize {
        let mut at = 0;
        while at < text.len() && !judge.stopped() {
            let rest = &text[at..];
            let Some(len) = self.piece(judge, rest, is_last) else {
                if is_last {
                    judge.fault(b"", Fault::broken("the last SQL statement is cut short"));
                } else if rest.len() > 16 * MAX_LINE {
                    judge.fault(
                        b"",
                        Fault::fatal(
                            "an SQL row is longer than the limit of 16 MiB",
                            "check that this is a list",
                        ),
                    );
                }
                return at;
            };
            judge.sheet.line += newlines(&rest[..len]);
            at += len;
        }
        if is_last && self.state == State::Copy {
            judge.fault(b"", Fault::broken("the rows of the last COPY are cut short"));
        }
        at
    }

    /// Reads a comment, a row or a statement, and returns its length. `None` if it has no end yet.
    fn piece(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> Option<usize> {
        let line =
            || memchr::memchr(b'\n', text).map(|end| end + 1).or(is_last.then_some(text.len()));
        let (len, claim) = match (self.state, text) {
            (State::Copy, _) => {
                let line = &text[..line()?];
                let cells: Vec<_> = line.split(|&byte| byte == b'\t').map(trim).collect();
                if cells == [b"\\."] {
                    self.state = State::Statement;
                } else {
                    self.row(judge, cells.len(), |column| {
                        cells.get(column).copied().unwrap_or_default()
                    });
                }
                return Some(line.len());
            }
            (_, [b'\0'..=b' ' | b',', ..]) => return Some(1),
            (_, [b'-' | b'/']) if !is_last => return None,
            (_, [b'-', b'-', ..] | [b'#' | b'\\', ..]) => (line()?, Claim::Not(Reason::Comment)),
            (_, [b'/', b'*', ..]) => {
                (memchr::memmem::find(text, b"*/")? + 2, Claim::Not(Reason::Comment))
            }
            (State::Rows, [b'(', ..]) => {
                let (cells, len) = self.list(text)?;
                self.row(judge, cells.len(), |column| cells.get(column));
                return Some(len);
            }
            (_, [b';', ..]) => {
                self.state = State::Statement;
                return Some(1);
            }
            _ => {
                let len = self.statement(judge, text, is_last)?;
                (
                    len,
                    if starts_with(text, b"DELETE") {
                        Claim::Doubt(Reason::Deleted)
                    } else {
                        Claim::Open
                    },
                )
            }
        };
        judge.row(0..0, |judge| {
            _ = prose::read(judge, &text[..len], Field::new(claim), &Natural::NONE)
        });
        // A head and its rows share a line, which lists something.
        judge.sheet.tally.passed_over -=
            u64::from(self.state == State::Rows && judge.sheet.tally.passed_over > 0);
        Some(len)
    }

    fn row<'c>(&self, judge: &mut Judge<'_>, len: usize, cell: impl Fn(usize) -> &'c [u8]) {
        judge.row(0..0, |judge| row::read(judge, &self.columns, len, cell));
    }

    /// The length of a statement, or of an insertion's head.
    fn statement(&mut self, judge: &Judge<'_>, text: &[u8], is_last: bool) -> Option<usize> {
        if !self.head.is_empty() && text.starts_with(&self.head) && starts_with(text, b"INSERT") {
            self.state = State::Rows;
            return Some(self.head.len());
        }
        let inserts = starts_with(text, b"INSERT") || starts_with(text, b"REPLACE");
        let mut at = 0;
        let (len, state) = loop {
            match text.get(at..) {
                Some([b'\'' | b'"' | b'`', ..]) => at = self.after_quoted(text, at)?,
                Some([b'-', b'-', ..]) => {
                    at = find(text, at, [b'\n']).or(is_last.then_some(text.len()))?
                }
                Some([b';', ..])
                    if starts_with(text, b"COPY ") && contains(&text[..at], b"FROM stdin") =>
                {
                    break (find(text, at, [b'\n'])? + 1, State::Copy);
                }
                Some([b';', ..]) => break (at + 1, State::Statement),
                Some([b'\0'..=b' ' | b')', rest @ ..])
                    if inserts && starts_with(rest, b"VALUES") =>
                {
                    break (at + 7, State::Rows);
                }
                Some([_, ..]) => at += 1,
                _ => break (Some(text.len()).filter(|_| is_last && !inserts)?, State::Statement),
            }
        };
        self.state = state;
        let head = &text[..len];
        let listed = memchr::memchr(b'(', head)
            .and_then(|at| self.list(&head[at..]))
            .map(|(cells, _)| cells);
        if state != State::Statement {
            let header =
                listed.as_ref().or(self.tables.get(table_of(head))).cloned().unwrap_or_default();
            self.columns =
                Columns::in_report(&names_of(&header, header.len(), judge.options), judge.options);
            self.head = head.to_vec();
        } else if let Some(definitions) =
            listed.filter(|_| starts_with(head, b"CREATE TABLE") && self.tables.len() < MAX_TABLES)
        {
            let names = definitions.iter().map(|text| {
                text.split(u8::is_ascii_whitespace).next().unwrap_or_default().to_vec().into()
            });
            self.tables.insert(table_of(head).to_vec(), Cells(names.collect()));
            self.head.clear();
        }
        Some(len)
    }

    fn after_quoted(&self, text: &[u8], start: usize) -> Option<usize> {
        let (quote, mut at) = (text[start], start + 1);
        loop {
            at = find(text, at, [quote, if self.has_escapes { b'\\' } else { quote }])?;
            if text[at] == quote && *text.get(at + 1).unwrap_or(&b' ') != quote {
                return Some(at + 1);
            }
            at += 2;
        }
    }

    /// The items of the list in brackets that `text` starts with, and its length.
    fn list<'a>(&self, text: &'a [u8]) -> Option<(Cells<'a>, usize)> {
        let (mut cells, mut start, mut at, mut depth) = (Cells::default(), 1, 1, 0);
        loop {
            match (*text.get(at)?, depth) {
                (b'\'' | b'"' | b'`', _) => at = self.after_quoted(text, at)? - 1,
                (mark @ (b',' | b')'), 0) => {
                    cells.0.push(match text[start..at].trim_ascii() {
                        [b'\'', inner @ .., b'\''] if inner.contains(&b'\'') => {
                            undouble(inner, b'\'').into()
                        }
                        [b'\'', item @ .., b'\''] | item => Cow::Borrowed(item),
                    });
                    if mark == b')' {
                        return Some((cells, at + 1));
                    }
                    start = at + 1;
                }
                (b'(', _) => depth += 1,
                (b')', _) => depth -= 1,
                _ => {}
            }
            at += 1;
        }
    }
}

/// The table that a statement names: its last word before any bracket or `VALUES`.
fn table_of(head: &[u8]) -> &[u8] {
    let before = head.split(|&byte| byte == b'(').next().unwrap_or_default();
    let mut words = before.rsplit(|&byte| byte.is_ascii_whitespace() || b"\"`[].".contains(&byte));
    words.find(|word| !word.is_empty() && !word.eq_ignore_ascii_case(b"VALUES")).unwrap_or_default()
}
