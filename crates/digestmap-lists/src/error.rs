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
            "name its column with --column, or pass --skip-bad to leave such lines out",
        )
    }
}

pub(crate) const FIX_OR_SKIP: &str = "fix the line, or pass --skip-bad to leave it out";

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match error.kind() {
            UnexpectedEof | InvalidData | InvalidInput if error.raw_os_error().is_none() => {
                Self::reported(
                    format_args!("cut short or damaged ({error})"),
                    "fetch the file again",
                )
            }
            _ => Self::reported(error, ""),
        }
    }
}
