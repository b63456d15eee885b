//! How to read a list.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use digestmap::{Algorithm, ValueKind};

use crate::reason::Reason;
use crate::side_tables::Inputs;

/// A layout to use instead of the one that would be detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One digest per line, in any of the usual shapes, whatever the file's name and headings say.
    Lines,
    /// A table with commas, semicolons or bars between its fields.
    Csv,
    /// A table with tabs between its fields.
    Tsv,
    /// JSON or JSON Lines.
    Json,
    /// Binary digests of one algorithm, packed end to end.
    Raw,
    /// Lines, a table or JSON, as detected, with digests in base64 instead of hex.
    Base64,
    /// Free text, in which a digest may stand anywhere.
    Text,
}

/// Settings for [`read`](crate::read). The default detects everything.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Takes only these algorithms, and takes an unnamed digest of one's length to be of it.
    pub algorithms: Vec<Algorithm>,
    /// Takes an unnamed digest of one's length to be of it, and leaves other digests as they are.
    pub assume: Vec<Algorithm>,
    /// Overrides detection.
    pub format: Option<Format>,
    /// The columns or JSON keys that hold the keys: names, or numbers from 1.
    pub columns: Vec<String>,
    /// The query that reads an SQLite database.
    pub sql: Option<String>,
    /// Takes each line, or each cell of `columns`, as a key of [`Algorithm::TEXT`].
    pub text_keys: bool,
    /// Whether a line of text keys may be a key, a tab and a value, though no values are read. Such a line
    /// gives two keys: itself, and what precedes its first tab.
    pub may_have_values: bool,
    /// The kind of value to read for each key.
    pub values: Option<ValueKind>,
    /// The column or JSON key that holds the values, instead of the format's natural one.
    pub value_column: Option<String>,
    /// The count of a key that has none. Without this, such a key is a bad line.
    pub default_count: Option<u64>,
    /// Leaves out damaged words, and counts their lines, instead of stopping at the first.
    pub skip_bad: bool,
    /// Takes the words that would be left out for these reasons.
    pub take: Vec<Reason>,
    /// Leaves out the STIX and MISP indicators that are benign, are not meant for detection, or had
    /// expired by this time.
    pub active_on: Option<SystemTime>,
    /// Keeps the verdict on each word, for [`Batch::words`](crate::Batch::words).
    pub explain: bool,
    /// Keeps the text of each row, and hands on the lines of a pipe as soon as they arrive.
    pub rows: bool,
    /// The most threads to use, the caller's included.
    pub threads: usize,
    /// The most bytes of memory for a decompressor's window, or for a spreadsheet's strings.
    pub unpack_memory: u64,
    /// The folder for copies of zip files, databases and large indexes that come out of a pipe or
    /// an archive.
    pub temp_dir: PathBuf,
    /// A file to leave out of folders, such as the index that is being built.
    pub exclude: Option<PathBuf>,
    pub(crate) inputs: Option<Arc<Inputs>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            algorithms: Vec::new(),
            assume: Vec::new(),
            format: None,
            columns: Vec::new(),
            sql: None,
            text_keys: false,
            values: None,
            value_column: None,
            default_count: None,
            skip_bad: false,
            take: Vec::new(),
            explain: false,
            rows: false,
            threads: digestmap_support::machine::threads(),
            unpack_memory: 1 << 30,
            temp_dir: std::env::temp_dir(),
            exclude: None,
            may_have_values: false,
            active_on: None,
            inputs: None,
        }
    }
}

impl Options {
    /// Names all the inputs of a job, so that NSRL's products and ClamAV's `.ign2` files in one of them
    /// apply to the others.
    pub fn set_inputs(&mut self, paths: Vec<PathBuf>) {
        self.inputs = Some(Arc::new(Inputs { paths, tables: Default::default() }));
    }

    /// The algorithms that the user has named.
    pub(crate) fn declared(&self) -> impl Iterator<Item = Algorithm> {
        self.algorithms.iter().chain(&self.assume).copied()
    }

    /// The algorithm of a digest that has only its length to go by.
    pub(crate) fn algorithm_of_len(&self, len: usize) -> Option<Algorithm> {
        let declared = self.declared().find(|algorithm| algorithm.digest_len() == len);
        declared.or_else(|| Algorithm::from_digest_len(len))
    }

    #[inline]
    pub(crate) fn takes(&self, reason: Reason) -> bool {
        // An LM hash is one of the hashes that are not of files.
        let is_among =
            |taken: &Reason| *taken == reason || (*taken, reason) == (Reason::NotFile, Reason::Lm);
        self.take.iter().any(is_among) && reason.is_optional()
    }

    pub(crate) fn is_base64(&self) -> bool {
        self.format == Some(Format::Base64)
    }

    pub(crate) fn wants(&self, algorithm: Algorithm) -> bool {
        self.algorithms.is_empty() || self.algorithms.contains(&algorithm)
    }

    /// Whether digests of `algorithm` are taken even from a list that has the usual ones too.
    pub(crate) fn prefers(&self, algorithm: Algorithm) -> bool {
        Algorithm::STANDARD.contains(&algorithm) || self.declared().any(|known| known == algorithm)
    }
}
