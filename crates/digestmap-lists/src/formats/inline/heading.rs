//! What a line with no digest says of the digests under it.

use crate::bytes::{skip, skip_back, split_once};
use crate::judge::words::has_hex;
use crate::judge::{Evidence, Field, Judge, Meaning, Name, Place};

/// A line with more words is a sentence, which may be about anything.
const MOST_WORDS: usize = 8;

/// What `line` means as a heading. A `key: value` pair, a path or a sentence means nothing.
pub(crate) fn name(judge: &mut Judge<'_>, line: &[u8]) -> Name {
    let text = skip_back(skip(line, b"#=.*-/[{\" "), b":*=#]\" ");
    let is_pair = has_hex(text) || text.iter().any(|byte| b":=\\\"".contains(byte));
    if is_pair || text.split(|&byte| byte == b' ').count() > MOST_WORDS {
        return Name::OPEN;
    }
    // `Sections:` is a key in YAML, where `Section 2` is any heading.
    let name = judge.name(text).unless_file();
    Name { of_hashes: name.of_hashes || name.exact && line.ends_with(b"s:"), ..name }
}

/// What `line` says of the digests under it.
pub(crate) fn evidence(judge: &mut Judge<'_>, line: &[u8]) -> Evidence {
    // PowerShell gives each digest's algorithm on the line above: `Algorithm : RIPEMD160`.
    match split_once(line, b':').map(|(key, value)| (key, value.trim_ascii())) {
        Some((key, value @ [_, ..])) if judge.name(key).meaning == Meaning::AlgorithmName => {
            let named = Field::of_type(Meaning::AlgorithmName, value, &judge.name(value));
            named.evidence.algorithm().map_or(Evidence::Open, |_| named.evidence)
        }
        _ => name(judge, line).evidence(Place::Heading),
    }
}
