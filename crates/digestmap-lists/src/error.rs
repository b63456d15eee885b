//! Errors, and the faults that become them.

use std::fmt;

use digestmap_support::escape::excerpt;

/// Why a list could not be read: the file, the place in it, the cause and a remedy.
///
/// Its text is safe to print, whatever the list and its name hold.
#[derive(Clone, Debug, thiserror::Error)]
pub struct Error {
    pub(crate) file: String,
    pub(crate) line: Option<u64>,
    pub(crate) fault: Fault,
}

impl Error {
    /// The line, or the row of a database, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// The same error, for a line that has been dealt with.
    pub fn without_remedy(&self) -> Self {
        Self { fault: Fault { remedy: "", ..self.fault.clone() }, ..self.clone() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.fault.cause)?;
        if !self.fault.remedy.is_empty() {
            write!(f, "; {}", self.fault.remedy)?;
        }
        Ok(())
    }
}

/// What is wrong, before it is known where.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub cause: String,
    pub remedy: &'static str,
    /// Whether reading can go on from the next line.
    pub skippable: bool,
}

impl Fault {
    /// A fault of one line or row.
    pub fn line(cause: impl Into<String>, remedy: &'static str) -> Self {
        Self { cause: cause.into(), remedy, skippable: true }
    }

    /// A fault of the whole file.
    pub fn fatal(cause: impl Into<String>, remedy: &'static str) -> Self {
        Self { skippable: false, ..Self::line(cause, remedy) }
    }

    /// A failure that a library describes, perhaps quoting the file.
    pub fn reported(error: impl fmt::Display, remedy: &'static str) -> Self {
        Self::fatal(digestmap_support::escape::printable(error.to_string().as_bytes()), remedy)
    }

    pub fn damaged(text: &[u8], why: impl fmt::Display) -> Self {
        Self::line(format!("damaged digest \"{}\": {why}", excerpt(text)), FIX_OR_SKIP)
    }

    pub fn misplaced(line: &[u8]) -> Self {
        Self::line(
            format!("a digest stands in an unexpected place in \"{}\"", excerpt(line)),
            READ_AS_TEXT,
        )
    }

    pub fn is_misplaced(&self) -> bool {
        self.remedy == READ_AS_TEXT
    }

    pub fn unknown_algorithm(name: &[u8]) -> Self {
        let cause = format!("\"{}\" is not a known digest algorithm", excerpt(name));
        Self::line(cause, "declare it with --algo NAME:BYTES")
    }

    /// The file ends early, or its own checks fail.
    pub fn broken(cause: impl fmt::Display) -> Self {
        Self::reported(cause, "fetch the file again")
    }
}

/// Why reading stopped.
pub(crate) enum Halt {
    /// Something is wrong with the file in hand.
    Fault(Fault),
    /// A batch was refused, and its error is kept.
    Drained,
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<std::io::Error> for Halt {
    fn from(error: std::io::Error) -> Self {
        Self::Fault(error.into())
    }
}

const READ_AS_TEXT: &str =
    "fix the line, or pass --format text to take digests wherever they stand";
pub(crate) const FIX_OR_SKIP: &str = "fix the line, or pass --skip-bad to leave the word out";

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match error.kind() {
            UnexpectedEof | InvalidData | InvalidInput if error.raw_os_error().is_none() => {
                Self::broken(format_args!("cut short or damaged ({error})"))
            }
            _ => Self::reported(error, ""),
        }
    }
}
