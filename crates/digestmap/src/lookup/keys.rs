//! The keys of a batch, and the set of those whose lookup is deferred (see `batch`).

/// The keys in one run. The deferred keys are looked up at the end of each run.
pub(crate) const RUN: usize = 8192;

/// Stands for a length that is known only at run time.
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
    pub fn slice(self, first: usize, count: usize) -> Self {
        let len = self.digest_len();
        Self { digests: &self.digests[first * len..][..count * len], ..self }
    }
}

/// A bit for each key of a run that the pipeline did not answer.
pub(crate) struct Deferred(pub [u64; RUN / 64]);

impl Deferred {
    /// The positions of the deferred keys among the first `count`.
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
