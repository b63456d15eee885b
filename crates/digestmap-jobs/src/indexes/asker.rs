//! Looks up a batch of rows in every index, and hands the answers on.
//!
//! An index can be overwritten while it is mapped. So the answers are copied out, then the indexes are
//! checked, and only then are the answers handed on. A label can have megabytes, and thousands of rows can
//! share it. So a long one is copied only when its row's turn has come, and is checked again then.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_support::local::LocalIndex;

use super::answers::{Answers, Asked, Cell, Column, Hit, Row};
use super::found::Select;
use super::open_index::Source;
use super::set::Indexes;

/// How many rows have had each [`Verdict`](super::Verdict).
pub(crate) type Counts = [u64; 3];

/// Asks the indexes on behalf of one job.
pub(crate) struct Asker<'a> {
    pub indexes: &'a Indexes,
    select: Select,
    wants_values: bool,
    /// The number of each index that could not be asked about some row, and the table that it lacks.
    gaps: Mutex<BTreeSet<(usize, Algorithm)>>,
}

impl<'a> Asker<'a> {
    pub fn new(indexes: &'a Indexes, select: Select, read_values: bool) -> Self {
        let wants_values = read_values && matches!(select, Select::Found | Select::All);
        Self { indexes, select, wants_values, gaps: Mutex::default() }
    }

    /// Asks every index about `rows` rows. Any thread may do this.
    pub fn ask(&self, asked: &[Asked<'_>], rows: usize) -> Result<Answers> {
        let mut answers = Answers { longest: vec![None; rows], ..Answers::default() };
        let mut shortest_first =
            Vec::from_iter((0..asked.len()).filter(|&i| !asked[i].rows.is_empty()));
        shortest_first.sort_by_key(|&i| asked[i].algorithm);
        for (number, index) in self.indexes.all.iter().enumerate() {
            let (held, first) = (index.algorithms(), answers.hits.len());
            #[cfg_attr(not(feature = "remote"), allow(unused_mut))]
            let mut malicious = BTreeSet::<u32>::new();
            for &i in shortest_first.iter().filter(|&&i| held.contains(&asked[i].algorithm)) {
                let has_long_values = self.wants_values
                    && index.local().is_some_and(|it| it.index().value_kind().is_some());
                match &index.source {
                    Source::Local(local) => {
                        ask_file(local, asked[i], has_long_values, &mut answers)?
                    }
                    #[cfg(feature = "remote")]
                    Source::Remote(client) => {
                        malicious.extend(ask_server(client, asked[i], &mut answers)?)
                    }
                }
                answers.columns.push(Column {
                    index: number,
                    asked: i,
                    allows: index.allows,
                    has_long_values,
                });
            }
            // A server may know a file by two records. If either calls it malicious, neither allows it.
            if index.allows && !malicious.is_empty() {
                let own = answers.hits.split_off(first).into_iter();
                answers.hits.extend(own.filter(|hit| !malicious.contains(&hit.row)));
            }
        }
        if answers.columns.len() > 1 || !answers.hits.is_sorted_by_key(|hit| hit.row) {
            answers.hits.sort_by_key(|hit| hit.row);
        }
        let mut longest_first =
            Vec::from_iter((0..).zip(&answers.columns).filter(|(_, it)| !it.allows));
        longest_first.sort_by_key(|(_, column)| Reverse(asked[column.asked].algorithm));
        for (column, Column { asked: i, .. }) in longest_first {
            let rows = asked[*i].rows;
            for (position, &row) in (0..rows.len() as u32).zip(rows).rev() {
                answers.longest[row as usize].get_or_insert(Cell { column, position });
            }
        }
        if self.indexes.all.len() > 1 {
            self.note_gaps(asked, &answers);
        }
        Ok(answers)
    }

    /// Counts the rows in order, and gives `take` each that is selected, with its number. It stops at a
    /// row for whose digests no selecting index has a table, and returns the algorithm of one of them.
    pub fn hand_on(
        &self,
        asked: &[Asked<'_>],
        mut answers: Answers,
        counts: &mut Counts,
        mut take: impl FnMut(usize, Row<'_>) -> Result<()>,
    ) -> Result<Option<Algorithm>> {
        self.indexes.check()?;
        let (indexes, short_values, mut end) = (self.indexes, answers.values.len(), 0);
        for number in 0..answers.longest.len() {
            let Some(longest) = answers.longest[number] else {
                let own = asked.iter().find(|asked| asked.rows.contains(&(number as u32)));
                return Ok(Some(own.map_or(Algorithm::TEXT, |asked| asked.algorithm)));
            };
            let start = end;
            end +=
                answers.hits[start..].iter().take_while(|hit| hit.row as usize == number).count();
            let verdict = answers.verdict(&answers.hits[start..end]);
            counts[verdict as usize] += 1;
            if !self.select.includes(verdict) {
                continue;
            }
            for at in start..end {
                let hit = answers.hits[at];
                if hit.value.is_none() && answers.column(hit.cell).has_long_values {
                    self.read_long_value(asked, &mut answers, at)?;
                }
            }
            let hits = &answers.hits[start..end];
            take(number, Row { indexes, asked, answers: &answers, hits, longest, verdict })?;
            answers.values.truncate(short_values);
        }
        Ok(None)
    }

    #[cold]
    fn read_long_value(&self, asked: &[Asked<'_>], answers: &mut Answers, at: usize) -> Result<()> {
        let (hit, place) = (answers.hits[at], answers.values.len() as u32);
        let column = answers.column(hit.cell);
        let Some(local) = self.indexes.all[column.index].local() else { return Ok(()) };
        let value = local.value(&local.index().table(asked[column.asked].algorithm)?, hit.slot)?;
        answers.hits[at].value = value.is_some().then_some(place);
        answers.values.extend(value);
        local.check()
    }

    fn gaps(&self) -> MutexGuard<'_, BTreeSet<(usize, Algorithm)>> {
        self.gaps.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note_gaps(&self, asked: &[Asked<'_>], answers: &Answers) {
        for number in 0..self.indexes.all.len() {
            let mut unasked = answers.longest.clone();
            let columns = answers.columns.iter().filter(|column| column.index == number);
            columns
                .flat_map(|it| asked[it.asked].rows)
                .for_each(|&row| unasked[row as usize] = None);
            let algorithm = |cell| asked[answers.column(cell).asked].algorithm;
            self.gaps().extend(unasked.into_iter().flatten().map(|cell| (number, algorithm(cell))));
        }
    }

    /// Says which indexes could not be asked about some rows that others answered.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |&(index, algorithm): &(usize, Algorithm)| {
            let name = self.indexes.all[index].printable();
            format!(
                "{name} has no {algorithm} table, so it was not asked about {algorithm} digests"
            )
        };
        self.gaps().iter().map(warning).collect()
    }
}

/// Adds the hits of the next column.
fn ask_file(
    local: &LocalIndex,
    asked: Asked<'_>,
    with_values: bool,
    answers: &mut Answers,
) -> Result<()> {
    let (table, mut slots) = (local.index().table(asked.algorithm)?, vec![None; asked.rows.len()]);
    local.slots(&table, asked.digests, &mut slots)?;
    let (column, first) = (answers.columns.len() as u32, answers.hits.len());
    let hit = |(position, (&row, slot)): (u32, (&u32, Option<usize>))| {
        Some(Hit { row, cell: Cell { column, position }, slot: slot?, value: None })
    };
    answers.hits.reserve(slots.len());
    answers.hits.extend((0..).zip(asked.rows.iter().zip(slots)).filter_map(hit));
    if !with_values {
        return Ok(());
    }
    let (hits, values) = (&mut answers.hits[first..], &mut answers.values);
    local.short_values(&table, hits.iter().map(|hit| hit.slot).zip(0..).collect(), |at, value| {
        hits[at].value = Some(values.len() as u32);
        values.push(value);
    })
}

/// Adds the hits of the next column, and returns the rows that the server calls malicious. Each distinct
/// digest is sent once, and its value kept once.
#[cfg(feature = "remote")]
fn ask_server(
    client: &digestmap_serve::Client,
    asked: Asked<'_>,
    answers: &mut Answers,
) -> Result<Vec<u32>> {
    let digests = || asked.digests.chunks(asked.algorithm.digest_len());
    let (mut numbers, mut distinct) = (std::collections::HashMap::new(), Vec::new());
    for digest in digests() {
        let next = numbers.len();
        numbers.entry(digest).or_insert_with(|| {
            distinct.extend_from_slice(digest);
            next
        });
    }
    let records = client.look_up(asked.algorithm, &distinct);
    let records = records.map_err(|error| crate::ErrorKind::Server.error(error.to_string()))?;
    let keep = |record: Option<digestmap_serve::Record>| {
        let (record, place) = (record?, answers.values.len() as u32);
        let kept = (record.value.is_some().then_some(place), record.is_malicious);
        answers.values.extend(record.value);
        Some(kept)
    };
    let (records, mut malicious) = (Vec::from_iter(records.into_iter().map(keep)), Vec::new());
    for (position, (digest, &row)) in (0..).zip(digests().zip(asked.rows)) {
        let Some((value, is_malicious)) = records[numbers[digest]] else { continue };
        let cell = Cell { column: answers.columns.len() as u32, position };
        answers.hits.push(Hit { row, cell, slot: 0, value });
        malicious.extend(is_malicious.then_some(row));
    }
    Ok(malicious)
}
