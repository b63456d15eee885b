//! The one error type of the jobs.

use std::fmt;

/// Why a job failed.
///
/// The message gives the file, the line, the cause and a remedy. A remedy names a flag of the
/// command, such as `--skip-bad`, which here is the option of that name.
pub struct Error(anyhow::Error);

/// The kinds of failure that a program may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The callback asked the job to stop.
    Cancelled,
    /// A list is damaged, or could not be read to its end.
    List,
    /// An index is damaged, or is not an index.
    Index,
    /// A path that was named could not be opened, for this reason.
    Io(std::io::ErrorKind),
    /// Anything else, such as options that conflict or a full disk. A later release may give some of
    /// these a kind of their own.
    Other,
}

/// The callback returned `Break`.
#[derive(Debug)]
pub(crate) struct Cancelled;

impl fmt::Display for Cancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the job was cancelled")
    }
}

impl std::error::Error for Cancelled {}

/// Turns a callback's answer into a result.
pub(crate) fn check_cancelled(answer: std::ops::ControlFlow<()>) -> anyhow::Result<()> {
    if answer.is_break() { Err(Cancelled.into()) } else { Ok(()) }
}

impl Error {
    pub(crate) fn new(cause: anyhow::Error) -> Self {
        Self(cause)
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match (self.0.downcast_ref(), self.0.downcast_ref::<std::io::Error>()) {
            _ if self.0.is::<Cancelled>() => ErrorKind::Cancelled,
            _ if self.0.is::<digestmap_lists::Error>() => ErrorKind::List,
            (Some(digestmap::Error::Io(cause)), _) | (_, Some(cause)) => {
                ErrorKind::Io(cause.kind())
            }
            (Some(_), _) => ErrorKind::Index,
            _ => ErrorKind::Other,
        }
    }

    #[doc(hidden)]
    pub fn into_inner(self) -> anyhow::Error {
        self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.0)
    }
}

/// The same as `Display`, so that `main` and `unwrap` show the message.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
