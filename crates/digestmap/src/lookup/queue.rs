//! Holds items of any type on the stack, as many as fit in a fixed number of bytes. An array of a
//! fixed number of items would overflow the stack if they were large.

use std::mem::{ManuallyDrop, MaybeUninit};

const BYTES: usize = 48 << 10;

/// It is aligned for a `T`, and holds at least one.
#[repr(C)]
union Room<T> {
    one: ManuallyDrop<T>,
    bytes: [u8; BYTES],
}

/// Items are put in all at once, and taken out one at a time.
pub(crate) struct Queue<T> {
    room: MaybeUninit<Room<T>>,
    /// The places from `start` up to `end` hold items.
    start: usize,
    end: usize,
}

impl<T> Queue<T> {
    const CAPACITY: usize = match size_of::<T>() {
        0 => usize::MAX,
        size => size_of::<Room<T>>() / size,
    };

    #[inline(always)]
    pub fn new() -> Self {
        Self { room: MaybeUninit::uninit(), start: 0, end: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// Fills the empty queue with an item for each of `beside`, until it is full or `next` has no more.
    /// Returns their number.
    #[inline(always)]
    pub fn refill<B>(
        &mut self,
        beside: &mut [B],
        mut next: impl FnMut(&mut B) -> Option<T>,
    ) -> usize {
        /// Records the count once, even if `next` panics. Until then it can stay in a register.
        struct Count<'a>(usize, &'a mut usize);
        impl Drop for Count<'_> {
            #[inline(always)]
            fn drop(&mut self) {
                *self.1 = self.0;
            }
        }

        self.start = 0;
        let mut count = Count(0, &mut self.end);
        for beside in beside.iter_mut().take(Self::CAPACITY) {
            let Some(item) = next(beside) else { break };
            // SAFETY: the room is aligned for a `T`, and has space for `CAPACITY` of them.
            unsafe { self.room.as_mut_ptr().cast::<T>().add(count.0).write(item) };
            count.0 += 1;
        }
        count.0
    }

    /// The first item, and the place that `refill` gave it.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<(usize, T)> {
        let place = self.start;
        (place < self.end).then(|| {
            self.start += 1;
            // SAFETY: that place held an item, and now counts as empty.
            (place, unsafe { self.room.as_ptr().cast::<T>().add(place).read() })
        })
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        while std::mem::needs_drop::<T>() && self.pop().is_some() {}
    }
}
