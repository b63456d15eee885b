//! What a word's surroundings say that it is, and which evidence wins when they disagree.

use digestmap::Algorithm;

use crate::{Options, Reason};

/// The variants are in order of strength, weakest first.
// With a tag of a whole word, a copy is a few aligned moves that the next read need not wait for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(u64)]
pub(crate) enum Evidence {
    /// Nothing says what the word is, so it is taken.
    #[default]
    Open,
    /// As `Open`, in a column beside those that are named for digests. Such a column may hold any
    /// hex, so a near miss of a digest brings a warning there and is no fault.
    Unnamed,
    /// Nothing says what the word is, and its list has no digest in this place. That is a fault.
    Misplaced,
    /// A distant name speaks of keys or identifiers. The word is taken, with a warning.
    Suspect,
    /// It is a file's digest, of the algorithm that its length implies.
    Digest,
    /// It is a digest of this algorithm, unless its length says otherwise: people mislabel.
    Named(Algorithm),
    /// It is a digest of this algorithm, and another length is damage.
    Exactly(Algorithm),
    /// It is probably no file's digest. It is left out, with a warning.
    Guess(Reason),
    /// It is no file's digest.
    Not(Reason),
}

impl Evidence {
    fn strength(self) -> u8 {
        match self {
            Self::Open => 0,
            Self::Unnamed | Self::Misplaced => 1,
            Self::Suspect => 2,
            Self::Digest => 3,
            Self::Named(_) | Self::Exactly(_) => 4,
            Self::Guess(_) => 5,
            Self::Not(_) => 6,
        }
    }

    /// The stronger of this evidence and what stands `nearer` to the word, which wins a tie. So
    /// `SHA-1: D` under the heading `Certificates` is left out, and under `MD5` it is a SHA-1.
    #[inline]
    pub fn or_nearer(self, nearer: Self) -> Self {
        if self.strength() > nearer.strength() { self } else { nearer }
    }

    pub fn algorithm(self) -> Option<Algorithm> {
        match self {
            Self::Exactly(algorithm) | Self::Named(algorithm) => Some(algorithm),
            _ => None,
        }
    }

    /// The reason to leave the word out, if there is one.
    pub fn reason(self) -> Option<Reason> {
        match self {
            Self::Not(reason) | Self::Guess(reason) => Some(reason),
            _ => None,
        }
    }

    pub fn leaves_out(self) -> bool {
        self.reason().is_some()
    }

    /// Whether something says that the word is a file's digest.
    pub fn says_digest(self) -> bool {
        matches!(self, Self::Exactly(_) | Self::Named(_) | Self::Digest)
    }

    /// This evidence, unless the user has overruled its reason with `--take`.
    #[inline]
    pub fn unless_overruled(self, options: &Options) -> Self {
        if self.reason().is_some_and(|reason| options.takes(reason)) { Self::Open } else { self }
    }
}
