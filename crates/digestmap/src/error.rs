//! The reader's errors. None of them allocates.

use crate::Algorithm;

/// Why an index could not be opened or verified, or could not answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's line explains its fields")]
pub enum Error {
    /// The file could not be opened, read or mapped.
    #[error(transparent)]
    Io(#[from] std::io::Error),

    /// The bytes do not start as an index does.
    #[error("not a digestmap index (wrong magic number); compile a list with `digestmap build`")]
    WrongMagic,

    /// The index has format version `found`, and this reader knows those up to `supported`.
    #[error("format version {found} is newer than this reader's {supported}; upgrade digestmap")]
    #[non_exhaustive]
    NewerVersion { found: u32, supported: u32 },

    /// The index needs a feature that this reader lacks: an unknown `what` numbered `found`.
    #[error("the index uses {what} {found}, which this reader does not know; upgrade digestmap")]
    #[non_exhaustive]
    Unsupported { what: &'static str, found: u32 },

    /// The index has `found` bytes, and should have `expected`.
    #[error("the index is truncated to {found} of {expected} bytes; copy or build it again")]
    #[non_exhaustive]
    Truncated { expected: u64, found: u64 },

    /// The bytes of `section` hash to `found`, and the stored checksum is `expected`.
    #[error(
        "the index is damaged: bad checksum in its {section} \
         (expected {expected:016x}, found {found:016x}); copy or build it again"
    )]
    #[non_exhaustive]
    Checksum { section: &'static str, expected: u64, found: u64 },

    /// The index breaks a rule of the format, as `reason` says.
    #[error("the index is damaged: {reason}; copy or build it again")]
    #[non_exhaustive]
    Corrupt { reason: &'static str },

    /// The index has no table for `algorithm`, so it cannot say that such a digest is absent.
    #[error("the index has no {algorithm} table, so it cannot answer for {algorithm} keys")]
    #[non_exhaustive]
    NoTable { algorithm: Algorithm },

    /// No table has digests of `found` bytes, and no standard algorithm has either.
    #[error("the index has no table for digests of {found} bytes")]
    #[non_exhaustive]
    NoTableOfLength { found: usize },

    /// The table's digests have `expected` bytes, and the one given has `found`.
    #[error("expected a digest of {expected} bytes, found {found}")]
    #[non_exhaustive]
    DigestLength { expected: usize, found: usize },

    /// A batch with this many answers needs `expected` bytes of digests, and has `found`.
    #[error("expected {expected} bytes of digests, one digest per answer, found {found}")]
    #[non_exhaustive]
    BatchLength { expected: usize, found: usize },

    /// The text is not a digest in hexadecimal.
    #[error("not a digest: expected an even number of hex digits, 32 to 128 of them")]
    BadHex,

    /// A value was asked of an index that is a plain set.
    #[error("the index stores no values; build it with `--values`")]
    NoValues,

    /// A [range](crate::Table::range) was asked of a table whose keys are in no order.
    #[error("the index is not ordered, so it has no ranges; build it with `--ordered`")]
    NotOrdered,

    /// The prefix of a range is not hexadecimal, or is longer than the table's `digits`.
    #[error("not a prefix: expected up to {digits} hex digits")]
    #[non_exhaustive]
    BadPrefix { digits: usize },

    /// The name or the length does not make an [`Algorithm`].
    #[error(
        "unknown algorithm; use md5, sha1, sha224, sha256, sha384, sha512, ntlm, blake3 or the \
         like, or declare one as NAME:BYTES (up to 16 of a-z, 0-9 and -; 16 to 64 bytes)"
    )]
    BadAlgorithm,

    /// The caller's check in [`Follower::refresh_if`](crate::Follower::refresh_if) turned the new index down.
    #[error("the new index was refused by the caller's check")]
    Refused,
}

pub(crate) fn corrupt(reason: &'static str) -> Error {
    Error::Corrupt { reason }
}

pub(crate) fn ensure(holds: bool, otherwise: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(corrupt(otherwise)) }
}
