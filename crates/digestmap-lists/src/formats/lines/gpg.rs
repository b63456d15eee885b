//! The output of `gpg --print-md`, which writes a digest in groups and wraps it:
//!
//! ```text
//! a.tar.gz: BA7816BF 8F01CFEA 414140DE 5DAE2223 B00361A3 96177A9C
//!           B410FF61 F20015AD
//! ```

use crate::Reason;
use crate::bytes::{contains, split_once, trim};
use crate::formats::chunks::LineEnd;
use crate::judge::words::SHORTEST_HEX;
use crate::judge::{Decoded, Evidence, Judge, Place, RowValue};

pub(crate) struct Grouped<'a> {
    name: &'a [u8],
    /// The algorithm, which `--print-mds` writes before an equals sign.
    tag: &'a [u8],
    /// The groups as they are written, with their line ends.
    groups: &'a [u8],
    /// Where the last line ends in the text.
    pub end: usize,
}

fn digits(text: &[u8]) -> Vec<u8> {
    text.iter().copied().filter(u8::is_ascii_hexdigit).collect()
}

/// The size of the groups that `line` consists of.
fn group_size(line: &[u8]) -> Option<usize> {
    let mut groups = line.split(|&byte| byte == b' ').filter(|group| !group.is_empty());
    let is_digit = |byte: &u8| matches!(byte, b'0'..=b'9' | b'A'..=b'F' | b' ');
    let size = groups.next().filter(|_| line.iter().all(is_digit))?.len();
    // A hex dump has pairs too, but gpg puts two blanks in the middle of its pairs.
    let is_gpg = matches!(size, 4 | 8) || size == 2 && contains(line.trim_ascii(), b"  ");
    (is_gpg && groups.all(|group| group.len() == size)).then_some(size)
}

/// The digest that starts on the first line of `text`, or under it if the name is long.
pub(crate) fn parse(text: &[u8]) -> Option<Grouped<'_>> {
    let mut lines = LineEnd::Any.lines(text);
    let mut line = lines.next()?;
    let colon = memchr::memrchr(b':', &text[line.clone()])?;
    let rest = &text[colon + 1..line.end];
    let (tag, mut first) = split_once(rest, b'=').unwrap_or((b"", rest));
    if trim(rest).is_empty() {
        line = lines.next()?;
        first = &text[line.clone()];
    }
    let (size, start) = (group_size(first)?, line.end - first.len());
    let more = lines.take_while(|line| group_size(&text[line.clone()]) == Some(size));
    let end = more.last().unwrap_or(line).end;
    let grouped = Grouped { name: trim(&text[..colon]), tag, groups: trim(&text[start..end]), end };
    (digits(grouped.groups).len() >= SHORTEST_HEX).then_some(grouped)
}

impl Grouped<'_> {
    /// Judges the digest, of which a heading has given the evidence `above`.
    pub fn judge(&self, judge: &mut Judge<'_>, above: Evidence) {
        let value = RowValue::label(self.name);
        judge.all_words(&[self.name, b" ", self.tag].concat(), Evidence::Not(Reason::Name), &value);
        // gpg writes `Key fingerprint = …` in the same groups.
        let names =
            [self.name, self.tag].map(|name| judge.name(name).unless_file().evidence(Place::Label));
        let evidence = names.into_iter().fold(above, Evidence::or_nearer);
        match Decoded::from_hex(&digits(self.groups), evidence.algorithm(), judge.options) {
            Some(decoded) => judge.word(self.groups, &decoded, evidence, &value),
            None if evidence.leaves_out() => {}
            None => judge.leave(self.groups, Evidence::Guess(Reason::OddLength)),
        }
    }
}
