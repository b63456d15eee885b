//! Labels of consecutive ranks, end to end.

/// A batch of about this many bytes stays in the processor's cache.
pub(super) const CACHED_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(crate) struct LabelRun {
    /// The rank of the first label.
    pub first: u64,
    pub text: Vec<u8>,
    /// Where each label ends in `text`.
    pub ends: Vec<usize>,
}

impl LabelRun {
    pub fn start_at(&mut self, first: u64) {
        self.first = first;
        self.text.clear();
        self.ends.clear();
    }

    #[inline]
    pub fn push(&mut self, label: &[u8]) {
        self.text.extend_from_slice(label);
        self.ends.push(self.text.len());
    }

    #[inline]
    pub fn memory(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..])
    }

    /// The rank after the last label's.
    pub fn end(&self) -> u64 {
        self.first + self.ends.len() as u64
    }

    /// The label of `rank`, if it is in this batch.
    #[inline]
    pub fn get(&self, rank: u64) -> Option<&[u8]> {
        let i = usize::try_from(rank.checked_sub(self.first)?).ok()?;
        let end = *self.ends.get(i)?;
        Some(&self.text[i.checked_sub(1).map_or(0, |previous| self.ends[previous])..end])
    }

    pub fn labels(&self) -> impl Iterator<Item = &[u8]> {
        self.ends.iter().scan(0, |start, &end| Some(&self.text[std::mem::replace(start, end)..end]))
    }
}
