//! Names and digest lengths of algorithms.

use std::fmt;

use crate::format::NAME_LEN;

/// What a table's digests were computed with: a name and a digest length.
///
/// Parsing accepts the usual spellings of known names, and `NAME:BYTES` for any other.
///
/// ```
/// use digestmap::Algorithm;
///
/// assert_eq!("SHA2-256".parse::<Algorithm>()?, Algorithm::SHA256);
/// assert_eq!("blake3".parse::<Algorithm>()?.digest_len(), 32);
/// assert_eq!("skein:40".parse::<Algorithm>()?, Algorithm::new("skein", 40)?);
/// # Ok::<(), digestmap::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Algorithm {
    digest_len: u8,
    name: [u8; NAME_LEN],
}

/// Algorithms that need no length beside their name. The standard ones come first.
pub(crate) const KNOWN: [Algorithm; 23] = [
    Algorithm::MD5,
    Algorithm::SHA1,
    Algorithm::SHA224,
    Algorithm::SHA256,
    Algorithm::SHA384,
    Algorithm::SHA512,
    Algorithm::NTLM,
    Algorithm::TEXT,
    Algorithm::known("md4", 16),
    Algorithm::known("ripemd160", 20),
    Algorithm::known("tiger", 24),
    Algorithm::known("sha3-224", 28),
    Algorithm::known("sha3-256", 32),
    Algorithm::known("sha3-384", 48),
    Algorithm::known("sha3-512", 64),
    Algorithm::known("sha512-224", 28),
    Algorithm::known("sha512-256", 32),
    Algorithm::known("blake2s", 32),
    Algorithm::known("blake2b", 64),
    Algorithm::known("blake2b-256", 32),
    Algorithm::known("blake3", 32),
    Algorithm::known("sm3", 32),
    Algorithm::known("whirlpool", 64),
];

impl Algorithm {
    /// MD5, 16 bytes.
    pub const MD5: Self = Self::known("md5", 16);
    /// SHA-1, 20 bytes.
    pub const SHA1: Self = Self::known("sha1", 20);
    /// SHA-224, 28 bytes.
    pub const SHA224: Self = Self::known("sha224", 28);
    /// SHA-256, 32 bytes.
    pub const SHA256: Self = Self::known("sha256", 32);
    /// SHA-384, 48 bytes.
    pub const SHA384: Self = Self::known("sha384", 48);
    /// SHA-512, 64 bytes.
    pub const SHA512: Self = Self::known("sha512", 64);
    /// The NT password hash, 16 bytes.
    pub const NTLM: Self = Self::known("ntlm", 16);
    /// Arbitrary byte strings, each stood for by its [`text_digest`].
    pub const TEXT: Self = Self::known("text", 16);

    /// The algorithms that a digest's length implies when nothing names one: MD5, SHA-1 and the
    /// four of SHA-2, shortest first.
    pub const STANDARD: &'static [Self] = KNOWN.split_at(6).0;

    pub(crate) const fn known(name: &str, digest_len: u8) -> Self {
        let mut padded = [0; NAME_LEN];
        padded.split_at_mut(name.len()).0.copy_from_slice(name.as_bytes());
        Self { digest_len, name: padded }
    }

    /// The [standard](Self::STANDARD) algorithm whose digests have this many bytes.
    pub fn from_digest_len(digest_len: usize) -> Option<Self> {
        Self::STANDARD.iter().copied().find(|known| known.digest_len() == digest_len)
    }

    /// The lower-case name, such as `sha256`.
    pub fn name(&self) -> &str {
        let len = self.name.iter().position(|&byte| byte == 0).unwrap_or(NAME_LEN);
        std::str::from_utf8(&self.name[..len]).unwrap_or_default()
    }

    /// The length of a digest, in bytes.
    #[inline]
    pub const fn digest_len(&self) -> usize {
        self.digest_len as usize
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.name(), self.digest_len)
    }
}

/// The 16 bytes that stand for `key` in an [`Algorithm::TEXT`] table: its XXH3-128 hash.
///
/// An absent key matches one of `n` stored keys with probability `n / 2^128`. XXH3 is not a
/// cryptographic hash: someone who chooses the keys can make two of them match.
///
/// ```
/// assert_eq!(digestmap::text_digest(b"")[..4], [0x99, 0xaa, 0x06, 0xd3]);
/// ```
#[inline]
pub fn text_digest(key: &[u8]) -> [u8; 16] {
    xxhash_rust::xxh3::xxh3_128(key).to_be_bytes()
}
