//! The value that a row offers for its digests: a label, a count, or both.

use std::borrow::Cow;
use std::cell::Cell;

use crate::bytes::{is_number, split_once, unescape, unquote};

#[inline(always)]
pub(crate) fn is_no_label(text: &[u8]) -> bool {
    text.eq_ignore_ascii_case(b"n/a")
}

/// A row's value, read as each kind. Either may be empty.
#[derive(Default)]
pub(crate) struct RowValue<'a> {
    pub label: Cow<'a, [u8]>,
    /// It may have blanks around it.
    pub count: &'a [u8],
    /// The count, from a source that holds it as a number.
    pub number: Option<u64>,
    /// Where the batch has the label already. A row with many digests stores it once.
    pub stored: Cell<Option<(usize, usize)>>,
}

impl<'a> RowValue<'a> {
    pub fn number(count: u64) -> Self {
        Self { number: Some(count), ..Self::default() }
    }

    pub fn label(text: &'a [u8]) -> Self {
        Self { label: text.into(), ..Self::default() }
    }

    /// One field, which serves as either kind.
    #[inline(always)]
    pub fn field(text: &'a [u8]) -> Self {
        Self { count: text, ..Self::label(text) }
    }

    /// As `field`, where the writer may have put `n/a` for nothing. A file can have that name.
    #[inline(always)]
    pub fn cell(text: &'a [u8]) -> Self {
        Self { count: text, ..Self::label(if is_no_label(text) { b"" } else { text }) }
    }

    /// A file name, perhaps escaped as md5sum does it.
    #[inline(always)]
    pub fn name(text: &'a [u8], escaped: bool) -> Self {
        if escaped {
            Self { label: unescape(text, b"nr", b"\n\r").into(), ..Self::default() }
        } else {
            Self::field(text)
        }
    }

    /// The value in all that follows a digest on its line, starting with the separator.
    #[inline(always)]
    pub fn after_digest(rest: &'a [u8], escaped: bool) -> Self {
        match rest {
            // md5sum: a second blank or a star, then the name exactly.
            [b' ', b' ' | b'*', name @ ..] if !rest.iter().rev().all(u8::is_ascii_whitespace) => {
                Self::name(name, escaped)
            }
            _ => Self::after_separator(rest, escaped),
        }
    }

    fn after_separator(rest: &'a [u8], escaped: bool) -> Self {
        let Some((&separator, rest)) = rest.split_first() else { return Self::default() };
        let (first, others) = split_once(rest, separator).unwrap_or((rest, &[]));
        match separator {
            b' ' if rest.trim_ascii().is_empty() => Self::default(),
            // `D - label`, and shasum's marks for its portable mode and for bits.
            b' ' if first == b"-" && !others.is_empty() => Self::cell(others.trim_ascii()),
            b' ' if matches!(rest, [b'?' | b'^', _, ..]) => Self::name(&rest[1..], escaped),
            b' ' => Self::name(rest, escaped),
            // ClamAV: size, name, and perhaps engine levels.
            b':' if (is_number(first) || first == b"*") && !others.is_empty() => {
                let name = split_once(others, b':').map_or(others, |(name, _)| name);
                Self::label(name.trim_ascii())
            }
            // Loki: a score, then the comment.
            b';' if is_number(first) && !others.is_empty() => {
                Self { count: first, ..Self::label(others.trim_ascii()) }
            }
            // Sleuth Kit: an offset into another file.
            b'|' if rest.len() == 16 && is_number(rest) => Self::default(),
            b'\t' | b'|' | b',' => Self::cell(unquote(first.trim_ascii())),
            _ => Self::cell(unquote(rest.trim_ascii())),
        }
    }
}
