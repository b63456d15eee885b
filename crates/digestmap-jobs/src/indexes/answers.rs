//! Looks up a batch of rows, each with any number of digests, in every index.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::Result;
use digestmap::{Algorithm, Table};
use digestmap_scan::{Hashed, Name};
use digestmap_support::watched::OwnedValue;

use super::found::Match;
use super::local::LocalIndex;
use super::member::{Member, Source};
use super::set::IndexSet;

/// The digests of one algorithm in a batch.
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    /// Their algorithm.
    pub algorithm: Algorithm,
    /// The digests, end to end.
    pub digests: &'a [u8],
    /// The row that each is in.
    pub rows: &'a [u32],
}

/// One index's answers for one algorithm.
struct Column<'a> {
    number: usize,
    index: &'a Member,
    asked: Asked<'a>,
    values: Values<'a>,
}

impl<'a> Column<'a> {
    #[inline]
    fn digest(&self, position: u32) -> (Algorithm, &'a [u8]) {
        let Asked { algorithm, digests, .. } = self.asked;
        let len = algorithm.digest_len();
        (algorithm, &digests[position as usize * len..][..len])
    }
}

enum Values<'a> {
    BySlot(&'a LocalIndex, Box<Table<'a>>),
    ByPosition(Vec<Option<OwnedValue>>),
}

/// One digest of a column.
#[derive(Clone, Copy)]
struct Cell {
    column: u32,
    position: u32,
}

#[derive(Clone, Copy)]
struct Hit {
    row: u32,
    cell: Cell,
    slot: usize,
}

/// What the indexes say of a batch. It holds only if [`IndexSet::check`] passes afterwards.
pub struct Answers<'a> {
    columns: Vec<Column<'a>>,
    /// By row, then by index, then by algorithm.
    hits: Vec<Hit>,
    /// For each row, the last of its longest digests that an index has a table for.
    longest: Vec<Option<Cell>>,
    /// The rows that an allowing server knows as malicious, each after that server's number.
    malicious: BTreeSet<(usize, u32)>,
}

impl IndexSet {
    /// Asks every index about `rows` rows.
    pub fn ask<'a>(&'a self, mut asked: Vec<Asked<'a>>, rows: usize) -> Result<Answers<'a>> {
        asked.sort_by_key(|asked| asked.algorithm);
        let mut answers = Answers {
            columns: Vec::new(),
            hits: Vec::new(),
            longest: vec![None; rows],
            malicious: BTreeSet::new(),
        };
        for (number, index) in self.all.iter().enumerate() {
            let held = index.algorithms();
            for asked in asked
                .iter()
                .filter(|asked| held.contains(&asked.algorithm) && !asked.rows.is_empty())
            {
                answers.add(number, index, *asked, self.wants_values)?;
            }
        }
        // A server may know a file by two records. If either calls it malicious, neither allows it.
        if let Answers { columns, hits, malicious, .. } = &mut answers
            && !malicious.is_empty()
        {
            hits.retain(|hit| {
                !malicious.contains(&(columns[hit.cell.column as usize].number, hit.row))
            });
        }
        if answers.columns.len() > 1 || !answers.hits.is_sorted_by_key(|hit| hit.row) {
            answers.hits.sort_by_key(|hit| hit.row);
        }
        let mut longest_first: Vec<_> =
            (0..).zip(&answers.columns).filter(|(_, column)| !column.index.allows).collect();
        longest_first.sort_by_key(|(_, column)| Reverse(column.asked.algorithm));
        for (column, Column { asked, .. }) in longest_first {
            for (position, &row) in (0..asked.rows.len() as u32).zip(asked.rows).rev() {
                answers.longest[row as usize].get_or_insert(Cell { column, position });
            }
        }
        if self.all.len() > 1 {
            self.note_gaps(&answers);
        }
        Ok(answers)
    }

    /// Asks about `files`, which were hashed with `algorithms`, and passes each to `take` in turn.
    pub(crate) fn ask_about(
        &self,
        files: &[(Name, Hashed)],
        algorithms: &[Algorithm],
        mut take: impl FnMut(&(Name, Hashed), Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let rows: Vec<_> = (0..files.len() as u32).collect();
        let packed = |i: usize| {
            files.iter().map(|(_, hashed)| &hashed.digests[i][..]).collect::<Vec<_>>().concat()
        };
        let packed: Vec<_> = (0..algorithms.len()).map(packed).collect();
        let asked = algorithms.iter().zip(&packed).map(|(&algorithm, digests)| Asked {
            algorithm,
            digests,
            rows: &rows,
        });
        let answers = self.ask(asked.collect(), files.len())?;
        answers.rows().zip(files).try_for_each(|(row, file)| {
            take(file, row.ok_or_else(|| self.no_table(algorithms[0]))?)
        })
    }

    fn note_gaps(&self, answers: &Answers<'_>) {
        for number in 0..self.all.len() {
            let mut unasked = answers.longest.clone();
            let columns = answers.columns.iter().filter(|column| column.number == number);
            columns
                .flat_map(|column| column.asked.rows)
                .for_each(|&row| unasked[row as usize] = None);
            let gaps = unasked.into_iter().flatten().map(|cell| (number, answers.digest(cell).0));
            self.gaps().extend(gaps);
        }
    }
}

impl<'a> Answers<'a> {
    fn add(
        &mut self,
        number: usize,
        index: &'a Member,
        asked: Asked<'a>,
        wants_values: bool,
    ) -> Result<()> {
        let mut slots = vec![None; asked.rows.len()];
        let values = match &index.source {
            Source::Local(local) => {
                let table = local.index().table(asked.algorithm)?;
                local.slots(&table, asked.digests, &mut slots)?;
                if wants_values && local.is_oversized() {
                    Values::ByPosition(local.values(&table, &slots)?)
                } else {
                    if wants_values {
                        table.request_values(&slots);
                    }
                    Values::BySlot(local, Box::new(table))
                }
            }
            #[cfg(feature = "remote")]
            Source::Remote(client) => {
                let answers = client.look_up(asked.algorithm, asked.digests)?;
                slots = answers
                    .iter()
                    .enumerate()
                    .map(|(position, answer)| answer.as_ref().map(|_| position))
                    .collect();
                for (answer, &row) in answers.iter().zip(asked.rows) {
                    if index.allows && answer.as_ref().is_some_and(|record| record.is_malicious) {
                        self.malicious.insert((number, row));
                    }
                }
                Values::ByPosition(answers.into_iter().map(|answer| answer?.value).collect())
            }
        };
        let column = self.columns.len() as u32;
        let hit = |(position, (&row, slot)): (u32, (&u32, Option<usize>))| {
            Some(Hit { row, cell: Cell { column, position }, slot: slot? })
        };
        self.hits.reserve(slots.len());
        self.hits.extend((0..).zip(asked.rows.iter().zip(slots)).filter_map(hit));
        self.columns.push(Column { number, index, asked, values });
        Ok(())
    }

    #[inline]
    fn digest(&self, cell: Cell) -> (Algorithm, &'a [u8]) {
        self.columns[cell.column as usize].digest(cell.position)
    }

    /// Each row in order; `None` if no index that selects has a table for any of its digests.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = Option<Row<'_>>> {
        let mut rest = &self.hits[..];
        (0..).zip(&self.longest).map(move |(row, longest)| {
            let hits;
            (hits, rest) = rest.split_at(rest.iter().take_while(|hit| hit.row == row).count());
            Some(Row { answers: self, hits, longest: (*longest)? })
        })
    }
}

/// What the indexes make of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    /// An index has one of its digests, and no allowing index does.
    Found,
    /// No index has any.
    Absent,
    /// An allowing index has one.
    Allowed,
}

/// The answers for one line, or one file.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    answers: &'a Answers<'a>,
    hits: &'a [Hit],
    longest: Cell,
}

impl<'a> Row<'a> {
    /// Whether the row is found, absent or allowed.
    #[inline]
    pub fn verdict(&self) -> Verdict {
        // Allowing indexes come last.
        match self.hits.last() {
            None => Verdict::Absent,
            Some(hit) if self.answers.columns[hit.cell.column as usize].index.allows => {
                Verdict::Allowed
            }
            Some(_) => Verdict::Found,
        }
    }

    /// A match for each of the row's digests in each index that has it, allowing ones included.
    #[inline]
    pub fn matches(&self) -> impl Iterator<Item = RowMatch<'a>> + use<'a> {
        let answers = self.answers;
        self.hits
            .iter()
            .map(move |&hit| RowMatch { column: &answers.columns[hit.cell.column as usize], hit })
    }

    /// The match that stands for the row: its longest digest that is found, in the first index.
    #[inline(always)]
    pub fn best(&self) -> Option<RowMatch<'a>> {
        match self.hits.len() {
            0 | 1 => self.matches().next().filter(|one| !one.column.index.allows),
            _ => self.best_of_several(),
        }
    }

    fn best_of_several(&self) -> Option<RowMatch<'a>> {
        self.matches()
            .filter(|one| !one.column.index.allows)
            .max_by_key(|one| (one.algorithm(), Reverse(one.column.number)))
    }

    /// The digest of the [best](Self::best) match; if there is none, the longest.
    #[inline]
    pub fn digest(&self) -> (Algorithm, &'a [u8]) {
        self.answers.digest(self.best().map_or(self.longest, |best| best.hit.cell))
    }
}

/// A digest of a row that an index has. Its value is read only on demand.
#[derive(Clone, Copy)]
pub struct RowMatch<'a> {
    column: &'a Column<'a>,
    hit: Hit,
}

impl RowMatch<'_> {
    /// Copies the match out of the index, with its value if `with_value` is set.
    pub fn to_match(self, with_value: bool) -> Result<Match> {
        let (algorithm, digest) = self.column.digest(self.hit.cell.position);
        let value = if with_value { self.value()? } else { None };
        Ok(Match::new(&self.column.index.name, algorithm, digest, value))
    }

    /// The digest's algorithm.
    #[inline]
    pub fn algorithm(&self) -> Algorithm {
        self.column.asked.algorithm
    }

    /// What the index stores for the digest.
    #[inline(always)]
    pub fn value(&self) -> Result<Option<OwnedValue>> {
        match &self.column.values {
            Values::BySlot(local, table) => local.value(table, self.hit.slot),
            Values::ByPosition(values) => Ok(values[self.hit.cell.position as usize].clone()),
        }
    }

    /// The index's number, and the digest's slot in its table.
    pub(crate) fn place(&self) -> (usize, usize) {
        (self.column.number, self.hit.slot)
    }
}
