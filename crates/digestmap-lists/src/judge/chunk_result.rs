//! The result of judging one chunk of a file: the digests that were taken, and counts of the rest.

use std::ops::Range;

use hashbrown::HashMap;

use super::Name;
use crate::Reason;
use crate::batch::Batch;
use crate::error::Fault;

#[derive(Default)]
pub(crate) struct ChunkResult {
    pub batch: Batch,
    pub tally: Tally,
    pub traits: FileTraits,
    /// The number of lines before the word that is being judged.
    pub line: u64,
    /// Where the current row is in the text. Its first digest moves this into the batch.
    pub row: Option<Range<usize>>,
    /// Whether a word of that row has been left out.
    pub row_has_left_out: bool,
    /// The meanings of the names met so far, so that each is looked up once.
    pub names: HashMap<Box<[u8]>, Name>,
    /// The same for names of under 16 bytes, as most keys are. Each is packed into a number with its length.
    pub short_names: HashMap<u128, Name>,
}

/// What holds for a whole file, as learned from its name and its first rows. In a list of ordinary
/// MD5, SHA-1 or SHA-2 digests, the first three are `false`.
#[derive(Clone, Copy, Default)]
pub(crate) struct FileTraits {
    /// Whether the keys are counters or the like, so that all zeros is a key and no placeholder.
    pub takes_zeros: bool,
    /// Whether it has only other algorithms, such as NTLM, so that those are taken unasked.
    pub takes_other_algorithms: bool,
    /// Whether no digest was found, so that members with weak names such as `key` are taken.
    pub takes_weak_names: bool,
    /// Whether only their lengths tell the algorithms, so that a rare length is suspect.
    pub by_length: bool,
    /// Whether it is called `imphashes.txt` or the like, which speaks for every unnamed word in it.
    pub is_named_for_other_hashes: bool,
    /// Whether it has two algorithms of one length, such as SHA-256 and SHA3-256. Only the usual one is taken.
    pub has_twins: bool,
    /// Whether each label starts with a letter that says how shasum read the file.
    pub has_mode_marks: bool,
}

/// How often something happened, and the number of lines before the first time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Count {
    pub times: u64,
    pub first: u64,
}

impl Count {
    #[inline]
    pub fn add(&mut self, line: u64) {
        self.first = if self.times == 0 { line } else { self.first.min(line) };
        self.times += 1;
    }
}

/// The counts of one chunk, which `run::totals` adds up.
#[derive(Default)]
pub(crate) struct Tally {
    pub digests: u64,
    pub other_algorithms: u64,
    pub unlabelled: u64,
    pub passed_over: u64,
    /// By reason, and by whether it is a guess.
    pub left_out: Vec<(Reason, bool, Count)>,
    /// Digests taken by their length, against their label.
    pub misnamed: Count,
    /// Digests taken although a distant name speaks of keys or identifiers.
    pub suspect: Count,
    /// Rows whose words were all left out.
    pub rows_left_out: Count,
    pub faults: u64,
    pub skipped: u64,
    pub last_skipped: Option<u64>,
    /// The first fault that was skipped, and the one that stops the reading, each with its line.
    pub first_skipped: Option<(u64, Fault)>,
    pub stop: Option<(u64, Fault)>,
}

impl Tally {
    pub fn left(&self, wanted: Reason) -> u64 {
        let entries = self.left_out.iter().filter(|(reason, ..)| *reason == wanted);
        entries.map(|(.., count)| count.times).sum()
    }
}

impl ChunkResult {
    /// Forgets every verdict.
    pub fn clear(&mut self) {
        self.batch.clear();
        (self.tally, self.line, self.row) = (Tally::default(), 0, None);
        self.row_has_left_out = false;
    }

    /// Ends the current row, which a query has passed over if its words were all left out.
    #[inline(always)]
    pub fn end_row(&mut self) {
        if std::mem::take(&mut self.row_has_left_out) && self.row.is_some() {
            self.tally.rows_left_out.add(self.line);
        }
    }

    /// Whether the batch is as large as a chunk of plain lines would make it, and should be handed on.
    pub fn is_full(&self) -> bool {
        self.tally.digests as usize + self.batch.words.len() >= 8192
            || self.batch.labels.len() >= 256 << 10
            || self.tally.stop.is_some()
    }

    pub fn is_blank(&self) -> bool {
        let Tally { digests, passed_over, faults, left_out, .. } = &self.tally;
        digests + passed_over + faults == 0 && left_out.is_empty()
    }
}
