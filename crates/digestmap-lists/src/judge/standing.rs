//! Whether the publisher of a STIX or MISP record still stands behind it.
//!
//! Other lists have such marks too, and mean something else: a file that is `deleted` from a disk, or signed
//! with a `revoked` certificate, is still listed. So a mark counts only in a record of the right kind.

use digestmap_support::attributes::parse_time;

use crate::{Options, Reason};

/// What a member or a column says of its record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Revoked,
    Deleted,
    ToIds,
    ValidUntil,
    /// The types of a STIX indicator, of which `benign` is one.
    Types,
    /// Only a record of STIX has such a member, or only one of MISP.
    Stix,
    Misp,
    /// The record's own identifier, which at VirusTotal is a file's digest.
    Id,
    /// Amcache's SHA-1 of a file, if it starts with four zeros.
    FileId,
}

impl Mark {
    /// The mark of a name, which is given as its letters in lower case.
    pub fn of(plain: &str) -> Option<Self> {
        Some(match plain {
            "revoked" => Self::Revoked,
            "deleted" => Self::Deleted,
            "toids" => Self::ToIds,
            "validuntil" => Self::ValidUntil,
            "indicatortypes" | "labels" => Self::Types,
            "pattern" | "specversion" => Self::Stix,
            "attribute" | "metacategory" | "objectrelation" => Self::Misp,
            "id" => Self::Id,
            "fileid" | "driverid" => Self::FileId,
            _ => return None,
        })
    }
}

/// The marks of one record so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Standing {
    is_stix: bool,
    pub is_misp: bool,
    /// Whether it is withdrawn if it is STIX, and whether it is if it is MISP.
    by_stix: bool,
    by_misp: bool,
}

impl Standing {
    pub fn add(&mut self, mark: Mark, text: &[u8], options: &Options) {
        let is = |words: [&str; 2]| words.iter().any(|it| text.eq_ignore_ascii_case(it.as_bytes()));
        let until = || parse_time(str::from_utf8(text).ok()?);
        match (mark, options.active_on) {
            (Mark::Revoked, _) => self.by_stix |= is(["true", "1"]),
            (Mark::Deleted, _) => self.by_misp |= is(["true", "1"]),
            (Mark::Types, Some(_)) => self.by_stix |= text == b"benign",
            (Mark::ValidUntil, Some(now)) => self.by_stix |= until().is_some_and(|end| end <= now),
            (Mark::ToIds, Some(_)) => self.by_misp |= is(["false", "0"]),
            _ => {}
        }
        // A STIX identifier is a type, two dashes and a UUID.
        let is_id = mark == Mark::Id && text.len() > 38 && text[..text.len() - 36].ends_with(b"--");
        self.is_stix |= mark == Mark::Stix || is_id;
        self.is_misp |= matches!(mark, Mark::Misp | Mark::ToIds);
    }

    /// `has_indicator` is whether the record has a type and a value, as MISP's attributes do.
    #[inline]
    pub fn is_withdrawn(self, has_indicator: bool, options: &Options) -> bool {
        (self.is_stix && self.by_stix || (self.is_misp || has_indicator) && self.by_misp)
            && !options.takes(Reason::Withdrawn)
    }
}
