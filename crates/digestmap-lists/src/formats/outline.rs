//! The headings and the indented keys that a line of a report stands under.

use crate::bytes::{contains, skip, skip_back};
use crate::judge::claim::Claim;
use crate::judge::names::{Name, Sense};
use crate::judge::verdict::Judge;
use crate::judge::words::has_hex;
use crate::reason::Reason;

/// A longer line is a paragraph, and a heading has fewer words.
const LONGEST: usize = 100;
const MOST_WORDS: usize = 8;

#[derive(Default)]
pub(crate) struct Outline {
    /// The latest line with no digest. It is judged only if a digest follows.
    heading: Vec<u8>,
    /// Whether it has markup, and so holds beyond a blank line.
    is_marked: bool,
    /// Whether a digest has followed it.
    is_used: bool,
    /// The enclosing `key:` lines that deny what is under them, with their indents.
    keys: Vec<(usize, Claim)>,
    /// The indent of the line above, if that was a key.
    open_key: Option<usize>,
}

/// What a line that may be a heading says of the digests under it.
pub(crate) fn claim_of(judge: &mut Judge<'_>, line: &[u8]) -> Claim {
    if line.is_empty() {
        return Claim::Open;
    }
    let text = skip_back(skip(line, b"#=.*-/[{\" "), b":*=#]\" ");
    let is_pair =
        has_hex(text) || text.iter().any(|byte| b"=\\\"".contains(byte)) || contains(text, b": ");
    let is_file = !text.contains(&b' ') && text.iter().any(|byte| b"./".contains(byte));
    if is_pair || is_file || text.split(|&byte| byte == b' ').count() > MOST_WORDS {
        return Claim::Open;
    }
    // `Sections:` is a key, where `Section 2` is any heading.
    let name = judge.name(text);
    Claim::of_heading(&Name {
        of_hashes: name.of_hashes || name.exact && line.ends_with(b"s:"),
        ..name
    })
}

impl Outline {
    pub fn blank_line(&mut self) {
        if self.is_used && !self.is_marked {
            self.heading.clear();
        }
    }

    /// Leaves the keys that a line with this `indent` is no longer under.
    pub fn enter(&mut self, indent: usize) {
        // A key with lines indented under it is no heading for what follows those.
        if self.open_key.take().is_some_and(|key| indent > key) && self.keys.last().is_some() {
            self.heading.clear();
        }
        self.keys.retain(|&(key, _)| key < indent);
    }

    /// Takes note of a line with no digest.
    pub fn text_line(&mut self, judge: &mut Judge<'_>, text: &[u8], indent: usize) {
        if !text.iter().any(u8::is_ascii_alphanumeric)
            || text.starts_with(b"```")
            || text.starts_with(b"[source")
        {
            return;
        }
        let is_marked = matches!(text, [b'#' | b'=' | b'.', ..]);
        if text.ends_with(b":") && text.len() <= LONGEST {
            let indent = indent + text.len() - skip(text, b"- ").len();
            self.open_key = Some(indent);
            self.keys.extend(
                Some((indent, claim_of(judge, text))).filter(|(_, claim)| claim.denial().is_some()),
            );
        }
        // `SHA-1` right under `Certificates` only says which of their hashes follow.
        let is_detail = !self.is_used && !is_marked && text.len() <= 12 && {
            let name = judge.name(text);
            name.exact && matches!(name.sense, Sense::Algorithm(_)) && self.is_marked
        };
        if !is_detail || self.claim(judge).denial().is_none() {
            self.heading.clear();
            self.heading.extend_from_slice(if text.len() <= LONGEST { text } else { b"" });
            (self.is_marked, self.is_used) = (is_marked, false);
        }
    }

    /// Takes note of a line that lists or mentions a digest.
    pub fn digest_line(&mut self) {
        self.is_used = true;
    }

    /// What the headings say of the line in hand.
    pub fn claim(&self, judge: &mut Judge<'_>) -> Claim {
        self.keys.first().map_or_else(|| claim_of(judge, &self.heading), |(_, claim)| *claim)
    }

    /// What they say of a table's column that says `own` of itself.
    pub fn claim_of_column(&self, judge: &mut Judge<'_>, own: Claim) -> Claim {
        match self.claim(judge) {
            above if above.denial() == Some(Reason::NotFile) && own == Claim::Digest => above,
            _ => own,
        }
    }

    /// How often the heading mentions an algorithm.
    pub fn algorithms(&self) -> usize {
        self.heading
            .windows(3)
            .filter(|part| part.eq_ignore_ascii_case(b"md5") || part.eq_ignore_ascii_case(b"sha"))
            .count()
    }
}
