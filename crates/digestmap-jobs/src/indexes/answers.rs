//! What the indexes have said of a batch of rows.

use std::cmp::Reverse;

use digestmap::{Algorithm, Value};
use digestmap_support::watched::OwnedValue;

use super::found::{Match, Verdict};
use super::set::Indexes;

/// The digests of one algorithm in a batch.
#[derive(Clone, Copy)]
pub(crate) struct Asked<'a> {
    pub algorithm: Algorithm,
    /// The digests, end to end.
    pub digests: &'a [u8],
    /// The row that each is in.
    pub rows: &'a [u32],
}

/// One index's answers for one algorithm.
#[derive(Clone, Copy)]
pub(super) struct Column {
    /// The numbers of the index, and of the [`Asked`].
    pub index: usize,
    pub asked: usize,
    pub allows: bool,
    /// Whether a hit that has no value yet has one in the index.
    pub has_long_values: bool,
}

/// One digest of a column.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub column: u32,
    pub position: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub row: u32,
    pub cell: Cell,
    pub slot: usize,
    /// Its place in [`Answers::values`].
    pub value: Option<u32>,
}

/// It borrows nothing, so one thread can ask and another hand the answers on.
#[derive(Default)]
pub(crate) struct Answers {
    pub(super) columns: Vec<Column>,
    /// By row, then by index, then by algorithm.
    pub(super) hits: Vec<Hit>,
    /// For each row, the last of its longest digests that a selecting index has a table for.
    pub(super) longest: Vec<Option<Cell>>,
    pub(super) values: Vec<OwnedValue>,
}

impl Answers {
    #[inline]
    pub(super) fn column(&self, cell: Cell) -> &Column {
        &self.columns[cell.column as usize]
    }

    /// The verdict on the row that has these `hits`. Allowing indexes come last.
    #[inline]
    pub(super) fn verdict(&self, hits: &[Hit]) -> Verdict {
        match hits.last() {
            None => Verdict::Absent,
            Some(hit) if self.column(hit.cell).allows => Verdict::Allowed,
            Some(_) => Verdict::Found,
        }
    }
}

/// The answers for one line, or one file. They have been checked.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(super) indexes: &'a Indexes,
    pub(super) asked: &'a [Asked<'a>],
    pub(super) answers: &'a Answers,
    pub(super) hits: &'a [Hit],
    pub(super) longest: Cell,
    pub verdict: Verdict,
}

impl<'a> Row<'a> {
    #[inline]
    fn digest_at(&self, cell: Cell) -> (Algorithm, &'a [u8]) {
        let Asked { algorithm, digests, .. } = self.asked[self.answers.column(cell).asked];
        let len = algorithm.digest_len();
        (algorithm, &digests[cell.position as usize * len..][..len])
    }

    #[inline]
    fn value_of(&self, hit: &Hit) -> Option<&'a OwnedValue> {
        hit.value.map(|at| &self.answers.values[at as usize])
    }

    /// A match for each of the row's digests in each index that has it, allowing ones included.
    pub fn matches(self) -> impl Iterator<Item = Match> + 'a {
        self.hits.iter().map(move |hit| {
            let index = &self.indexes.all[self.answers.column(hit.cell).index];
            let (algorithm, digest) = self.digest_at(hit.cell);
            Match::new(&index.name, algorithm, digest, self.value_of(hit).cloned())
        })
    }

    /// For each match, the index's number, the algorithm, and the slot in that table.
    pub fn places(self) -> impl Iterator<Item = (usize, Algorithm, usize)> + 'a {
        let place = move |hit: &Hit| {
            (self.answers.column(hit.cell).index, self.digest_at(hit.cell).0, hit.slot)
        };
        self.hits.iter().map(place)
    }

    /// The hit that stands for the row: its longest digest that a selecting index has, in the first.
    #[inline]
    fn best(&self) -> Option<&'a Hit> {
        let column = |hit: &Hit| self.answers.column(hit.cell);
        match self.hits {
            [only] => (!column(only).allows).then_some(only),
            hits => hits.iter().filter(|hit| !column(hit).allows).max_by_key(|hit| {
                (self.asked[column(hit).asked].algorithm, Reverse(column(hit).index))
            }),
        }
    }

    /// Whether a selecting index has it, as one may though the row is allowed.
    #[inline]
    pub fn is_listed(&self) -> bool {
        self.best().is_some()
    }

    /// The digest of the best hit; if there is none, the longest.
    #[inline]
    pub fn digest(&self) -> (Algorithm, &'a [u8]) {
        self.digest_at(self.best().map_or(self.longest, |best| best.cell))
    }

    /// The value of the best hit.
    #[inline]
    pub fn value(&self) -> Option<Value<'a>> {
        self.value_of(self.best()?).map(OwnedValue::as_value)
    }
}
