//! Makes an [`Algorithm`] from a name that a user wrote.

use std::str::FromStr;

use crate::Error;
use crate::algorithm::{Algorithm, KNOWN};
use crate::format::{MAX_DIGEST_LEN, MIN_DIGEST_LEN, NAME_LEN};

/// Other spellings, without their separators, and the names that they stand for.
const ALIASES: [(&str, &str); 10] = [
    ("sha2224", "sha224"),
    ("sha2256", "sha256"),
    ("sha2384", "sha384"),
    ("sha2512", "sha512"),
    ("sha2512224", "sha512-224"),
    ("sha2512256", "sha512-256"),
    ("blake2s256", "blake2s"),
    ("blake2b512", "blake2b"),
    ("rmd160", "ripemd160"),
    ("nthash", "ntlm"),
];

impl Algorithm {
    /// Declares an algorithm. The name is 1 to 16 of `a-z`, `0-9` and `-`; digests are 16 to 64
    /// bytes long.
    pub fn new(name: &str, digest_len: usize) -> Result<Self, Error> {
        let allowed = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-');
        if (1..=NAME_LEN).contains(&name.len())
            && name.bytes().all(allowed)
            && (MIN_DIGEST_LEN..=MAX_DIGEST_LEN).contains(&digest_len)
        {
            Ok(Self::known(name, digest_len as u8))
        } else {
            Err(Error::BadAlgorithm)
        }
    }

    /// Finds a known algorithm, whatever the case and the separators in `name`.
    fn find(name: &str) -> Option<Self> {
        fn letters(name: &str) -> impl Iterator<Item = u8> {
            name.bytes().filter(|byte| !b"-_/ ".contains(byte)).map(|b| b.to_ascii_lowercase())
        }
        let alias = ALIASES.iter().find(|(alias, _)| letters(name).eq(alias.bytes()));
        let name = alias.map_or(name, |(_, canonical)| canonical);
        KNOWN.iter().copied().find(|known| letters(name).eq(letters(known.name())))
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let Some((name, len)) = text.split_once(':') else {
            return Self::find(text).ok_or(Error::BadAlgorithm);
        };
        let len = len.parse().map_err(|_| Error::BadAlgorithm)?;
        match Self::find(name) {
            Some(known) if known.digest_len() == len => Ok(known),
            Some(_) => Err(Error::BadAlgorithm),
            None => Self::new(&name.to_ascii_lowercase(), len),
        }
    }
}
