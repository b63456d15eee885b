//! What a name counts for, by its topic and by where it stands. `docs/inputs.md` has the same table.
//!
//! A lost digest lets malware through, and a stray key matches no file. So the farther a name is
//! from a word, the less it may do: from a distance, only the names of other hashes, certificates
//! and wallets leave a word out.

use super::{Evidence, Meaning, Name, Topic};
use crate::Reason;

/// Where a name stands, seen from the word that it may speak of.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    /// `imphash: D`
    Label,
    /// The header of the word's column, or its key in JSON.
    Column,
    /// The row's type, as in `{"type": "imphash", "value": "D"}`.
    RowType,
    /// `signed with certificate D`
    Sentence,
    /// A heading, the line above, or the name of the list itself.
    Heading,
    /// The key of a JSON object or an XML element around the word.
    Enclosing,
}

#[derive(Clone, Copy)]
enum Action {
    /// The word is left out.
    Omit,
    /// The word is left out, with a warning.
    Warn,
    /// As `Warn`, if the name is exact: `Wallets`, but not `Fake wallets`.
    Bare,
    /// As `Warn`, if the name mentions hashes: `Section hashes`, but not `Section 2`.
    Hash,
    /// As `Omit`, unless the file would then have no digests at all.
    Weak,
    /// The word is taken, with a warning.
    Flag,
    /// The name says nothing here.
    Take,
}

impl Topic {
    /// The reason that a word of this topic is left out for, and the action for each [`Place`].
    #[rustfmt::skip]
    fn rule(self) -> (Reason, [Action; 6]) {
        use Action::*;
        match self {
            //                                                   label column type sentence heading enclosing
            Self::OtherHash        => (Reason::NotFile,          [Omit, Omit, Omit, Omit, Warn, Omit]),
            Self::Section          => (Reason::NotFile,          [Omit, Omit, Omit, Hash, Hash, Warn]),
            Self::Part             => (Reason::NotFile,          [Omit, Omit, Omit, Hash, Hash, Warn]),
            Self::Thumbprint       => (Reason::Certificate,      [Omit, Omit, Omit, Omit, Warn, Warn]),
            Self::Certificate      => (Reason::Certificate,      [Omit, Omit, Omit, Warn, Warn, Warn]),
            Self::Fingerprint      => (Reason::Certificate,      [Warn, Weak, Omit, Warn, Warn, Take]),
            Self::Wallet           => (Reason::Wallet,           [Omit, Omit, Omit, Bare, Bare, Bare]),
            Self::UnknownAlgorithm => (Reason::UnknownAlgorithm, [Warn, Warn, Warn, Warn, Bare, Take]),
            Self::Secret           => (Reason::Key,              [Omit, Omit, Omit, Omit, Flag, Take]),
            Self::Key              => (Reason::Key,              [Omit, Weak, Omit, Flag, Flag, Take]),
            Self::Identifier       => (Reason::Identifier,       [Omit, Omit, Omit, Flag, Flag, Take]),
            Self::Pattern          => (Reason::Pattern,          [Omit, Omit, Omit, Flag, Flag, Take]),
            Self::FileName         => (Reason::Name,             [Omit, Omit, Omit, Take, Take, Take]),
            Self::NameLike         => (Reason::Name,             [Take, Omit, Omit, Take, Take, Take]),
            Self::File             => (Reason::Name,             [Take, Weak, Take, Take, Take, Take]),
            Self::Link             => (Reason::Url,              [Take, Omit, Omit, Take, Take, Take]),
            Self::Note             => (Reason::Note,             [Take, Warn, Warn, Take, Take, Take]),
        }
    }
}

impl Name {
    /// What this name says of a word, from `place`.
    #[inline]
    pub fn evidence(&self, place: Place) -> Evidence {
        let topic = match self.meaning {
            Meaning::Algorithm(algorithm) => return Evidence::Named(algorithm),
            Meaning::Digest => return Evidence::Digest,
            Meaning::Other(topic) => topic,
            _ => return Evidence::Open,
        };
        let (reason, actions) = topic.rule();
        match actions[place as usize] {
            Action::Omit | Action::Weak => Evidence::Not(reason),
            Action::Warn => Evidence::Guess(reason),
            Action::Bare if self.exact => Evidence::Guess(reason),
            Action::Hash if self.of_hashes => Evidence::Guess(reason),
            Action::Flag => Evidence::Suspect,
            _ => Evidence::Open,
        }
    }

    /// Whether a column of this name has the digests if no other does, as in `key,value`.
    pub fn is_weak_column(&self) -> bool {
        let action = |topic: Topic| topic.rule().1[Place::Column as usize];
        self.exact && matches!(self.topic().map(action), Some(Action::Weak))
    }
}
