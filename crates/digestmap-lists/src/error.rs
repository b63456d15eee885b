//! Errors. A *fault* is what is wrong, and an [`Error`] is a fault with its file and line.

use std::fmt;

use digestmap_support::advice::{self, advice};
use digestmap_support::escape::{excerpt, printable};

/// Why a list could not be read: the file, the place in it, the cause and a remedy.
///
/// Its text is safe to print, whatever the list and its name hold.
#[derive(Clone, Debug, thiserror::Error)]
pub struct Error {
    file: String,
    line: Option<u64>,
    fault: Fault,
    shows_remedy: bool,
}

impl Error {
    pub(crate) fn new(file: &str, line: Option<u64>, fault: Fault) -> Self {
        Self { file: file.to_owned(), line, fault, shows_remedy: true }
    }

    /// The line, or the row of a database, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// The same error without its remedy, for a line that has been skipped already.
    pub fn without_remedy(&self) -> Self {
        Self { shows_remedy: false, ..self.clone() }
    }

    /// The message, with each of the [`Options`](crate::Options) in it as `name_of` calls that. It is
    /// given a field's name, such as `skip_bad`, or a name, a space and a value, such as `format text`.
    pub fn describe(&self, name_of: impl Fn(&str) -> String) -> String {
        let line = self.line.map_or(String::new(), |line| format!(":{line}"));
        let remedy = self.fault.remedy().filter(|_| self.shows_remedy);
        let remedy = remedy.map_or(String::new(), |remedy| format!("; {}", advice(remedy)));
        advice::render(&format!("{}{line}: {}{remedy}", self.file, self.fault), name_of)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(advice::as_field))
    }
}

/// The kinds of fault. Any text that one holds has been made safe to print.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Fault {
    // Faults of one line, which `skip_bad` passes over.
    #[error("damaged digest \"{word}\": {why}")]
    Damaged { word: String, why: String },
    #[error("a digest stands in an unexpected place in \"{0}\"")]
    Misplaced(String),
    #[error("\"{0}\" is not a known digest algorithm")]
    UnknownAlgorithm(String),
    #[error("the line holds NUL bytes, so the file is damaged or mixes encodings")]
    NulBytes,
    #[error("the key has no count")]
    NoCount,
    #[error("\"{0}\" is not a count: a whole number below 2^64")]
    BadCount(String),
    #[error("{0}")]
    BadJsonLine(String),

    // Faults of a whole file.
    /// JSON or XML that breaks the rules of its syntax.
    #[error("{0}")]
    Malformed(String),
    /// The file ends early, or its own checks fail.
    #[error("{0}")]
    Broken(String),
    #[error("{0} is longer than the limit of {1} MiB")]
    TooLong(&'static str, usize),
    #[error("it is nested deeper than the limit of {0} levels")]
    TooDeep(usize),
    #[error("archives are nested deeper than the limit of {0}")]
    ArchivesTooDeep(usize),
    #[error("folders are nested deeper than the limit of {0}")]
    FoldersTooDeep(usize),
    #[error("the heading \"{0}\" says that the hashes below are not MD5, SHA-1 or SHA-2")]
    LateHeading(String),
    #[error("a table with other columns starts here")]
    LateHeader,
    #[error("this is binary data, not a list")]
    Binary,
    #[error("this is a delta, not a list")]
    Delta,
    #[error("this is a document of the kind {0}, not a list")]
    Document(&'static str),
    #[error("these are hashes of {0}, not digests of whole files, so no file would match them")]
    OtherHashes(&'static str),
    /// An archive that is encrypted, or of a kind that is not read.
    #[error("{0}")]
    CannotUnpack(String),
    #[error("the text is UTF-32")]
    Utf32,
    #[error("the last record has {0} of {1} bytes")]
    PartialRecord(usize, usize),

    // Faults that an option must settle.
    #[error("there is no column \"{wanted}\"; the columns are {known}")]
    NoColumn { wanted: String, known: String },
    #[error("{0} does not say where its text keys are")]
    NeedsColumn(&'static str),
    #[error("packed digests do not say how long they are")]
    NeedsAlgorithm,
    #[error("{0}")]
    NeedsQuery(String),
    #[error("counts and labels cannot be combined, and this index stores the other kind")]
    OtherValues,
    #[error("this is {0}, not the table that was asked for")]
    NotATable(&'static str),
    #[error("the names of NSRL's products are in NSRLProd.txt, and there is none")]
    NoProducts,
    #[error("this record is marked as withdrawn after too many of its strings to hold back")]
    WithdrawnLate,
    #[error(
        "a write to the SQLite database was interrupted, and its `-journal` file has yet to be rolled back"
    )]
    HotJournal,
    #[error("{0}")]
    NeedsMemory(String),
    #[error("{0}")]
    NoRoom(String),
    /// What the system, SQLite or the index reader has reported.
    #[error("{0}")]
    Reported(String),
}

impl Fault {
    /// A fault of the `kind`, whose cause comes from a library and may quote the file.
    pub fn quoting(kind: fn(String) -> Self, cause: impl fmt::Display) -> Self {
        kind(printable(cause.to_string().as_bytes()).into_owned())
    }

    pub fn broken(cause: impl fmt::Display) -> Self {
        Self::quoting(Self::Broken, cause)
    }

    pub fn damaged(word: &[u8], why: impl Into<String>) -> Self {
        Self::Damaged { word: excerpt(word), why: why.into() }
    }

    /// Whether reading can go on from the next line.
    pub fn is_of_one_line(&self) -> bool {
        use Fault::*;
        matches!(self, Damaged { .. } | Misplaced(_) | UnknownAlgorithm(_) | NulBytes)
            || matches!(self, NoCount | BadCount(_) | BadJsonLine(_))
    }

    /// Its options stand in square brackets.
    fn remedy(&self) -> Option<&'static str> {
        use Fault::*;
        Some(match self {
            Damaged { .. } | NulBytes => "fix the line, or pass [skip_bad] to leave the word out",
            Misplaced(_) => "fix the line, or pass [format text] to take digests anywhere",
            UnknownAlgorithm(_) => "declare it with [algorithms NAME:BYTES]",
            NoCount => "name [value_column], or count repeats with [on_conflict sum]",
            BadCount(_) => "fix the line, or name another column with [value_column]",
            BadJsonLine(_) => "fix the line, or if values span lines, pass [format json]",
            Malformed(_) => "fix it, or pass [format text] (for a folder, [skip_bad])",
            Broken(_) | NotATable(_) => "fetch the file again",
            NoProducts => "put that file beside this one, or among the lists",
            WithdrawnLate => "move the mark to the record's start, or pass [take withdrawn]",
            HotJournal => "copy both files to a folder, and there run `sqlite3 FILE .tables` once",
            TooLong(..) | TooDeep(_) => "check that this is a list",
            ArchivesTooDeep(_) => "unpack the outer ones",
            FoldersTooDeep(_) => "check for a loop of links",
            LateHeading(_) => "follow it with [format text], or ignore it with [format lines]",
            LateHeader => "give each table as a file of its own, or pass [format text]",
            Binary => "for packed digests, pass [format raw] and [algorithms]",
            Delta => "give it to [patch], with the index that it starts from",
            Document(_) => "save it as CSV, as xlsx, as docx or as text",
            OtherHashes(_) => "leave this list out",
            CannotUnpack(_) => "unpack it, to a folder or into a pipe",
            Utf32 => "save it as UTF-8 or UTF-16",
            PartialRecord(..) => "the file is cut short, or holds another algorithm",
            NoColumn { .. } => "give one of those, or a number from 1",
            NeedsColumn(_) => "name their column or key with [columns]",
            NeedsAlgorithm => "name their one algorithm with [algorithms]",
            NeedsQuery(_) => "say what to read with [sql 'SELECT column FROM table']",
            OtherValues => "pass [values none] to drop the values",
            NeedsMemory(_) => "raise [memory], or unpack it into a pipe, or export it as CSV",
            NoRoom(_) => "make room there, or unpack the input",
            Reported(_) => return None,
        })
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::*;
        let error = digestmap_unpack::reworded(error);
        match error.kind() {
            _ if digestmap_unpack::is_limit(&error) => Self::quoting(Self::NeedsMemory, error),
            StorageFull => Self::quoting(Self::NoRoom, error),
            Unsupported if error.raw_os_error().is_none() => {
                Self::quoting(Self::CannotUnpack, error)
            }
            UnexpectedEof | InvalidData | InvalidInput if error.raw_os_error().is_none() => {
                Self::broken(format_args!("cut short or damaged ({error})"))
            }
            _ => Self::quoting(Self::Reported, error),
        }
    }
}

/// Why reading stopped.
pub(crate) enum Halt {
    /// Something is wrong with the file that is being read.
    Fault(Fault),
    /// A batch failed on its way to the caller, and `run::reader` has kept that error.
    BatchFailed,
}

impl<E: Into<Fault>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Fault(error.into())
    }
}
