//! The keys of a batch.

/// Keys that go through a pipeline before those that it left are dealt with.
pub(crate) const RUN: usize = 8192;

/// For a length that is not known when compiling.
pub(crate) const ANY: usize = 0;

/// Digests packed end to end. The first bytes of each are its key.
///
/// The usual lengths are part of the type. As mere values they are lost in closures that the
/// compiler does not inline, and a batch then takes twice as long.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a, const KEY: usize = ANY, const DIGEST: usize = ANY> {
    pub digests: &'a [u8],
    digest_len: usize,
    key_len: usize,
}

impl<'a> Keys<'a> {
    pub fn new(digests: &'a [u8], key_len: usize, digest_len: usize) -> Self {
        Self { digests, digest_len, key_len }
    }

    /// The same keys, which have these lengths.
    #[inline(always)]
    pub fn fixed<const KEY: usize, const DIGEST: usize>(self) -> Keys<'a, KEY, DIGEST> {
        Keys { digests: self.digests, digest_len: self.digest_len, key_len: self.key_len }
    }
}

impl<'a, const KEY: usize, const DIGEST: usize> Keys<'a, KEY, DIGEST> {
    #[inline(always)]
    pub fn key_len(self) -> usize {
        if KEY == ANY { self.key_len } else { KEY }
    }

    #[inline(always)]
    pub fn digest_len(self) -> usize {
        if DIGEST == ANY { self.digest_len } else { DIGEST }
    }

    #[inline(always)]
    pub fn get(self, i: usize) -> &'a [u8] {
        &self.digests[i * self.digest_len()..][..self.key_len()]
    }

    #[inline(always)]
    pub fn some(self, first: usize, count: usize) -> Self {
        let len = self.digest_len();
        Self { digests: &self.digests[first * len..][..count * len], ..self }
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
