//! Values stored beside the records.

use crate::error::{Error, corrupt};
use crate::format::{Le, read_le};

/// What an index stores for each key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueKind {
    /// A [`Value::Count`].
    Count,
    /// A [`Value::Label`].
    Label,
}

/// A key's value, borrowed from the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A number, such as how often a password was seen.
    Count(u64),
    /// Text, such as a malware family or a file name.
    Label(&'a str),
}

impl std::fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::Label(label) => label.fmt(f),
        }
    }
}

/// A table's values, and the labels that they may refer to.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub kind: Option<ValueKind>,
    pub width: usize,
    pub numbers: &'a [u8],
    pub label_ends: &'a [Le<8>],
    pub label_text: &'a [u8],
}

impl<'a> Values<'a> {
    /// The value in `slot`, if there is one. `slot` must be one of the table's.
    #[inline]
    pub fn at(&self, slot: Option<usize>) -> Result<Option<Value<'a>>, Error> {
        let kind = self.kind.ok_or(Error::NoValues)?;
        let Some(slot) = slot else { return Ok(None) };
        let number = self.number(slot);
        Ok(Some(match kind {
            ValueKind::Count => Value::Count(number),
            ValueKind::Label => {
                Value::Label(self.label(number).ok_or_else(|| corrupt("a label is unreadable"))?)
            }
        }))
    }

    /// The count in `slot`, or its label's number.
    #[inline]
    pub fn number(&self, slot: usize) -> u64 {
        let bytes = &self.numbers[slot * self.width..];
        // One masked load is cheaper than a copy of variable length.
        match bytes.first_chunk::<8>() {
            Some(word) => u64::from_le_bytes(*word) & u64::MAX >> (64 - 8 * self.width),
            None => read_le(&bytes[..self.width]),
        }
    }

    /// Where a label is in the label text.
    pub fn label_range(&self, number: u64) -> Option<std::ops::Range<usize>> {
        let end_of = |i: usize| usize::try_from(self.label_ends.get(i)?.get()).ok();
        let number = usize::try_from(number).ok()?;
        Some(number.checked_sub(1).map_or(Some(0), end_of)?..end_of(number)?)
    }

    fn label(&self, number: u64) -> Option<&'a str> {
        std::str::from_utf8(self.label_text.get(self.label_range(number)?)?).ok()
    }
}
