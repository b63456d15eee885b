//! Looks up the items of any iterator at the speed of a batch. It reads a block of items ahead, asks
//! for their digests all at once, and then yields them one by one. For each item that it yields it reads one of
//! the next block, so that waiting for the input overlaps the caller's work.

use crate::lookup::queue::Queue;

/// The most items that are read ahead. Each batch has to fill and drain its pipeline, so a shorter
/// block is slower.
const BLOCK: usize = 2048;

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

    /// Adds an item to the next block, if there is one more.
    #[inline(always)]
    fn read(&mut self) -> Option<()> {
        let item = self.items.next()?;
        let digest = (self.digest_of)(&item);
        self.digests[self.waiting.push(item) % BLOCK] = digest;
        Some(())
    }

    #[inline(never)]
    fn turn(&mut self) {
        // Only the first block has to be read here.
        while self.waiting.len() < BLOCK.min(Queue::<I::Item>::CAPACITY) && self.read().is_some() {}
        let count = self.waiting.turn();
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
        if self.waiting.is_block_over() {
            self.turn();
        }
        let (place, item) = self.waiting.pop()?;
        let answered = (item, self.digests[place % BLOCK], self.answers[place % BLOCK]);
        self.read();
        Some(answered)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let ((least, most), waiting) = (self.items.size_hint(), self.waiting.len());
        (least.saturating_add(waiting), most.and_then(|most| most.checked_add(waiting)))
    }
}
