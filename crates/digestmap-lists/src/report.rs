//! What was read.

use digestmap_support::warning::WarningKind;
use digestmap_support::words::thousands;

use crate::error::Error;
use crate::reason::Reason;

/// What one input held. A folder or an archive is one input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The formats recognised, for people to read, each with its number of files.
    pub formats: Vec<(String, u64)>,
    /// Whether the input held an index.
    pub has_index: bool,
    /// Whether it held ClamAV's signatures, and whether digests were taken from a ClamAV allow list.
    /// The two mean opposite things, so inputs that have them should not be merged.
    pub has_signatures: bool,
    /// See [`has_signatures`](Self::has_signatures).
    pub has_allow_list: bool,
    /// Digests handed on, repeats included.
    pub digests: u64,
    /// Digests left out because their algorithm was not asked for.
    pub other_algorithms: u64,
    /// Digests that had no label, and were given an empty one.
    pub unlabelled: u64,
    /// Lines or rows that list no digest: titles, headers, comments and the like.
    pub passed_over: u64,
    /// With [`Options::rows`](crate::Options::rows), the rows whose words were all left out: their
    /// number, and the `FILE:LINE` of the first, safe to print.
    pub rows_left_out: Option<(u64, String)>,
    /// Bad lines or rows that were skipped.
    pub skipped: u64,
    /// What was wrong with the first of those.
    pub first_skipped: Option<Error>,
    /// The ledger: every word that has the form of a digest, and was neither taken nor a fault.
    pub left_out: Vec<LeftOut>,
    /// What people may like to know, such as the files that were passed over. Safe to print.
    pub notes: Vec<String>,
    /// What suggests that the input is not what its user thinks. Safe to print.
    pub warnings: Vec<String>,
    pub(crate) kinds: Vec<WarningKind>,
    /// What each file held, in order. One last entry adds up any files beyond the first 50,000.
    pub files: Vec<FileReport>,
    /// Whether any file was a web page.
    pub has_web_page: bool,
    /// Whether any file was text that is neither rows nor comments, such as a report or an error message.
    pub has_prose: bool,
}

/// What one file of an input held.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FileReport {
    /// Its path, after those of any archives around it. Bytes that are not UTF-8 are `\xNN`.
    pub path: String,
    /// What it was recognised as, for people to read.
    pub format: String,
    /// Digests handed on, repeats included.
    pub digests: u64,
    /// How many words were left out, for each reason.
    pub left_out: Vec<(Reason, u64)>,
}

/// The words that were left out for one reason.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LeftOut {
    /// Why.
    pub reason: Reason,
    /// Whether the input leaves that in doubt, so that the user should be warned.
    pub is_guess: bool,
    /// How many, repeats included.
    pub count: u64,
    /// The file of the first, safe to print.
    pub file: String,
    /// Its line, counted from 1.
    pub line: u64,
}

/// Words such as "3 (in comments), first at report.md:12".
impl std::fmt::Display for LeftOut {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} ({}), first at {}:{}",
            thousands(self.count),
            self.reason,
            self.file,
            self.line
        )
    }
}

impl Report {
    /// Each of the [`warnings`](Self::warnings), with its kind.
    pub fn warnings_with_kinds(&self) -> impl Iterator<Item = (WarningKind, &str)> {
        self.kinds.iter().copied().zip(self.warnings.iter().map(String::as_str))
    }

    pub(crate) fn warn(&mut self, kind: WarningKind, message: String) {
        self.kinds.push(kind);
        self.warnings.push(message);
    }

    pub(crate) fn count_format(&mut self, format: String) {
        // A folder of many formats still gets a summary of one line.
        const MOST: usize = 8;
        let known = self.formats.iter().position(|(known, _)| *known == format);
        match known.or((self.formats.len() > MOST).then_some(MOST)) {
            Some(known) => self.formats[known].1 += 1,
            None if self.formats.len() == MOST => {
                self.formats.push(("other formats".to_owned(), 1))
            }
            None => self.formats.push((format, 1)),
        }
    }
}
