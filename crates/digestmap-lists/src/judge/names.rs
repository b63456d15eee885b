//! Finds what a name means: a column's header, a key, a row's type, a label or a heading.
//!
//! A name means what its last noun does, once fillers such as `hash` and `value` are taken off its
//! end. So `Certificate SHA-1 hash` is about certificates, and `SHA-1 hash` about files.

use std::ops::Range;
use std::sync::LazyLock;

use digestmap::{Algorithm, ValueKind};
use hashbrown::HashMap;

use super::Topic;
use super::standing::Mark;
use super::vocabulary::{self as words};
use crate::Options;
use crate::bytes::{after_last, trim};

// The tag is a whole word for speed, as that of `Evidence` is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u64)]
pub(crate) enum Meaning {
    /// Digests of this algorithm.
    Algorithm(Algorithm),
    /// Digests, of whatever algorithm their length or a type says.
    Digest,
    /// Something that may look like a digest, and is no file's.
    Other(Topic),
    /// Says what the row's value is, which may be no digest at all.
    Type,
    /// Says which algorithm the row's digest is of.
    AlgorithmName,
    /// An indicator of any type.
    Value,
    /// The vocabulary does not have it.
    Open,
}

/// A name, and all that follows from it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub meaning: Meaning,
    /// Whether each of its words is known: `SHA-256 hash`, but not `payload hash`.
    pub exact: bool,
    /// Whether it mentions hashes or an algorithm anywhere.
    pub of_hashes: bool,
    /// Whether it ends with a path or a file's name, such as `tests/ca.cert`.
    pub is_file: bool,
    /// Whether it is one of the [`words::COLLECTIONS`].
    pub is_collection: bool,
    /// Whether the user chose it with `--column`.
    pub chosen: bool,
    /// Its rank as the column that gives values. The lowest is best.
    pub value_rank: Option<u8>,
    /// What it says of its whole record.
    pub mark: Option<Mark>,
}

impl Name {
    pub const OPEN: Self = Self::of(Meaning::Open, false);
    pub const DIGEST: Self = Self::of(Meaning::Digest, true);

    pub const fn of(meaning: Meaning, exact: bool) -> Self {
        Self {
            meaning,
            exact,
            of_hashes: false,
            is_file: false,
            is_collection: false,
            chosen: false,
            value_rank: None,
            mark: None,
        }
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
            mark: Mark::of(&phrase.plain),
            is_file: ends_with_file(name, options),
            is_collection: among(words::COLLECTIONS, &phrase.plain),
            ..phrase.meaning(options)
        }
    }

    /// Whether it says that the words under it are files' digests.
    pub fn says_digest(&self) -> bool {
        matches!(self.meaning, Meaning::Algorithm(_) | Meaning::Digest)
    }

    /// Whether it says that and nothing else, as `SHA-256 hash` does.
    pub fn is_exact_digest(&self) -> bool {
        self.exact && self.says_digest()
    }

    pub fn topic(&self) -> Option<Topic> {
        if let Meaning::Other(topic) = self.meaning { Some(topic) } else { None }
    }

    /// Whether it has one of the words that count [anywhere](words::ANYWHERE) in a name.
    pub fn is_unmistakable(&self) -> bool {
        matches!(self.topic(), Some(Topic::OtherHash | Topic::Thumbprint | Topic::Secret))
    }

    /// This name, in a place where a file's name can stand too. A file's name means nothing.
    #[inline(always)]
    pub fn unless_file(self) -> Self {
        if self.is_file { Self { meaning: Meaning::Open, exact: false, ..self } } else { self }
    }
}

/// Whether the last word of `name` is a path, a package or a file. Schemas have slashes and dots too,
/// but only before words that are about hashes or names: `JA3/JA3S`, `pe.imphash`, `file.name`.
fn ends_with_file(name: &[u8], options: &Options) -> bool {
    let word = after_last(trim(name), |byte| byte == b' ');
    let meaning = |part: &[u8]| Phrase::new(part).meaning(options);
    let is_hash = |part: Name| part.is_exact_digest() || part.exact && part.is_unmistakable();
    if word.iter().any(|byte| b"/\\@".contains(byte)) {
        return word.contains(&b'@') || !word.split(|&byte| byte == b'/').map(meaning).all(is_hash);
    }
    let extension = after_last(word, |byte| byte == b'.');
    let is_schema = |last: Name| is_hash(last) || last.topic() == Some(Topic::FileName);
    (1..word.len()).contains(&extension.len()) && !is_schema(meaning(extension))
}

/// Whether a column is the one that the user `wanted`, by name or by number.
pub(crate) fn matches(wanted: &str, name: &[u8], position: Option<usize>) -> bool {
    match (wanted.parse::<usize>(), position) {
        (Ok(number), Some(position)) => number == position + 1,
        _ => trim(name).eq_ignore_ascii_case(wanted.trim().as_bytes()),
    }
}

/// The vocabulary, split into words once.
struct Lists {
    topics: HashMap<&'static str, Topic>,
    /// The flag says that the word may have no separator in it.
    anywhere: Vec<(&'static str, Topic, bool)>,
    algorithms: Vec<(&'static str, Algorithm)>,
    /// The flag says that the word stands for a digest.
    fillers: Vec<(&'static str, bool)>,
}

static LISTS: LazyLock<Lists> = LazyLock::new(|| {
    let flagged = |list: &'static str, flag| list.split(' ').map(move |word| (word, flag));
    let each = |table: &'static [(Topic, &'static str)]| {
        table.iter().flat_map(|&(topic, list)| list.split(' ').map(move |word| (word, topic)))
    };
    let one_word = words::ONE_WORD.split(' ').map(|word| (word, Topic::OtherHash, true));
    let anywhere = each(words::ANYWHERE).map(|(word, topic)| (word, topic, false));
    Lists {
        topics: each(words::ANYWHERE).chain(each(words::LAST_NOUNS)).collect(),
        anywhere: anywhere.chain(one_word).collect(),
        algorithms: words::ALGORITHMS
            .split(' ')
            .filter_map(|name| Some((name, name.parse().ok()?)))
            .collect(),
        fillers: flagged(words::DIGESTS, true).chain(flagged(words::FILLERS, false)).collect(),
    }
});

fn among(list: &str, word: &str) -> bool {
    list.contains(word) && list.split(' ').any(|known| known == word)
}

/// A name's letters and digits in lower case, and where its words start.
#[derive(Default)]
struct Phrase {
    plain: String,
    /// A bit for each position that follows a separator.
    gaps: u128,
    /// A bit for each position where a word starts: after a separator, or at the `N` of `fileName`.
    starts: u128,
    /// A bit for each position that follows a comma or an ampersand.
    commas: u128,
}

impl Phrase {
    /// Longer text is a sentence, which names nothing. This also keeps each position within a `u128`.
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
            "nt" => Some(Meaning::Algorithm(Algorithm::NTLM)),
            // Sigcheck's imphash, Go's hash of a module's listing, and Windows' digest credentials.
            "imp" | "h1" | "wdigest" => Some(Meaning::Other(Topic::OtherHash)),
            "file" => Some(Meaning::Other(Topic::File)),
            plain if among(words::TYPES, plain) => Some(Meaning::Type),
            plain if among(words::ALGORITHM_NAMES, plain) => Some(Meaning::AlgorithmName),
            plain if among(words::VALUES, plain) => Some(Meaning::Value),
            _ => None,
        };
        if let Some(meaning) = whole {
            return Name::of(meaning, true);
        }
        // `Hashes and certificates` may head files' digests. A joined name leaves words out only if
        // each of its parts does.
        let (mut parts, mut start) = (Vec::new(), 0);
        for word in self.words(0..self.plain.len()).skip(1) {
            let joins = matches!(&self.plain[word.clone()], "and" | "or");
            if joins || self.commas >> word.start & 1 == 1 {
                parts.push(self.part(start..word.start, options));
                start = if joins { word.end } else { word.start };
            }
        }
        let last = self.part(start..self.plain.len(), options);
        parts.into_iter().fold(last, |last, part| match (last.meaning, part.meaning) {
            (Meaning::Other(_), Meaning::Other(_)) => last,
            _ if last.says_digest() || part.says_digest() => {
                Name::of(Meaning::Digest, last.is_exact_digest() && part.is_exact_digest())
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
        if let Some(&topic) = LISTS.topics.get(&self.plain[within.clone()]) {
            return Name::of(Meaning::Other(topic), true);
        }
        let subject = self.noun(within.start..cut.start, options);
        if subject.exact
            && subject.says_digest()
            && matches!(&self.plain[cut.clone()], "of" | "for")
        {
            let object = self.part(cut.end..within.end, options);
            if object.is_unmistakable()
                || matches!(object.topic(), Some(Topic::Section | Topic::Part | Topic::Certificate))
            {
                return object;
            }
        }
        Name { exact: false, ..subject }
    }

    /// The meaning of the last word that is not `hash`, an algorithm, a number or the like.
    fn noun(&self, within: Range<usize>, options: &Options) -> Name {
        let (listed, end) = self.strip(within.clone(), options);
        let text = &self.plain[within.start..end];
        if let Some((topic, exact)) = self.unmistakable_word(within.clone(), end) {
            return Name::of(Meaning::Other(topic), exact);
        }
        let is_fingerprint = self.plain[end..within.end].contains("fingerprint");
        if text.is_empty() && is_fingerprint && !self.plain.contains("file") {
            return Name::of(Meaning::Other(Topic::Fingerprint), true);
        } else if text.is_empty()
            || words::FALSE_FRIENDS.split(' ').any(|word| text.ends_with(word))
        {
            return Name::of(listed.unwrap_or(Meaning::Open), text.is_empty() && listed.is_some());
        }
        let topic_from = |start: usize| {
            let word = &self.plain[start..end];
            LISTS.topics.get(word).or_else(|| LISTS.topics.get(word.strip_suffix('s')?)).copied()
        };
        let mut starts = (within.start..end).filter(|&at| self.is_start(at));
        let meaning = match (starts.find_map(|at| Some((at, topic_from(at)?))), listed) {
            // Password hashes are what some lists are for.
            (Some((_, Topic::Key)), Some(listed)) if !is_fingerprint => listed,
            (Some((_, Topic::FileName)), Some(_)) => Meaning::Other(Topic::NameLike),
            (Some((at, topic)), _) => return Name::of(Meaning::Other(topic), at == within.start),
            (None, Some(listed)) => listed,
            (None, None) if text.ends_with("type") => Meaning::Type,
            (None, None) => self.any_word(within.start..end, options),
        };
        Name::of(meaning, false)
    }

    /// The meaning of a name whose last noun is unknown, such as `sha256_of_payload`.
    fn any_word(&self, within: Range<usize>, options: &Options) -> Meaning {
        let text = &self.plain[within.clone()];
        let mut each = self.words(within.clone()).map(|word| word.start..word.end.min(within.end));
        match each.find_map(|word| self.strip(word, options).0) {
            Some(_) if text.contains("sha") => Meaning::Digest,
            Some(meaning) => meaning,
            None if text.contains("name") || text.contains("path") => {
                Meaning::Other(Topic::NameLike)
            }
            None => Meaning::Open,
        }
    }

    /// Takes fillers, algorithms and numbers off the end. Returns what those mean, and the new end.
    fn strip(&self, within: Range<usize>, options: &Options) -> (Option<Meaning>, usize) {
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
                        Meaning::Other(Topic::UnknownAlgorithm)
                    }
                    Some(Meaning::Algorithm(other)) if other != algorithm => Meaning::Digest,
                    _ => Meaning::Algorithm(algorithm),
                });
                end -= len;
            } else if let Some((word, lists)) = LISTS.fillers.iter().find(|(word, _)| {
                ends_with(text, word) && (*word != "sha" || self.is_start(end - word.len()))
            }) {
                listed = listed.or(lists.then_some(Meaning::Digest));
                end -= word.len();
            } else if (is_plural || text.ends_with(|c: char| c.is_ascii_digit()))
                && !(2..=4).any(|len| {
                    text.get(text.len().wrapping_sub(len)..)
                        .is_some_and(|word| LISTS.topics.contains_key(word))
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

    /// The topic of a word that counts anywhere, and whether it is the whole name up to `fillers`.
    fn unmistakable_word(&self, within: Range<usize>, fillers: usize) -> Option<(Topic, bool)> {
        within.clone().filter(|&at| self.is_start(at)).find_map(|at| {
            let rest = &self.plain[at..within.end];
            let (word, topic, _) = LISTS.anywhere.iter().find(|&&(word, _, is_one)| {
                let end = at + word.len();
                rest.as_bytes()[0] == word.as_bytes()[0]
                    && rest.starts_with(word)
                    && (end >= fillers
                        || self.is_start(end)
                        || self.plain[end..].starts_with(['s', 'e']))
                    && !(is_one && (at + 1..end).any(|inner| self.gaps >> inner & 1 == 1))
            })?;
            Some((*topic, at == within.start && at + word.len() + 2 >= fillers))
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
    fn every_algorithm_in_the_table_is_known() {
        assert_eq!(LISTS.algorithms.len(), words::ALGORITHMS.split(' ').count());
    }
}
