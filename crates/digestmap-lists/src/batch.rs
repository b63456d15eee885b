//! The batches in which digests are handed to the caller.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use digestmap::{Algorithm, Value, ValueKind};

use crate::reason::Reason;

/// The digests of some consecutive rows of one file.
#[derive(Debug, Default)]
pub struct Batch {
    pub(crate) groups: Vec<Packed>,
    /// UTF-8, which is quicker to check once for all of them.
    pub(crate) labels: Vec<u8>,
    /// The text that was parsed.
    pub(crate) text: Vec<u8>,
    /// Where in `text` each row is; empty for a row that has no text.
    pub(crate) rows: Vec<Range<usize>>,
    pub(crate) bytes_read: u64,
    pub(crate) words: Vec<Word>,
    /// The same allocation for every batch of one file.
    pub(crate) file: Arc<FileName>,
}

/// The name of an input, with the names of the archives around it.
#[derive(Debug, Default)]
pub(crate) struct FileName {
    pub exact: Vec<u8>,
    pub printable: String,
    /// What it was recognised as. These are set before its first batch is handed on.
    pub format: OnceLock<String>,
    pub index: OnceLock<IndexSettings>,
    pub has_counts: OnceLock<bool>,
}

/// How an index among the lists was built.
#[doc(hidden)]
#[derive(Debug)]
pub struct IndexSettings {
    pub values: Option<ValueKind>,
    pub algorithms: Vec<Algorithm>,
    pub has_filter: bool,
    pub is_ordered: bool,
    /// The keys of its notes.
    pub notes: Vec<String>,
}

/// A word that has the form of a digest, or nearly, and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Word {
    /// Its line, or its row or record, counted from 1.
    pub line: u64,
    /// As it is written, made safe to print.
    pub text: String,
    /// What became of it.
    pub verdict: Verdict,
    /// With [`Options::values`](crate::Options::values), the label of a word that is taken.
    pub label: Option<String>,
    /// Likewise, its count.
    pub count: Option<u64>,
}

/// What became of a [`Word`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It was handed on as a digest of this algorithm.
    Taken(Algorithm),
    /// It was left out.
    #[non_exhaustive]
    LeftOut {
        /// Why.
        reason: Reason,
        /// Whether the input leaves that in doubt.
        is_guess: bool,
    },
    /// It is a fault, with this cause.
    Fault(String),
}

/// The digests of one algorithm, end to end, with their values and rows.
#[derive(Debug)]
pub(crate) struct Packed {
    pub algorithm: Algorithm,
    pub truncated: bool,
    pub digests: Vec<u8>,
    pub counts: Vec<u64>,
    /// Ranges of `Batch::labels`.
    pub labels: Vec<Range<usize>>,
    pub rows: Vec<u32>,
    /// The lines before its first digest.
    pub first_line: u64,
}

impl Packed {
    pub fn new(algorithm: Algorithm, truncated: bool) -> Self {
        let (digests, counts, labels, rows, first_line) = Default::default();
        Self { algorithm, truncated, digests, counts, labels, rows, first_line }
    }
}

impl Batch {
    /// The digests, by algorithm. Each group keeps input order.
    pub fn groups(&self) -> impl Iterator<Item = Group<'_>> {
        let groups = self.groups.iter().filter(|packed| !packed.digests.is_empty());
        groups.map(|packed| Group { batch: self, packed })
    }

    /// With [`Options::rows`](crate::Options::rows), the text of each row that lists a digest,
    /// without its line end. It is empty where the format has no lines, or a line lists several files.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.rows.iter().map(|row| &self.text[row.clone()])
    }

    /// One of the [`rows`](Self::rows). It panics if there is none of that `number`.
    #[inline]
    pub fn row(&self, number: usize) -> &[u8] {
        &self.text[self.rows[number].clone()]
    }

    /// With [`Options::explain`](crate::Options::explain), the verdict on each word.
    pub fn words(&self) -> &[Word] {
        &self.words
    }

    /// The name of the file, as errors give it.
    pub fn file(&self) -> &str {
        &self.file.printable
    }

    /// The name of the file, with nothing escaped. It may not be safe to print.
    pub fn file_bytes(&self) -> &[u8] {
        &self.file.exact
    }

    /// About how many bytes of the input have been read so far, for showing progress.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    #[doc(hidden)]
    pub fn index(&self) -> Option<&IndexSettings> {
        self.file.index.get()
    }

    /// Whether the file's lines are `D:count`.
    #[doc(hidden)]
    pub fn has_counts(&self) -> bool {
        self.file.has_counts.get() == Some(&true)
    }

    pub(crate) fn clear(&mut self) {
        for packed in &mut self.groups {
            packed.digests.clear();
            packed.counts.clear();
            packed.labels.clear();
            packed.rows.clear();
        }
        self.labels.clear();
        self.text.clear();
        self.rows.clear();
        self.words.clear();
    }
}

/// The digests of one algorithm in a [`Batch`].
#[derive(Clone, Copy, Debug)]
pub struct Group<'a> {
    batch: &'a Batch,
    packed: &'a Packed,
}

impl<'a> Group<'a> {
    /// What the digests were computed with.
    pub fn algorithm(&self) -> Algorithm {
        self.packed.algorithm
    }

    /// Whether they come from a truncated index, and so have 16 bytes each.
    pub fn is_truncated(&self) -> bool {
        self.packed.truncated
    }

    /// The number of digests, which is never 0.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        let Packed { algorithm, truncated, digests, .. } = self.packed;
        digests.len()
            / if *truncated { digestmap::format::TRUNCATED_LEN } else { algorithm.digest_len() }
    }

    /// The digests, packed end to end.
    pub fn digests(&self) -> &'a [u8] {
        &self.packed.digests
    }

    /// With [`Options::values`](crate::Options::values), the value of each digest.
    pub fn values(&self) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let text = str::from_utf8(&self.batch.labels).expect("labels are escaped");
        let labels = self.packed.labels.iter().map(|label| Value::Label(&text[label.clone()]));
        self.packed.counts.iter().copied().map(Value::Count).chain(labels)
    }

    /// With [`Options::rows`](crate::Options::rows), each digest's position in [`Batch::rows`].
    pub fn rows(&self) -> &'a [u32] {
        &self.packed.rows
    }
}

/// What a caller has made of a batch on the thread that parsed it.
#[doc(hidden)]
pub type Prepared = Option<Box<dyn std::any::Any + Send>>;
