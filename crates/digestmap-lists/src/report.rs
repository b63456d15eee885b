//! What was read.

use crate::Error;

/// What one input held. A folder or an archive is one input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The formats recognised, for people to read, each with its number of files.
    pub formats: Vec<(String, u64)>,
    /// Whether the input held an index.
    pub has_index: bool,
    /// Digests handed on, repeats included.
    pub digests: u64,
    /// Digests left out because their algorithm was not asked for.
    pub other_algorithms: u64,
    /// Digests that had no label, and were given an empty one.
    pub unlabelled: u64,
    /// Lines or rows that list no digest: titles, headers, comments and the like.
    pub passed_over: u64,
    /// Bad lines or rows that were skipped.
    pub skipped: u64,
    /// What was wrong with the first of those.
    pub first_skipped: Option<Error>,
}

impl Report {
    pub(crate) fn count_format(&mut self, format: String) {
        const MOST: usize = 8;
        let format = if self.formats.len() < MOST || self.position(&format).is_some() {
            format
        } else {
            "other formats".to_owned()
        };
        match self.position(&format) {
            Some(known) => self.formats[known].1 += 1,
            None => self.formats.push((format, 1)),
        }
    }

    fn position(&self, format: &str) -> Option<usize> {
        self.formats.iter().position(|(known, _)| known == format)
    }
}
