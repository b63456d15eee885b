//! What a column's name, a key, a type, a label or a heading says about the words under it.

use std::ops::Range;
use std::sync::LazyLock;

use digestmap::{Algorithm, ValueKind};
use hashbrown::HashMap;

pub(crate) use super::vocabulary::Grip;
use super::vocabulary::{self as words, DENIALS};
use crate::bytes::trim;
use crate::options::Options;
use crate::reason::Reason;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sense {
    /// Digests of this algorithm.
    Algorithm(Algorithm),
    /// Digests, of whatever algorithm their length or a type says.
    Digest,
    /// Words that may look like digests without listing a file.
    Not(Reason, Grip),
    /// Says what the row's value is, which may be no digest at all.
    Type,
    /// Says which algorithm the row's digest is of.
    AlgorithmName,
    /// An indicator of any type.
    Value,
    Open,
}

/// A name, and all that follows from it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub sense: Sense,
    /// Whether each of its words is known: `SHA-256 hash`, but not `payload hash`.
    pub exact: bool,
    /// Whether it mentions hashes or an algorithm anywhere.
    pub of_hashes: bool,
    /// Whether the user chose it for keys.
    pub chosen: bool,
    /// How good a value column it is, lowest first.
    pub value_rank: Option<u8>,
}

impl Name {
    pub const OPEN: Self = Self::of(Sense::Open, false);
    pub const DIGEST: Self = Self::of(Sense::Digest, true);

    const fn of(sense: Sense, exact: bool) -> Self {
        Self { sense, exact, of_hashes: false, chosen: false, value_rank: None }
    }

    /// `position` counts a table's columns from 0.
    pub fn new(name: &[u8], position: Option<usize>, options: &Options) -> Self {
        let is = |wanted: &String| matches(wanted, name, position);
        // MISP's composite types: a file name, a bar, then the digest.
        let phrase = Phrase::new(match name {
            b"malware-sample" => b"md5",
            _ => name.strip_prefix(b"filename|").unwrap_or(name),
        });
        let rank = |list: &str| list.split(' ').position(|word| word == phrase.plain);
        let value_rank = match (&options.value_column, options.values) {
            (Some(column), _) => is(column).then_some(0),
            (None, Some(ValueKind::Label)) => rank(words::LABELS),
            (None, Some(_)) => rank(words::COUNTS),
            (None, None) => None,
        };
        Self {
            chosen: options.columns.iter().any(is),
            value_rank: value_rank.map(|rank| rank as u8),
            of_hashes: ["md5", "sha", "hash", "checksum", "digest"]
                .iter()
                .any(|w| phrase.plain.contains(w)),
            ..phrase.meaning(options)
        }
    }

    /// Whether it says that the words under it are file digests.
    pub fn lists(&self) -> bool {
        matches!(self.sense, Sense::Algorithm(_) | Sense::Digest)
    }
}

/// Whether a column is the one that the user `wanted`, by name or by number.
pub(crate) fn matches(wanted: &str, name: &[u8], position: Option<usize>) -> bool {
    match (wanted.parse::<usize>(), position) {
        (Ok(number), Some(position)) => number == position + 1,
        _ => trim(name).eq_ignore_ascii_case(wanted.trim().as_bytes()),
    }
}

/// The vocabulary's lists, split once.
struct Lists {
    denials: HashMap<&'static str, (Reason, Grip)>,
    /// Each with whether it must be written as one word.
    strong: Vec<(&'static str, Reason, bool)>,
    algorithms: Vec<(&'static str, Algorithm)>,
    fillers: Vec<(&'static str, bool)>,
}

static LISTS: LazyLock<Lists> = LazyLock::new(|| {
    let flagged = |list: &'static str, flag| list.split(' ').map(move |word| (word, flag));
    let denials = || {
        DENIALS.iter().flat_map(|&(reason, grip, list)| {
            list.split(' ').map(move |word| (word, (reason, grip)))
        })
    };
    let strong = denials()
        .filter(|(_, (_, grip))| *grip == Grip::Strong)
        .map(|(word, (reason, _))| (word, reason, false));
    Lists {
        denials: denials().collect(),
        strong: strong
            .chain(words::ONE_WORD.split(' ').map(|word| (word, Reason::NotFile, true)))
            .collect(),
        algorithms: words::ALGORITHMS
            .split(' ')
            .filter_map(|name| Some((name, name.parse().ok()?)))
            .collect(),
        fillers: flagged(words::DIGESTS, true).chain(flagged(words::FILLERS, false)).collect(),
    }
});

fn among(list: &str, word: &str) -> bool {
    word.len() <= 20 && list.contains(word) && list.split(' ').any(|known| known == word)
}

/// A name's letters and digits in lower case, and where its words start.
#[derive(Default)]
struct Phrase {
    plain: String,
    /// A bit for each position that follows a separator.
    gaps: u128,
    /// Those, and the humps of camel case.
    starts: u128,
    /// Those that follow a comma or an ampersand.
    commas: u128,
}

impl Phrase {
    /// What is longer is a sentence, which names nothing.
    const LONGEST: usize = 120;

    fn new(name: &[u8]) -> Self {
        let mut phrase = Self { gaps: 1, ..Self::default() };
        for (i, &byte) in name.iter().enumerate() {
            let bit = 1 << phrase.plain.len();
            if phrase.plain.len() > Self::LONGEST {
                return Self::default();
            } else if byte.is_ascii_alphanumeric() {
                let is_hump = !name[i.saturating_sub(1)].is_ascii_uppercase()
                    || name
                        .get(i + 1)
                        .is_some_and(|&next| next.is_ascii_lowercase() && next != b's');
                phrase.starts |= if byte.is_ascii_uppercase() && is_hump { bit } else { 0 };
                phrase.plain.push(char::from(byte.to_ascii_lowercase()));
            } else {
                phrase.gaps |= bit;
                phrase.commas |= if b",&".contains(&byte) { bit } else { 0 };
            }
        }
        phrase.gaps |= 1 << phrase.plain.len();
        phrase.starts |= phrase.gaps;
        phrase
    }

    fn is_start(&self, at: usize) -> bool {
        self.starts >> at & 1 == 1
    }

    /// The words between separators.
    fn words(&self, within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let starts = within.clone().filter(|at| self.gaps >> at & 1 == 1);
        starts.map(|at| at..at + 1 + (self.gaps >> (at + 1)).trailing_zeros() as usize)
    }

    fn meaning(&self, options: &Options) -> Name {
        let whole = match &*self.plain {
            "" => return Name::OPEN,
            "nt" => Some(Sense::Algorithm(Algorithm::NTLM)),
            "imp" => Some(Sense::Not(Reason::NotFile, Grip::Strong)),
            "file" => Some(Sense::Not(Reason::Name, Grip::Weak)),
            plain if among(words::TYPES, plain) => Some(Sense::Type),
            plain if among(words::ALGORITHM_NAMES, plain) => Some(Sense::AlgorithmName),
            plain if among(words::VALUES, plain) => Some(Sense::Value),
            _ => None,
        };
        if let Some(sense) = whole {
            return Name::of(sense, true);
        }
        // `Hashes and certificates` denies nothing: every part must.
        let (mut parts, mut start) = (Vec::new(), 0);
        for word in self.words(0..self.plain.len()).skip(1) {
            let joins = matches!(&self.plain[word.clone()], "and" | "or");
            if joins || self.commas >> word.start & 1 == 1 {
                parts.push(self.part(start..word.start, options));
                start = if joins { word.end } else { word.start };
            }
        }
        let last = self.part(start..self.plain.len(), options);
        parts.into_iter().fold(last, |last, part| match (last.sense, part.sense) {
            (Sense::Not(..), Sense::Not(..)) => last,
            _ if last.lists() || part.lists() => {
                Name::of(Sense::Digest, last.exact && part.exact && last.lists() && part.lists())
            }
            _ => Name::OPEN,
        })
    }

    /// In `samples signed with a certificate`, the subject is what precedes the preposition. In
    /// `SHA-1 of the certificate`, what precedes it names no subject.
    fn part(&self, within: Range<usize>, options: &Options) -> Name {
        let is_preposition =
            |word: &Range<usize>| among(words::PREPOSITIONS, &self.plain[word.clone()]);
        let Some(cut) = self.words(within.clone()).skip(1).find(is_preposition) else {
            return self.noun(within, options);
        };
        if let Some(&(reason, grip)) = LISTS.denials.get(&self.plain[within.clone()]) {
            return Name::of(Sense::Not(reason, grip), true);
        }
        let subject = self.noun(within.start..cut.start, options);
        if subject.exact && subject.lists() && matches!(&self.plain[cut.clone()], "of" | "for") {
            let object = self.part(cut.end..within.end, options);
            if matches!(object.sense, Sense::Not(reason, _) if reason.is_inherited()) {
                return object;
            }
        }
        Name { exact: false, ..subject }
    }

    /// The meaning of the last word that is not `hash`, an algorithm, a number or the like.
    fn noun(&self, within: Range<usize>, options: &Options) -> Name {
        let (listed, end) = self.strip(within.clone(), options);
        let text = &self.plain[within.start..end];
        if let Some((reason, exact)) = self.strong(within.clone(), end) {
            return Name::of(Sense::Not(reason, Grip::Strong), exact);
        }
        let is_fingerprint = self.plain[end..within.end].contains("fingerprint");
        if text.is_empty() {
            return match listed {
                _ if is_fingerprint && !self.plain.contains("file") => {
                    Name::of(Sense::Not(Reason::Certificate, Grip::Loose), true)
                }
                Some(sense) => Name::of(sense, true),
                None => Name::OPEN,
            };
        }
        let denial = |start: usize, end: usize| {
            let word = &self.plain[start..end];
            LISTS.denials.get(word).or_else(|| LISTS.denials.get(word.strip_suffix('s')?)).copied()
        };
        let starts = || (within.start..end).filter(|&at| self.is_start(at));
        if words::HARMLESS.split(' ').any(|word| text.ends_with(word)) {
            return Name::of(listed.unwrap_or(Sense::Open), false);
        }
        if let Some((at, (reason, grip))) = starts().find_map(|at| Some((at, denial(at, end)?))) {
            let exact = at == within.start;
            let grip = match (reason, grip) {
                // A password's hash is what some lists list, and a name's is not a name.
                (Reason::Key, _) if listed.is_some() && !is_fingerprint => Grip::Weak,
                (Reason::Name, _) if listed.is_some() => Grip::Field,
                (Reason::Identifier, _) if self.gaps >> at & 1 == 0 => Grip::Field,
                (Reason::Key, _) if !exact => Grip::Firm,
                _ => grip,
            };
            return Name::of(Sense::Not(reason, grip), exact);
        }
        // What is left is a guess from any of the words.
        let each = || self.words(within.start..end).map(|word| word.start..word.end.min(end));
        let sense = if text.ends_with("type") && listed.is_none() {
            Sense::Type
        } else if text.starts_with("parent") {
            Sense::Not(Reason::Column, Grip::Weak)
        } else if let Some(sense) = listed {
            sense
        } else if let Some(sense) = each().find_map(|word| self.strip(word, options).0) {
            if sense == Sense::Digest || self.plain.contains("sha") { Sense::Digest } else { sense }
        } else if text.ends_with("id") {
            Sense::Not(Reason::Identifier, Grip::Field)
        } else if text.contains("name") || text.contains("path") {
            Sense::Not(Reason::Name, Grip::Field)
        } else {
            let found = each().find_map(|word| denial(word.start, word.end));
            let found = found.filter(|(_, grip)| *grip == Grip::Field);
            found.map_or(Sense::Open, |(reason, grip)| Sense::Not(reason, grip))
        };
        Name::of(sense, false)
    }

    /// Takes fillers, algorithms and numbers off the end. Returns what they list, and the new end.
    fn strip(&self, within: Range<usize>, options: &Options) -> (Option<Sense>, usize) {
        let (mut listed, mut end, mut digits) = (None, within.end, 0);
        loop {
            let text = &self.plain[within.start..end];
            let declared =
                options.declared().filter(|&known| known != Algorithm::TEXT).find_map(|known| {
                    let name = known.name().replace('-', "");
                    (text.ends_with(&name) && self.is_start(end - name.len()))
                        .then_some((name.len(), known))
                });
            let known = LISTS.algorithms.iter().find(|(name, algorithm)| {
                ends_with(text, name)
                    && (Algorithm::STANDARD.contains(algorithm) || self.is_start(end - name.len()))
            });
            // `sha256s`, a plural.
            let is_plural = text
                .strip_suffix('s')
                .is_some_and(|text| text.ends_with(|c: char| c.is_ascii_digit()));
            if let Some((len, algorithm)) =
                declared.or(known.map(|(name, found)| (name.len(), *found)))
            {
                listed = Some(match listed {
                    // `BLAKE2b-128` is not BLAKE2b.
                    _ if digits >= 3 && algorithm.digest_len() > 20 => {
                        Sense::Not(Reason::UnknownAlgorithm, Grip::Strong)
                    }
                    Some(Sense::Algorithm(other)) if other != algorithm => Sense::Digest,
                    _ => Sense::Algorithm(algorithm),
                });
                end -= len;
            } else if let Some((word, lists)) = LISTS.fillers.iter().find(|(word, _)| {
                ends_with(text, word) && (*word != "sha" || self.is_start(end - word.len()))
            }) {
                listed = listed.or(lists.then_some(Sense::Digest));
                end -= word.len();
            } else if (is_plural || text.ends_with(|c: char| c.is_ascii_digit()))
                && !(2..=4).any(|len| {
                    text.get(text.len().wrapping_sub(len)..)
                        .is_some_and(|word| LISTS.denials.contains_key(word))
                })
            {
                (end, digits) = (end - 1, digits + 1);
                continue;
            } else {
                return (listed, end);
            }
            digits = 0;
        }
    }

    /// A strong word anywhere, and whether only fillers follow it. Those start at `fillers`.
    fn strong(&self, within: Range<usize>, fillers: usize) -> Option<(Reason, bool)> {
        within.clone().filter(|&at| self.is_start(at)).find_map(|at| {
            let rest = &self.plain[at..within.end];
            let (word, reason, _) = LISTS.strong.iter().find(|&&(word, _, is_one)| {
                let end = at + word.len();
                rest.as_bytes()[0] == word.as_bytes()[0]
                    && rest.starts_with(word)
                    && (end >= fillers
                        || self.is_start(end)
                        || self.plain[end..].starts_with(['s', 'e']))
                    && !(is_one && (at + 1..end).any(|inner| self.gaps >> inner & 1 == 1))
            })?;
            Some((*reason, at == within.start && at + word.len() + 2 >= fillers))
        })
    }
}

/// Most words are told apart by their last letter, with no call to compare the rest.
#[inline(always)]
fn ends_with(text: &str, word: &str) -> bool {
    text.as_bytes().last() == word.as_bytes().last() && text.ends_with(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_in_the_wild() {
        let (sha, not) = (Sense::Algorithm, Sense::Not);
        for (names, expected) in [
            ("MD5;md5_hash;FileHash-MD5;MD5 Hash Value;md5sum;malware-sample", sha(Algorithm::MD5)),
            ("SHA-1;HashSHA1;filename|sha1;file.hash.sha1;sha1s;PE SHA1", sha(Algorithm::SHA1)),
            ("sha256_hash;sha2_256;SHA 256;sha256digest;File type SHA256", sha(Algorithm::SHA256)),
            ("hash;V4Hash;Checksum;file_hash;hashes;hash2;Payload Hash;PayloadHash", Sense::Digest),
            ("MD5, SHA1;Hashes and certificates;Intel::FILE_HASH;checksumValue", Sense::Digest),
            (
                "imphash;filename|authentihash;ja3-fingerprint-md5;vhash;RichPEHeaderHash;PESHA1;Import hash",
                not(Reason::NotFile, Grip::Strong),
            ),
            ("x509-fingerprint-sha1;Thumbprint (SHA-1)", not(Reason::Certificate, Grip::Strong)),
            ("SHA-1 of the certificate;Intel::CERT_HASH", not(Reason::Certificate, Grip::Firm)),
            ("Cryptographic keys;Static key for strings", not(Reason::Key, Grip::Firm)),
            ("file_name;Original filename", not(Reason::Name, Grip::Firm)),
            ("BLAKE2b-128", not(Reason::UnknownAlgorithm, Grip::Strong)),
            (
                "size;sample;sum;IcedID;Key logger;Documents with macros;Files signed with a certificate",
                Sense::Open,
            ),
        ] {
            for name in names.split(';') {
                let found = Name::new(name.as_bytes(), None, &Options::default());
                assert_eq!(found.sense, expected, "{name}");
            }
        }
    }

    #[test]
    fn every_algorithm_in_the_table_is_known() {
        assert_eq!(LISTS.algorithms.len(), words::ALGORITHMS.split(' ').count());
    }
}
