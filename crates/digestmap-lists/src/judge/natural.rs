//! The value that a line offers after its digest.

use std::borrow::Cow;

use crate::bytes::{is_number, split_once, unquote};

/// A row's value, as each kind. Either may be empty.
pub(crate) struct Natural<'a> {
    pub label: Cow<'a, [u8]>,
    pub count: &'a [u8],
    /// The count, from a source that holds it as a number.
    pub number: Option<u64>,
}

impl<'a> Natural<'a> {
    pub const NONE: Self = Self { label: Cow::Borrowed(&[]), count: &[], number: None };

    /// One field, which serves as either kind.
    pub fn field(text: &'a [u8]) -> Self {
        Self { label: text.into(), count: text.trim_ascii(), number: None }
    }

    /// A file name, perhaps escaped as md5sum does it.
    pub fn name(text: &'a [u8], escaped: bool) -> Self {
        Self {
            label: if escaped { unescape(text).into() } else { text.into() },
            ..Self::field(text)
        }
    }

    /// From all that follows a digest on its line, starting with the separator.
    pub fn after_digest(rest: &'a [u8], escaped: bool) -> Self {
        let Some((&separator, rest)) = rest.split_first() else { return Self::NONE };
        let (first, others) = split_once(rest, separator).unwrap_or((rest, &[]));
        match separator {
            // md5sum: a second blank or a star, then the name exactly.
            b' ' if !rest.trim_ascii().is_empty() => Self::name(
                rest.strip_prefix(b" ").or(rest.strip_prefix(b"*")).unwrap_or(rest),
                escaped,
            ),
            // ClamAV: size, name, and perhaps engine levels.
            b':' if (is_number(first) || first == b"*") && !others.is_empty() => {
                let name = split_once(others, b':').map_or(others, |(name, _)| name);
                Self { label: name.trim_ascii().into(), ..Self::NONE }
            }
            // Loki: a score, then the comment.
            b';' if is_number(first) && !others.is_empty() => {
                Self { label: others.trim_ascii().into(), count: first, number: None }
            }
            // Sleuth Kit: an offset into another file.
            b'|' if rest.len() == 16 && is_number(rest) => Self::NONE,
            b'\t' | b'|' | b',' => Self::field(unquote(first.trim_ascii())),
            _ => Self::field(unquote(rest.trim_ascii())),
        }
    }
}

fn unescape(name: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(name.len());
    let mut bytes = name.iter().copied();
    while let Some(byte) = bytes.next() {
        plain.push(match (byte == b'\\').then(|| bytes.next()).flatten() {
            Some(b'n') => b'\n',
            Some(b'r') => b'\r',
            Some(other) => other,
            None => byte,
        });
    }
    plain
}
