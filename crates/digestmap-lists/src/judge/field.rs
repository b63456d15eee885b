//! A *field* is a column of a table, or a member of a JSON object or an XML element.

use digestmap::Algorithm;

use super::{Evidence, Meaning, Name, Place, Topic};
use crate::bytes::is_number;
use crate::{Options, Reason};

/// What a field holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Field {
    pub evidence: Evidence,
    /// Whether a digest is expected, so that even a few hex digits are a damaged one.
    pub strict: bool,
    /// Whether it holds indicators of any type, so that the row's type decides what each is.
    pub is_value: bool,
}

impl Field {
    pub const fn new(evidence: Evidence) -> Self {
        Self { evidence, strict: false, is_value: false }
    }

    pub const fn strict(evidence: Evidence) -> Self {
        Self { evidence, strict: true, is_value: false }
    }

    /// The field called `name`. `is_alone` says that no other field has digests.
    #[inline(always)]
    pub fn of(name: &Name, is_alone: bool, options: &Options) -> Self {
        let is_value = name.meaning == Meaning::Value;
        let evidence = name.evidence(Place::Column);
        if !options.columns.is_empty() {
            // An algorithm that the user declared outranks the name of the column that they chose.
            return match evidence.algorithm().filter(|&named| options.wants(named)) {
                _ if !name.chosen => Self::new(Evidence::Not(Reason::Column)),
                Some(named) => Self::strict(Evidence::Exactly(named)),
                None => Self { evidence: Evidence::Digest, strict: !is_value, is_value },
            };
        }
        let evidence = match evidence {
            Evidence::Named(named) if name.exact && options.prefers(named) => {
                Evidence::Exactly(named)
            }
            Evidence::Not(_) if is_alone && name.is_weak_column() => Evidence::Open,
            Evidence::Open if !is_alone => Evidence::Unnamed,
            evidence => evidence,
        };
        Self { evidence, strict: name.is_exact_digest(), is_value }
    }

    /// The field called `name` in a report, where a note is text like any other, and only a near
    /// miss of a digest is damage.
    pub fn in_report(name: &Name, options: &Options) -> Self {
        if !options.columns.is_empty() {
            return Self::of(name, true, options);
        }
        let place =
            if name.topic() == Some(Topic::NameLike) { Place::Column } else { Place::Label };
        Self { is_value: name.meaning == Meaning::Value, ..Self::new(name.evidence(place)) }
    }

    /// What a row's type says of its key. The type is `text`, which means `name`, and it stands in a
    /// field whose own name means `role`.
    pub fn of_type(role: Meaning, text: &[u8], name: &Name) -> Self {
        let evidence = match (role, name.evidence(Place::RowType)) {
            (Meaning::Type, evidence) => evidence,
            _ if text == Algorithm::TEXT.name().as_bytes() => Evidence::Exactly(Algorithm::TEXT),
            (_, Evidence::Named(named)) => Evidence::Exactly(named),
            (_, Evidence::Open) if !text.is_empty() && !is_number(text) => {
                Evidence::Guess(Reason::UnknownAlgorithm)
            }
            (_, evidence) => evidence,
        };
        Self { strict: name.exact && evidence.algorithm().is_some(), ..Self::new(evidence) }
    }

    /// This field, in a row of `row_type`. The type decides for a `value` field. For a `hash` field
    /// it decides only if it names a hash: a row of the type `url` has the digest of what was served.
    #[inline]
    pub fn in_row_of(self, row_type: Self) -> Self {
        let names_hash = row_type.evidence.says_digest()
            || row_type.evidence.reason().is_some_and(Reason::is_of_other_hashes);
        if self.is_value || self.evidence == Evidence::Digest && names_hash {
            Self { evidence: row_type.evidence, strict: row_type.strict || self.strict, ..self }
        } else {
            self
        }
    }

    /// This field, in a row whose indicator is no digest. A note there tells of a file that the row
    /// does not list otherwise, such as the sample that a domain served.
    pub fn beside_other_indicator(self) -> Self {
        if self.evidence == Evidence::Guess(Reason::Note) {
            Self::new(Evidence::Open)
        } else {
            self
        }
    }

    /// In a record that `is_withdrawn`, a word that is no digest keeps its own reason.
    #[inline(always)]
    pub fn withdraw_if(&mut self, is_withdrawn: bool) {
        if is_withdrawn && !self.evidence.leaves_out() {
            *self = Self::new(Evidence::Not(Reason::Withdrawn));
        }
    }

    /// This field, within an object of which a name has given the evidence `outer`.
    #[inline(always)]
    pub fn within(self, outer: Evidence) -> Self {
        if outer.leaves_out() { Self::new(outer.or_nearer(self.evidence)) } else { self }
    }
}
