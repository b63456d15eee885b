//! The text of labels in memory, found by number.

use memmap2::MmapMut;

use crate::Error;
use crate::memory::{Array, HUGE_PAGE, allocate};

/// Text is kept in mappings of this size. A longer label has one to itself.
const SLAB: usize = 8 << 20;
/// Bytes at the end of a slab that hold no text, so that `Texts::window` can read past any label.
const PADDING: usize = 16;
/// The spans that one mapping holds.
const SPANS: usize = 1 << 20;
/// A span is a slab's number, an offset in it, and then a length in this many bits.
const LEN_BITS: u32 = 24;
/// The length in the span of a label that has a slab to itself.
const WHOLE_SLAB: usize = (1 << LEN_BITS) - 1;
/// The number of labels that are fetched from memory together.
pub(super) const FETCH: usize = 64;

#[derive(Default)]
pub(super) struct Texts {
    slabs: Vec<MmapMut>,
    /// Bytes of the last slab that hold text.
    used: usize,
    /// The size of the other slabs.
    filled: usize,
    spans: Vec<Array<u64>>,
    pub len: usize,
    /// The length of all labels together.
    pub bytes: u64,
}

impl Texts {
    pub fn memory(&self) -> usize {
        self.filled
            + self.used.next_multiple_of(HUGE_PAGE)
            + (8 * self.len).next_multiple_of(HUGE_PAGE)
    }

    /// Whether numbers or spans are close to running out of bits.
    pub fn is_full(&self) -> bool {
        self.len >= 1 << 31 || self.slabs.len() >= 1 << 16
    }

    #[inline(always)]
    pub fn push(&mut self, label: &[u8]) -> Result<u32, Error> {
        if self.slabs.is_empty() || self.used + label.len() > SLAB - PADDING {
            self.add_slab(label.len())?;
        }
        if self.len == self.spans.len() * SPANS {
            self.spans.push(Array::new(SPANS)?);
        }
        let slab = self.slabs.len() - 1;
        self.slabs[slab][self.used..][..label.len()].copy_from_slice(label);
        let start = slab as u64 * SLAB as u64 + self.used as u64;
        self.spans[self.len / SPANS][self.len % SPANS] =
            start << LEN_BITS | label.len().min(WHOLE_SLAB) as u64;
        self.used += label.len();
        self.bytes += label.len() as u64;
        self.len += 1;
        Ok(self.len as u32 - 1)
    }

    #[cold]
    fn add_slab(&mut self, len: usize) -> Result<(), Error> {
        self.slabs.push(allocate(SLAB.max(len + PADDING))?);
        self.filled += std::mem::take(&mut self.used).next_multiple_of(HUGE_PAGE);
        Ok(())
    }

    #[inline(always)]
    fn span(&self, number: u32) -> &u64 {
        &self.spans[number as usize / SPANS][number as usize % SPANS]
    }

    /// A label with all that follows it in its slab, and its length.
    #[inline(always)]
    fn find(&self, number: u32) -> (&[u8], usize) {
        let span = *self.span(number);
        let (start, len) = (span >> LEN_BITS, span as usize & WHOLE_SLAB);
        let rest = &self.slabs[(start / SLAB as u64) as usize][(start % SLAB as u64) as usize..];
        (rest, if len == WHOLE_SLAB { rest.len() - PADDING } else { len })
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &[u8] {
        let (rest, len) = self.find(number);
        &rest[..len]
    }

    /// The 16 bytes from `depth` on in a label, big-endian, and how many bytes the label has from
    /// there on. Bytes beyond its end are arbitrary.
    #[inline(always)]
    pub fn window(&self, number: u32, depth: usize) -> (u128, usize) {
        let (rest, len) = self.find(number);
        let bytes = rest[depth..].first_chunk().expect("a slab ends with padding");
        (u128::from_be_bytes(*bytes), len - depth)
    }

    /// Starts fetching up to `FETCH` labels, from `depth` on, so that the waits for them overlap.
    #[inline(always)]
    pub fn prefetch(&self, numbers: impl Iterator<Item = u32> + Clone, depth: usize) {
        numbers.clone().for_each(|number| digestmap::prefetch(self.span(number)));
        for (rest, len) in numbers.map(|number| self.find(number)) {
            digestmap::prefetch(rest.as_ptr().wrapping_add(depth));
            digestmap::prefetch(rest.as_ptr().wrapping_add(len));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_of_any_length_come_back_whole() {
        let full = SLAB - PADDING;
        let lens = [
            0,
            5,
            full - 5,
            0,
            1,
            full,
            full + 1,
            0,
            WHOLE_SLAB - 1,
            WHOLE_SLAB,
            WHOLE_SLAB + 1,
            3,
        ];
        let mut texts = Texts::default();
        for (number, len) in (0..).zip(lens) {
            assert_eq!(texts.push(&vec![number as u8; len]).unwrap(), number);
        }
        for (number, len) in (0..).zip(lens) {
            assert!(texts.get(number) == vec![number as u8; len], "{len}");
            assert_eq!(texts.window(number, len).1, 0);
        }
        assert!(texts.memory() > lens.iter().sum());
    }
}
