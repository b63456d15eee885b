//! The keys of a batch.

/// Keys that go through a pipeline before those that it left are dealt with.
pub(crate) const RUN: usize = 8192;

/// Digests packed end to end. The first `key_len` bytes of each are its key.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a> {
    pub digests: &'a [u8],
    pub digest_len: usize,
    pub key_len: usize,
}

impl<'a> Keys<'a> {
    #[inline(always)]
    pub fn get(self, i: usize) -> &'a [u8] {
        &self.digests[i * self.digest_len..][..self.key_len]
    }

    #[inline(always)]
    pub fn some(self, first: usize, count: usize) -> Self {
        Self {
            digests: &self.digests[first * self.digest_len..][..count * self.digest_len],
            ..self
        }
    }
}

/// A bit for each key of a run that a pipeline has left without its answer.
pub(crate) struct Left(pub [u64; RUN / 64]);

impl Left {
    /// The numbers of those among the first `count` keys.
    #[inline(always)]
    pub fn among(&self, count: usize) -> impl Iterator<Item = usize> {
        self.0[..count.div_ceil(64)].iter().enumerate().flat_map(|(i, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| 64 * i + rest.trailing_zeros() as usize)
        })
    }
}
