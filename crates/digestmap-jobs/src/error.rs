//! The one error type of the jobs.

use std::ops::ControlFlow;
use std::{fmt, io};

use digestmap_support::advice;

use crate::BuildReport;

/// Why a job failed.
///
/// The message gives the file, the line, the cause and a remedy. A remedy names an option by its field,
/// such as `skip_bad`. [`describe`](Self::describe) lets a program call it something else.
pub struct Error(anyhow::Error, Option<Box<BuildReport>>);

/// The kinds of failure that a program may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The callback asked the job to stop.
    Cancelled,
    /// A list or a delta is damaged, has no digests, or could not be read to its end.
    List,
    /// An index is damaged, or is not an index.
    Index,
    /// A path that was named could not be opened, for this reason.
    Io(io::ErrorKind),
    /// Anything else. A later release may give some of these a kind of their own.
    Other,
    /// The options are invalid, contradict each other, or do not suit the paths.
    Options,
    /// What was given as a digest is none.
    Digest,
    /// The indexes cannot answer the question, as an index of MD5 digests cannot for a SHA-256, or one
    /// with no paths cannot be a baseline.
    Unanswerable,
    /// A server could not be reached, or its answer makes no sense.
    Server,
    /// The keys or values of the lists cannot go into one index as the options say, or a delta is for
    /// another index.
    Conflict,
    /// The job needs more memory than it may have.
    Memory,
    /// The index or a temporary file could not be written, as on a full disk.
    Write,
    /// A build has a warning under `strict`, or a key that is denied. [`Error::report`] says more.
    Refused,
}

/// A failure that this crate has found itself.
#[derive(Debug)]
struct Fault(ErrorKind, String);

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.1)
    }
}

impl std::error::Error for Fault {}

impl ErrorKind {
    /// A failure of this kind. Any option in `message` has come from [`advice::advice`].
    pub(crate) fn error(self, message: impl Into<String>) -> anyhow::Error {
        Fault(self, message.into()).into()
    }

    pub(crate) fn is_kind_of(self, error: &anyhow::Error) -> bool {
        error.downcast_ref::<Fault>().is_some_and(|fault| fault.0 == self)
    }

    /// A failure of this kind whose `text` is all our own, with its options in square brackets.
    pub(crate) fn advising(self, text: &str) -> anyhow::Error {
        self.error(advice::advice(text))
    }
}

pub(crate) fn cancelled() -> anyhow::Error {
    ErrorKind::Cancelled.error("the job was cancelled")
}

/// Turns a callback's answer into a result.
#[inline]
pub(crate) fn check_cancelled(answer: ControlFlow<()>) -> anyhow::Result<()> {
    if answer.is_break() { Err(cancelled()) } else { Ok(()) }
}

impl Error {
    pub(crate) fn new(cause: anyhow::Error) -> Self {
        Self(cause, None)
    }

    pub(crate) fn with_report(cause: anyhow::Error, report: BuildReport) -> Self {
        Self(cause, Some(Box::new(report)))
    }

    /// For [`ErrorKind::Refused`], the report of the build.
    pub fn report(&self) -> Option<&BuildReport> {
        self.1.as_deref()
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match (self.0.downcast_ref::<Fault>(), self.io_error()) {
            (Some(fault), _) => fault.0,
            (_, Some(cause)) => ErrorKind::Io(cause.kind()),
            _ if self.0.is::<digestmap_lists::Error>() => ErrorKind::List,
            _ if self.0.is::<digestmap::Error>() => ErrorKind::Index,
            _ => ErrorKind::Other,
        }
    }

    /// What the system reported, if the kind is [`ErrorKind::Io`].
    pub fn io_error(&self) -> Option<&io::Error> {
        match self.0.downcast_ref() {
            Some(digestmap::Error::Io(cause)) => Some(cause),
            _ => self.0.downcast_ref(),
        }
    }

    /// The message, with each option as `name_of` calls it. That is given a field's name, such as
    /// `skip_bad`, or a name, a space and a value, such as `format text`.
    ///
    /// ```
    /// # use std::ops::ControlFlow::Continue;
    /// let no_lists: [&str; 0] = [];
    /// # let folder = tempfile::tempdir()?;
    /// # let output = folder.path().join("out.dmap");
    /// let error = digestmap_jobs::build(&no_lists, output, &Default::default(), |_| Continue(()));
    /// let message = error.unwrap_err().describe(|option| option.to_uppercase());
    /// assert_eq!(message, "no lists were given; pass ALLOW_EMPTY if that is right");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn describe(&self, name_of: impl Fn(&str) -> String) -> String {
        let causes =
            self.0.chain().map(|cause| match cause.downcast_ref::<digestmap_lists::Error>() {
                Some(error) => error.describe(&name_of),
                None => advice::render(&cause.to_string(), &name_of),
            });
        causes.collect::<Vec<_>>().join(": ")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(advice::as_field))
    }
}

/// The same as `Display`, so that `main` and `unwrap` show the message.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
