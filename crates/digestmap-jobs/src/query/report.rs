//! What a query tells its caller: events while it runs, and a report at the end.

use digestmap::{Algorithm, Value};
use digestmap_lists::Report;

use crate::indexes::{Match, Row, Verdict};

/// Something that has happened in a query. The callback can cancel the query at any event.
#[derive(Debug)]
#[non_exhaustive]
pub enum QueryEvent<'a> {
    /// A row was selected.
    Row(&'a Answer<'a>),
    /// Every row that has been read has been answered. Whoever writes the list may be waiting for those
    /// answers, so this is the time to flush them.
    CaughtUp,
    /// The answers may differ from what the user expects. The report has the warning too.
    Warning(&'a str),
}

/// The answer for one row: a key, or a line, CSV record or JSON object with all its digests.
pub struct Answer<'a> {
    pub(super) row: Row<'a>,
    pub(super) text: &'a [u8],
    pub(super) line_number: Option<u64>,
}

impl Answer<'_> {
    /// The row as it was given. It is empty if the list has no lines, as a database has not, and if the
    /// row was hashed.
    #[inline]
    pub fn text(&self) -> &[u8] {
        self.text
    }

    /// For a row that was hashed, the number of its line, from 1.
    #[inline]
    pub fn line_number(&self) -> Option<u64> {
        self.line_number
    }

    /// Whether it is found, absent or allowed.
    #[inline]
    pub fn verdict(&self) -> Verdict {
        self.row.verdict
    }

    /// Whether an index that selects has it. That can be so of an allowed row too.
    #[inline]
    pub fn is_listed(&self) -> bool {
        self.row.is_listed()
    }

    /// The algorithm of [`digest`](Self::digest).
    #[inline]
    pub fn algorithm(&self) -> Algorithm {
        self.row.digest().0
    }

    /// The row's longest digest that a selecting index has. If none has any, its longest.
    #[inline]
    pub fn digest(&self) -> &[u8] {
        self.row.digest().1
    }

    /// The value of [`digest`](Self::digest) in the first selecting index that has it.
    #[inline]
    pub fn value(&self) -> Option<Value<'_>> {
        self.row.value()
    }

    /// Each of the row's digests in each index that has it, in the order of the indexes.
    pub fn matches(&self) -> Vec<Match> {
        self.row.matches().collect()
    }
}

impl std::fmt::Debug for Answer<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Answer")
            .field("text", &String::from_utf8_lossy(self.text))
            .field("verdict", &self.verdict())
            .finish_non_exhaustive()
    }
}

/// What a query did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QueryReport {
    /// The rows that an index has, and that are not allowed.
    pub found: u64,
    /// The rows that no index has.
    pub absent: u64,
    /// The rows that an allowing index has.
    pub allowed: u64,
    /// The rows that got no answer because all their digests were left out, as a certificate's is.
    pub left_out: u64,
    /// The lines that got no answer because they have no digest, such as a header.
    pub without_digest: u64,
    /// What the list held, unless its lines were hashed.
    pub list: Option<Report>,
    /// Ways in which the answers may differ from what the user expects. Show these to the user.
    pub warnings: Vec<String>,
}
