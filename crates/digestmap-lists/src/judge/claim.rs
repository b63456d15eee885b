//! What a word's surroundings say it is, from the names that a format found there.

use digestmap::Algorithm;

use super::names::{Grip, Name, Sense};
use crate::bytes::is_number;
use crate::options::Options;
use crate::reason::Reason;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Claim {
    /// A digest of this algorithm. Another length is damage.
    Exactly(Algorithm),
    /// The same, in a report: people mislabel, so the length has the last word.
    Named(Algorithm),
    /// A file's digest, of the algorithm that its length implies.
    Digest,
    /// Nothing says what it is, so it is taken.
    Open,
    /// Nothing says what it is, in a list whose pattern has no digest here.
    Misplaced,
    /// No file's digest.
    Not(Reason),
    /// Probably none.
    Doubt(Reason),
}

impl Claim {
    pub fn algorithm(self) -> Option<Algorithm> {
        match self {
            Self::Exactly(algorithm) | Self::Named(algorithm) => Some(algorithm),
            _ => None,
        }
    }

    pub fn denial(self) -> Option<Reason> {
        match self {
            Self::Not(reason) | Self::Doubt(reason) => Some(reason),
            _ => None,
        }
    }

    /// Whether something says that the word is a file's digest.
    pub fn lists(self) -> bool {
        matches!(self, Self::Exactly(_) | Self::Named(_) | Self::Digest)
    }

    /// The claim, unless the user has overruled its reason.
    #[inline]
    pub fn allowed(self, options: &Options) -> Self {
        match self {
            Self::Not(reason) | Self::Doubt(reason) if options.takes(reason) => Self::Open,
            _ => self,
        }
    }

    /// This claim of a cell or section, given what stands right beside the word.
    pub fn refined(self, near: Self) -> Self {
        match (self, near) {
            (_, Self::Open) | (Self::Not(_), _) => self,
            (_, Self::Not(_) | Self::Doubt(_)) => near,
            // These say only that nothing names the word, and now something does.
            (Self::Doubt(Reason::Column | Reason::Second), _) => near,
            (Self::Doubt(_), _) | (Self::Exactly(_) | Self::Named(_), Self::Digest) => self,
            _ => near,
        }
    }

    /// What a label says of the word that follows it: `imphash: D`, `key=D`.
    pub fn of_label(name: &Name) -> Self {
        match name.sense {
            Sense::Algorithm(algorithm) => Self::Named(algorithm),
            Sense::Digest => Self::Digest,
            Sense::Not(reason @ Reason::UnknownAlgorithm, _)
            | Sense::Not(reason @ Reason::Certificate, Grip::Loose) => Self::Doubt(reason),
            Sense::Not(reason, Grip::Strong | Grip::Firm | Grip::Loose) => Self::Not(reason),
            _ => Self::Open,
        }
    }

    /// What a heading, or the words before it in a sentence, say of a word. They may be about
    /// something else, so only a strong word is sure.
    pub fn of_heading(name: &Name) -> Self {
        match (Self::of_label(name), name.sense) {
            (Self::Not(reason), Sense::Not(_, Grip::Strong)) if name.exact => Self::Not(reason),
            // Fake wallets are files, and digests often stand under `File names`.
            (Self::Not(Reason::Wallet | Reason::Name), _) => Self::Open,
            (Self::Not(Reason::NotFile), Sense::Not(_, Grip::Firm)) if !name.of_hashes => {
                Self::Open
            }
            (Self::Not(reason), _) => Self::Doubt(reason),
            (claim, _) => claim,
        }
    }
}

/// What a column or member holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Field {
    pub claim: Claim,
    /// Whether a digest is expected, so that a mere stump of one is damage.
    pub strict: bool,
    /// Whether it holds indicators of any type, so that the row's type has the last word.
    pub is_value: bool,
}

impl Field {
    pub const fn new(claim: Claim) -> Self {
        Self { claim, strict: false, is_value: false }
    }

    pub const fn strict(claim: Claim) -> Self {
        Self { claim, strict: true, is_value: false }
    }

    /// By its name alone. `unnamed` is the claim where that says nothing.
    pub fn of(name: &Name, unnamed: Claim, options: &Options) -> Self {
        let is_value = name.sense == Sense::Value;
        if !options.columns.is_empty() {
            // A declared algorithm outranks the name of a column that the user chose.
            return match name.sense {
                _ if !name.chosen => Self::new(Claim::Not(Reason::Column)),
                Sense::Algorithm(named) if options.wants(named) => {
                    Self::strict(Claim::Exactly(named))
                }
                _ => Self { claim: Claim::Digest, strict: !is_value, is_value },
            };
        }
        let claim = match name.sense {
            Sense::Algorithm(named) if name.exact && options.prefers(named) => {
                Claim::Exactly(named)
            }
            Sense::Algorithm(named) => Claim::Named(named),
            Sense::Digest => Claim::Digest,
            Sense::Not(_, Grip::Loose | Grip::Weak) if unnamed == Claim::Open => unnamed,
            Sense::Not(why @ (Reason::Note | Reason::Column | Reason::UnknownAlgorithm), _) => {
                Claim::Doubt(why)
            }
            Sense::Not(reason, _) => Claim::Not(reason),
            _ => unnamed,
        };
        Self { claim, strict: name.exact && name.lists(), is_value }
    }

    /// By its name, in a report, where only a near miss is damage and a note is text like any other.
    pub fn in_report(name: &Name, options: &Options) -> Self {
        let claim = match name.sense {
            _ if !options.columns.is_empty() => return Self::of(name, Claim::Open, options),
            Sense::Not(Reason::Name | Reason::Identifier, Grip::Field) => {
                Self::of(name, Claim::Open, options).claim
            }
            _ => Claim::of_label(name),
        };
        Self { is_value: name.sense == Sense::Value, ..Self::new(claim) }
    }

    /// What a row's type says: `text`, called `name`, in a field of the sense `role`.
    pub fn of_type(role: Sense, text: &[u8], name: &Name) -> Self {
        let is_algorithm = role == Sense::AlgorithmName;
        let claim = match name.sense {
            _ if is_algorithm && text == Algorithm::TEXT.name().as_bytes() => {
                Claim::Exactly(Algorithm::TEXT)
            }
            Sense::Algorithm(named) if is_algorithm => Claim::Exactly(named),
            Sense::Algorithm(named) => Claim::Named(named),
            Sense::Digest => Claim::Digest,
            Sense::Not(_, Grip::Weak) => Claim::Open,
            Sense::Not(why @ (Reason::Note | Reason::UnknownAlgorithm), _) => Claim::Doubt(why),
            Sense::Not(reason, _) => Claim::Not(reason),
            _ if is_algorithm && !text.is_empty() && !is_number(text) => {
                Claim::Doubt(Reason::UnknownAlgorithm)
            }
            _ => Claim::Open,
        };
        Self { strict: name.exact && claim.algorithm().is_some(), ..Self::new(claim) }
    }

    /// This field, in a row whose type says `kind`.
    #[inline]
    pub fn typed(self, kind: Self) -> Self {
        let applies = match (self.claim, kind.claim) {
            (Claim::Not(_) | Claim::Exactly(_) | Claim::Named(_), _) => false,
            (Claim::Doubt(_) | Claim::Open, _) | (_, Claim::Open) => self.is_value,
            (_, Claim::Not(why) | Claim::Doubt(why)) => {
                self.is_value || why.is_inherited() || why == Reason::UnknownAlgorithm
            }
            _ => true,
        };
        if applies {
            Self { claim: kind.claim, strict: kind.strict || self.strict, ..self }
        } else {
            self
        }
    }

    /// This field, beside an indicator that is no digest. A note there tells of a file that the row
    /// does not list otherwise: the sample that a domain served.
    pub fn beside_other_indicator(self) -> Self {
        if self.claim == Claim::Doubt(Reason::Note) { Self::new(Claim::Open) } else { self }
    }
}
