//! The heading and the indented keys that a line of a report stands under.

use crate::bytes::{contains, head, skip};
use crate::formats::inline::heading;
use crate::judge::{Evidence, Judge, Meaning, Name, Place};

/// A longer line is a paragraph.
const LONGEST_HEADING: usize = 100;

#[derive(Default)]
pub(crate) struct Outline {
    /// The latest line with no digest. It is judged only if a digest follows.
    heading: Vec<u8>,
    /// Whether it has markup such as `##`, and so holds beyond a blank line.
    is_marked: bool,
    /// Whether a digest has followed it.
    is_used: bool,
    /// The `key:` lines that enclose the current one, with their indents.
    keys: Vec<(usize, Name)>,
    /// The indent of the line above, if that was a key.
    open_key: Option<usize>,
    /// Whether the lines so far are a record of `key: value` pairs.
    in_record: bool,
}

impl Outline {
    pub fn blank_line(&mut self) {
        self.in_record = false;
        if self.is_used && !self.is_marked {
            self.heading.clear();
        }
    }

    /// Leaves the keys that the line `text` with this `indent` is no longer under.
    pub fn enter(&mut self, text: &[u8], indent: usize) {
        // A key is no heading for what follows the lines indented under it. Within a record, an empty
        // `Imphash:` is none for the `MD5: D` after it.
        let is_pair = contains(text, b": ") && !text.starts_with(b"-");
        let is_sibling = is_pair && (self.in_record || indent > 0);
        if self.open_key.take().is_some_and(|key| indent > key || is_sibling) {
            self.heading.clear();
        }
        self.in_record = is_pair || self.in_record && text.ends_with(b":");
        self.keys.retain(|&(key, _)| key < indent);
    }

    /// Takes note of a line with no digest.
    pub fn text_line(&mut self, judge: &mut Judge<'_>, text: &[u8], indent: usize) {
        let is_fence = text.starts_with(b"```") || text.starts_with(b"[source");
        if is_fence || !text.iter().any(u8::is_ascii_alphanumeric) {
            return;
        }
        // Under `packages:`, a key is a package's name and means nothing.
        let is_data = self.keys.last().is_some_and(|(_, key)| key.is_collection);
        let is_long = text.len() > LONGEST_HEADING;
        if text.ends_with(b":") && !is_long {
            let indent = indent + text.len() - skip(text, b"- ").len();
            self.open_key = Some(indent);
            self.keys.push((indent, if is_data { Name::OPEN } else { heading::name(judge, text) }));
        }
        // `SHA-1` right under `## Certificates` only says which of their hashes follow.
        let is_marked = matches!(text, [b'#' | b'=' | b'.', ..]);
        let is_detail = self.is_marked && !self.is_used && !is_marked && !is_long && {
            let name = judge.name(text);
            name.exact && matches!(name.meaning, Meaning::Algorithm(_))
        };
        if !is_detail || !self.evidence(judge).leaves_out() {
            self.set_heading(if is_long || is_data { b"" } else { text }, is_marked);
        }
    }

    /// Takes note of `SHA256 hash of NAME:`, in any language. Only its first two words are certutil's.
    pub fn certutil_line(&mut self, text: &[u8]) {
        self.set_heading(head(text, memchr::memchr_iter(b' ', text).nth(1).unwrap_or(0)), false);
    }

    fn set_heading(&mut self, text: &[u8], is_marked: bool) {
        text.clone_into(&mut self.heading);
        (self.is_marked, self.is_used) = (is_marked, false);
    }

    /// Takes note of a line that lists or mentions a digest.
    pub fn digest_line(&mut self) {
        self.is_used = true;
    }

    /// What the keys and the heading say of the current line.
    pub fn evidence(&self, judge: &mut Judge<'_>) -> Evidence {
        // Only the innermost key is near enough to be read as a heading.
        let outer = self.keys.iter().map(|(_, key)| key.evidence(Place::Enclosing));
        let innermost = self.keys.last().map(|(_, key)| key.evidence(Place::Heading));
        let of_keys = outer.filter(|evidence| evidence.leaves_out()).chain(innermost);
        of_keys
            .fold(Evidence::Open, Evidence::or_nearer)
            .or_nearer(heading::evidence(judge, &self.heading))
    }

    /// How often the heading mentions an algorithm.
    pub fn algorithms(&self) -> usize {
        let is_algorithm =
            |part: &&[u8]| part.eq_ignore_ascii_case(b"md5") || part.eq_ignore_ascii_case(b"sha");
        self.heading.windows(3).filter(is_algorithm).count()
    }
}
