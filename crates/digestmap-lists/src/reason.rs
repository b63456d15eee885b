//! Why a word that has the form of a digest is left out.

use std::fmt;

/// Why a word that has the form of a digest is not taken for a file's digest.
///
/// [`Options::take`](crate::Options::take) overrules a reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Reason {
    /// It stands in a comment.
    Comment,
    /// It is a file's name, or part of a name or a path.
    Name,
    /// It is part of a URL.
    Url,
    /// It stands in a note, label or description.
    Note,
    /// It stands in a column or member that [`Options::columns`](crate::Options::columns) leaves out.
    Column,
    /// It stands where md5sum puts a file's name, on most lines of its list.
    Second,
    /// It is a hash of something other than a whole file, such as an imphash or a JA3.
    NotFile,
    /// It is a certificate's thumbprint or serial number.
    Certificate,
    /// It is a key, token or password.
    Key,
    /// It is a wallet's address.
    Wallet,
    /// It is an identifier or a mutex.
    Identifier,
    /// It is a string or byte pattern to search for, as in a YARA rule.
    Pattern,
    /// Other letters are joined to it.
    Joined,
    /// It is all zeros, or pads a Pwned Passwords range.
    Placeholder,
    /// It stands in a ClamAV allow list, beside signatures.
    AllowList,
    /// An SQL statement deletes it.
    Deleted,
    /// It is base64, and nothing names its algorithm.
    Base64,
    /// Its algorithm was not asked for.
    OtherAlgorithm,
    /// It is tagged with an algorithm that is not known.
    UnknownAlgorithm,
    /// It is a long hex word, but no digest has its length.
    OddLength,
    /// A rule says that a file does *not* have it, as OpenIOC's `isnot` does.
    Negated,
    /// It is the LM hash of an account in a password dump, whose NT hash is taken.
    Lm,
    /// Its publisher has revoked or deleted it, or with [`Options::active_on`](crate::Options::active_on),
    /// has marked it as benign, as not for detection, or as expired.
    Withdrawn,
}

/// Each reason's name and description.
const WORDING: [(Reason, &str, &str); 23] = [
    (Reason::Comment, "comment", "in comments"),
    (Reason::Name, "name", "in file names or paths"),
    (Reason::Url, "url", "in URLs"),
    (Reason::Note, "note", "in notes or descriptions"),
    (Reason::Column, "column", "in columns or members that were not chosen"),
    (Reason::Second, "second", "after another digest, where a name belongs"),
    (Reason::NotFile, "not-file", "not digests of whole files, but imphash, JA3 or the like"),
    (Reason::Certificate, "certificate", "certificates' thumbprints or serial numbers"),
    (Reason::Key, "key", "keys, tokens or passwords"),
    (Reason::Wallet, "wallet", "wallet addresses"),
    (Reason::Identifier, "id", "identifiers or mutexes"),
    (Reason::Pattern, "pattern", "strings or byte patterns"),
    (Reason::Joined, "joined", "joined to other letters"),
    (Reason::Placeholder, "placeholder", "placeholders or padding"),
    (Reason::AllowList, "allow-list", "in ClamAV allow lists, beside signatures"),
    (Reason::Deleted, "deleted", "in SQL statements that delete"),
    (Reason::Base64, "base64", "base64 of no named algorithm"),
    (Reason::OtherAlgorithm, "other-algorithm", "of algorithms that were not asked for"),
    (Reason::UnknownAlgorithm, "unknown-algorithm", "tagged with an unknown algorithm"),
    (Reason::OddLength, "odd-length", "hex of no digest's length"),
    (Reason::Negated, "negated", "in negated conditions"),
    (Reason::Lm, "lm", "LM hashes of accounts, whose NT hashes are used"),
    (Reason::Withdrawn, "withdrawn", "withdrawn by their publisher"),
];

impl Reason {
    /// The reasons that [`Options::take`](crate::Options::take) can overrule.
    pub fn optional() -> impl Iterator<Item = Self> {
        WORDING.iter().map(|(reason, ..)| *reason).filter(|reason| reason.is_optional())
    }

    /// A short name that does not change, such as `not-file`.
    pub fn name(self) -> &'static str {
        WORDING[self as usize].1
    }

    /// The command's flag that takes such words, if one does.
    pub fn flag(self) -> Option<String> {
        match self {
            Self::OtherAlgorithm => Some("--algo NAME".to_owned()),
            Self::UnknownAlgorithm => Some("--algo NAME:BYTES".to_owned()),
            _ => self.is_optional().then(|| format!("--take {}", self.name())),
        }
    }

    pub(crate) fn is_optional(self) -> bool {
        !matches!(self, Self::OtherAlgorithm | Self::UnknownAlgorithm | Self::OddLength)
    }

    /// Whether it holds for every object within the one whose key gave it.
    pub(crate) fn reaches_inward(self) -> bool {
        matches!(self, Self::NotFile | Self::Certificate | Self::Wallet)
    }

    /// Whether the word is a hash all the same, but not one that a file would match.
    pub(crate) fn is_of_other_hashes(self) -> bool {
        matches!(self, Self::NotFile | Self::Lm | Self::Certificate | Self::UnknownAlgorithm)
    }
}

/// What such words are, or where they stand, for people to read.
impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(WORDING[*self as usize].2)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_reason_has_its_own_row() {
        assert!(super::WORDING.iter().enumerate().all(|(i, (reason, ..))| *reason as usize == i));
    }
}
