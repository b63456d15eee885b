//! The builder's errors.

use std::io;
use std::path::{Path, PathBuf};

use digestmap::Algorithm;
use digestmap_support::escape;

/// Called on the building thread between pieces of work. An error from it ends the build.
pub(crate) type CheckStop<'a> = &'a mut dyn FnMut() -> Result<(), Error>;

/// Why a build failed. The index that it would have replaced is untouched.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's line explains its fields")]
pub enum Error {
    /// The index could not be written to `path`.
    #[error("cannot write {}: {cause}", escape::path(path))]
    #[non_exhaustive]
    Output { path: PathBuf, cause: io::Error },

    /// Keys or labels beyond the memory limit could not be kept in the folder `path`.
    #[error("cannot keep temporary data in {}: {cause}", escape::path(path))]
    #[non_exhaustive]
    Spill { path: PathBuf, cause: io::Error },

    /// The system refused memory that the limit allows.
    #[error("out of memory: {cause}")]
    #[non_exhaustive]
    Memory { cause: io::Error },

    /// The options make no sense, as `reason` says.
    #[error("{reason}")]
    #[non_exhaustive]
    Options { reason: &'static str },

    /// `found` bytes are not the `expected` length of a key, or for a batch a multiple of it.
    #[error("expected {algorithm} keys of {expected} bytes, found {found} bytes")]
    #[non_exhaustive]
    KeyLength { algorithm: Algorithm, expected: usize, found: usize },

    /// The keys do not come with one value each, of the kind that the options name.
    #[error("each key needs one value of the kind that the index stores, and a set's keys none")]
    Values,

    /// Keys of `found` cannot join those of `held`: an index has one table per digest length, and
    /// text keys stand alone.
    #[error("{found} keys cannot be combined with {held} keys in one index")]
    #[non_exhaustive]
    Incompatible { held: Algorithm, found: Algorithm },

    /// Some keys of `algorithm` are truncated and some are whole.
    #[error("truncated and full {algorithm} digests cannot be combined")]
    #[non_exhaustive]
    MixedTruncation { algorithm: Algorithm },

    /// Under [`OnConflict::Error`](crate::OnConflict::Error), `key` (in hex) had two values.
    #[error("{key} has two values, {first:?} and {second:?}")]
    #[non_exhaustive]
    Conflict { key: String, first: String, second: String },

    /// Under [`OnConflict::Sum`](crate::OnConflict::Sum), the counts of `key` passed 2^64 - 1.
    #[error("the counts of {key} add up to more than 64 bits hold")]
    #[non_exhaustive]
    SumOverflow { key: String },

    /// One label, or the labels that are joined for `key` (in hex), need more than the `limit` bytes that
    /// the memory limit leaves them. For joined labels, a memory limit of `enough` bytes would do.
    #[error("the labels of {} need more than the {} MiB of memory left for them", key.as_deref().unwrap_or("one key"), limit >> 20)]
    #[non_exhaustive]
    TooManyLabels { limit: u64, key: Option<String>, enough: Option<u64> },

    /// More than `limit` keys share one narrow hash range, which does not happen by chance.
    #[error("over {limit} keys crowd one hash range, more than the memory limit holds at once")]
    #[non_exhaustive]
    Crowded { limit: u64 },

    /// The keys of `algorithm` cannot be [ordered](crate::Options::ordered), because too many of them
    /// start alike, as counters and proof-of-work hashes do.
    #[error("the {algorithm} keys cannot be ordered, as tens of thousands of them start alike")]
    #[non_exhaustive]
    Uneven { algorithm: Algorithm },

    #[doc(hidden)]
    #[error("the build was stopped")]
    Stopped,
}

impl Error {
    /// For keys that read back differently the second time.
    pub(crate) fn spill_changed(folder: &Path) -> Self {
        Self::spill(folder)(std::io::Error::other("it changed after it was written"))
    }

    pub(crate) fn output(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Output { path: path.into(), cause }
    }

    pub(crate) fn spill(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Spill { path: path.into(), cause }
    }
}
