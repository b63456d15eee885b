//! What the name of a column, JSON key, type or tag says about the text under it.

use digestmap::Algorithm;

use crate::Options;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// Digests of this algorithm.
    Algorithm(Algorithm),
    /// Digests, of whatever algorithm their length or a type column says.
    Digest,
    /// Hashes that no file would match, such as import hashes.
    Foreign,
    /// Says what the row's value is, which may be no digest at all.
    Type,
    /// Says which algorithm the row's digest is of.
    AlgorithmName,
    /// An indicator of any type.
    Value,
    /// Names, notes and identifiers, which may look like digests without listing a file.
    Text,
    Unknown,
}

const FOREIGN: &[&str] = &[
    "imphash",
    "impfuzzy",
    "authentihash",
    "pehash",
    "telfhash",
    "tlsh",
    "ssdeep",
    "cdhash",
    "symhash",
    "dhashicon",
    "richheader",
    "ja3",
    "hassh",
    "lmhash",
    "hmac",
    "mactripledes",
];
const TYPES: &[&str] = &["type", "ioctype", "indicatortype", "attributetype", "observabletype"];
const ALGORITHM_NAMES: &[&str] =
    &["algorithm", "algo", "alg", "hashtype", "hashalgorithm", "hashalgo"];
const VALUES: &[&str] =
    &["value", "iocvalue", "ioc", "indicator", "indicatorvalue", "observable", "content"];
const TEXT_WITHIN: &[&str] = &[
    "name",
    "path",
    "comment",
    "description",
    "url",
    "parent",
    "section",
    "cert",
    "x509",
    "thumbprint",
    "serial",
    "uuid",
    "guid",
    "directory",
    "reference",
    "icon",
];
const TEXT: &[&str] =
    &["file", "note", "notes", "label", "title", "info", "tags", "signature", "text"];
/// Words that add nothing at either end of a name, longest first where one starts another.
const FILLERS: &[&str] = &[
    "hashes",
    "hash",
    "checksums",
    "checksum",
    "digests",
    "digest",
    "sums",
    "sum",
    "file",
    "sample",
    "value",
    "hex",
    "v3",
    "v4",
];

/// Natural value columns, best first.
const LABELS: &[&str] = &[
    "label",
    "signature",
    "malwareprintable",
    "malware",
    "malwarefamily",
    "family",
    "threat",
    "detection",
    "value",
    "filename",
    "name",
    "file",
    "path",
    "filepath",
    "description",
    "comment",
    "comments",
    "note",
    "title",
];
const COUNTS: &[&str] =
    &["count", "prevalence", "occurrences", "frequency", "timesseen", "seen", "hits", "value"];

/// A column's name, and all that follows from it.
#[derive(Clone, Copy)]
pub(crate) struct Name {
    pub role: Role,
    /// Whether the user chose it for keys.
    pub chosen: bool,
    /// How good a value column it is, lowest first.
    pub value_rank: Option<usize>,
    /// Whether an algorithm's name is part of it.
    pub mentions_algorithm: bool,
}

impl Name {
    /// `position` counts from 0, and is `None` for a JSON key.
    pub fn new(name: &[u8], position: Option<usize>, options: &Options) -> Self {
        let is = |wanted: &String| matches(wanted, name, position);
        let plain = plain(name);
        let value_rank = match (&options.value_column, options.values) {
            (Some(column), _) => is(column).then_some(0),
            (None, Some(digestmap::ValueKind::Label)) => {
                LABELS.iter().position(|label| *label == plain)
            }
            (None, Some(_)) => COUNTS.iter().position(|count| *count == plain),
            (None, None) => None,
        };
        let mentions_algorithm =
            ["md5", "sha1", "sha2", "sha512"].iter().any(|word| plain.contains(word));
        Self {
            role: role(name, options),
            chosen: options.columns.iter().any(is),
            value_rank,
            mentions_algorithm,
        }
    }
}

/// Whether a column is the one that the user `wanted`, by name or by number.
pub(crate) fn matches(wanted: &str, name: &[u8], position: Option<usize>) -> bool {
    match (wanted.parse::<usize>(), position) {
        (Ok(number), Some(position)) => number == position + 1,
        _ => crate::token::trim(name).eq_ignore_ascii_case(wanted.trim().as_bytes()),
    }
}

/// Only the letters and digits, in lower case.
fn plain(name: &[u8]) -> String {
    name.iter()
        .filter(|byte| byte.is_ascii_alphanumeric())
        .map(|byte| char::from(byte.to_ascii_lowercase()))
        .collect()
}

pub(crate) fn role(name: &[u8], options: &Options) -> Role {
    const LONGEST: usize = 64;
    if name.is_empty() || name.len() > LONGEST {
        return Role::Unknown;
    }
    // MISP's composite types: a file name, a bar, then the digest.
    let name = name.strip_prefix(b"filename|").unwrap_or(if name == b"malware-sample" {
        b"md5"
    } else {
        name
    });
    let plain = plain(name);
    let among = |list: &[&str]| list.contains(&&*plain);
    let within = |list: &[&str]| list.iter().any(|word| plain.contains(word));
    if within(FOREIGN) || plain == "vhash" {
        return Role::Foreign;
    }
    let exact = [
        (TYPES, Role::Type),
        (ALGORITHM_NAMES, Role::AlgorithmName),
        (VALUES, Role::Value),
        (TEXT, Role::Text),
    ];
    if let Some((_, role)) = exact.iter().find(|(list, _)| among(list)) {
        return *role;
    }
    let mut core = &*plain;
    loop {
        if let Some(algorithm) =
            algorithm(core, options).or_else(|| algorithm(core.strip_suffix('s')?, options))
        {
            return Role::Algorithm(algorithm);
        }
        match FILLERS.iter().find_map(|word| core.strip_prefix(word).or(core.strip_suffix(word))) {
            Some(rest) => core = rest,
            None => break,
        }
    }
    if core == "sha" || core.is_empty() && within(&["hash", "checksum", "digest"]) {
        Role::Digest
    } else if within(TEXT_WITHIN) || plain.ends_with("id") {
        Role::Text
    } else {
        Role::Unknown
    }
}

fn algorithm(name: &str, options: &Options) -> Option<Algorithm> {
    let declared = options.declared().find(|known| plain(known.name().as_bytes()) == name);
    declared.or_else(|| name.parse().ok()).filter(|&algorithm| algorithm != Algorithm::TEXT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_in_the_wild() {
        let sha = |algorithm| Role::Algorithm(algorithm);
        for (names, expected) in [
            ("MD5,md5_hash,FileHash-MD5,MD5 Hash Value,md5sum,malware-sample", sha(Algorithm::MD5)),
            ("SHA-1,HashSHA1,filename|sha1,file.hash.sha1,sha1s", sha(Algorithm::SHA1)),
            ("sha256_hash,sha2_256,SHA 256", sha(Algorithm::SHA256)),
            ("hash,V4Hash,Checksum,file_hash,hashes", Role::Digest),
            ("imphash,filename|authentihash,ja3-fingerprint-md5,vhash", Role::Foreign),
            ("file_name,hashset_id,parent_md5,x509-fingerprint-sha1,text,File", Role::Text),
            ("size,threat_type,sample,sum", Role::Unknown),
        ] {
            for name in names.split(',') {
                assert_eq!(role(name.as_bytes(), &Options::default()), expected, "{name}");
            }
        }
    }
}
