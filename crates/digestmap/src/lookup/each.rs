//! Looks up the items of any iterator at the speed of a batch. It reads a block of items ahead, asks
//! for their digests all at once, and then yields them one by one.

use crate::lookup::queue::Queue;

/// The most items that are read ahead. Each batch has to fill and drain its pipeline, so a shorter
/// block is slower.
pub(crate) const BLOCK: usize = 2048;

/// `A` is what a batch finds out about one digest.
pub(crate) struct Each<I: Iterator, D, L, A, const N: usize> {
    items: std::iter::Fuse<I>,
    digest_of: D,
    look_up: L,
    waiting: Queue<I::Item>,
    /// These two have an element for each place in `waiting`.
    digests: [[u8; N]; BLOCK],
    answers: [A; BLOCK],
}

impl<I, D, L, A, const N: usize> Each<I, D, L, A, N>
where
    I: Iterator,
    D: FnMut(&I::Item) -> [u8; N],
    L: Fn(&[[u8; N]], &mut [A]),
    A: Copy + Default,
{
    #[inline]
    pub fn new(items: I, digest_of: D, look_up: L) -> Self {
        Self {
            items: items.fuse(),
            digest_of,
            look_up,
            waiting: Queue::new(),
            digests: [[0; N]; BLOCK],
            answers: [A::default(); BLOCK],
        }
    }

    #[inline(never)]
    fn read_ahead(&mut self) {
        let Self { items, digest_of, digests, .. } = self;
        let count = self
            .waiting
            .refill(digests, |digest| items.next().inspect(|item| *digest = digest_of(item)));
        (self.look_up)(&self.digests[..count], &mut self.answers[..count]);
    }
}

impl<I, D, L, A, const N: usize> Iterator for Each<I, D, L, A, N>
where
    I: Iterator,
    D: FnMut(&I::Item) -> [u8; N],
    L: Fn(&[[u8; N]], &mut [A]),
    A: Copy + Default,
{
    type Item = (I::Item, [u8; N], A);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.waiting.len() == 0 {
            self.read_ahead();
        }
        let (place, item) = self.waiting.pop()?;
        Some((item, self.digests[place % BLOCK], self.answers[place % BLOCK]))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let ((least, most), waiting) = (self.items.size_hint(), self.waiting.len());
        (least.saturating_add(waiting), most.and_then(|most| most.checked_add(waiting)))
    }
}
