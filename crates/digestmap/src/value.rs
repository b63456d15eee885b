//! Values stored beside the records.

use crate::error::{Error, corrupt};
use crate::format::{Le, RANK_BLOCK, all_ones, read_le};
use crate::unchecked::prefetch;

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

impl<'a> Value<'a> {
    /// The label, unless this is a count.
    #[inline]
    pub fn as_label(self) -> Option<&'a str> {
        if let Self::Label(label) = self { Some(label) } else { None }
    }

    /// The count, unless this is a label.
    #[inline]
    pub fn as_count(self) -> Option<u64> {
        if let Self::Count(count) = self { Some(count) } else { None }
    }
}

impl std::fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::Label(label) => label.fmt(f),
        }
    }
}

/// The few counts of an ordered table that are too large for their place among the values.
#[derive(Clone, Copy)]
pub(crate) struct LargeCounts<'a> {
    pub width: usize,
    /// For each block of slots, how many large counts belong to the slots before it.
    pub ranks: &'a [Le<8>],
    /// In slot order.
    pub counts: &'a [u8],
}

impl LargeCounts<'_> {
    fn get(&self, rank: u64) -> Option<u64> {
        let start = usize::try_from(rank).ok()?.checked_mul(self.width)?;
        Some(read_le(self.counts.get(start..)?.get(..self.width)?))
    }
}

/// A table's values, and the labels that they may refer to.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub kind: Option<ValueKind>,
    pub width: usize,
    pub numbers: &'a [u8],
    pub large: Option<LargeCounts<'a>>,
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
            ValueKind::Count => Value::Count(match self.large_for(number) {
                None => number,
                Some(large) => large
                    .get(self.rank(large, slot))
                    .ok_or_else(|| corrupt("a count is unreadable"))?,
            }),
            ValueKind::Label => {
                Value::Label(self.label(number).ok_or_else(|| corrupt("a label is unreadable"))?)
            }
        }))
    }

    /// Starts loading what is stored in these slots.
    #[inline]
    pub fn prefetch(&self, slots: &[Option<usize>]) {
        slots
            .iter()
            .flatten()
            .for_each(|slot| prefetch(self.numbers.as_ptr().wrapping_add(slot * self.width)));
    }

    /// The large counts, if `number` stands in for one of them.
    #[inline]
    pub fn large_for(&self, number: u64) -> Option<&LargeCounts<'a>> {
        self.large.as_ref().filter(|_| number == all_ones(self.width))
    }

    /// How many of the slots before `slot` have large counts.
    #[cold]
    pub fn rank(&self, large: &LargeCounts<'_>, slot: usize) -> u64 {
        let block = &self.numbers[(slot - slot % RANK_BLOCK) * self.width..slot * self.width];
        let in_block = match self.width {
            // This case compiles to vector instructions.
            1 => block.iter().filter(|&&byte| byte == u8::MAX).count(),
            width => block.chunks(width).filter(|bytes| read_le(bytes) == all_ones(width)).count(),
        };
        large.ranks[slot / RANK_BLOCK].get().saturating_add(in_block as u64)
    }

    /// What is stored in `slot`: a count, the stand-in for a large one, or a label's number.
    #[inline]
    pub fn number(&self, slot: usize) -> u64 {
        let bytes = &self.numbers[slot * self.width..];
        // One masked load is cheaper than a copy of variable length.
        match bytes.first_chunk::<8>() {
            Some(word) => u64::from_le_bytes(*word) & all_ones(self.width),
            None => read_le(&bytes[..self.width]),
        }
    }

    /// Where a label is in the label text.
    pub fn label_range(&self, number: u64) -> Option<std::ops::Range<usize>> {
        let end_of = |i: usize| usize::try_from(self.label_ends.get(i)?.get()).ok();
        let number = usize::try_from(number).ok()?;
        Some(number.checked_sub(1).map_or(Some(0), end_of)?..end_of(number)?)
    }

    pub fn label(&self, number: u64) -> Option<&'a str> {
        std::str::from_utf8(self.label_text.get(self.label_range(number)?)?).ok()
    }
}
