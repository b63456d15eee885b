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

/// Two blocks of items in one row of places: the block that is being taken out, and behind it the next.
pub(crate) struct Queue<T> {
    room: MaybeUninit<Room<T>>,
    /// The next block is in the places before `pushed`, and the current one from `start` up to `end`.
    /// `pushed` is at most `start`, unless the current block is empty.
    pushed: usize,
    start: usize,
    end: usize,
}

impl<T> Queue<T> {
    pub const CAPACITY: usize = match size_of::<T>() {
        0 => usize::MAX,
        size => size_of::<Room<T>>() / size,
    };

    #[inline(always)]
    pub fn new() -> Self {
        Self { room: MaybeUninit::uninit(), pushed: 0, start: 0, end: 0 }
    }

    pub fn len(&self) -> usize {
        self.pushed + self.end - self.start
    }

    #[inline(always)]
    pub fn is_block_over(&self) -> bool {
        self.start == self.end
    }

    /// Adds `item` to the next block, and returns its place. There must be a free one.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> usize {
        let place = self.pushed;
        assert!(place < self.start || self.is_block_over() && place < Self::CAPACITY);
        // SAFETY: the room is aligned for a `T`, and has `CAPACITY` places. `start` is no more than that.
        unsafe { self.room.as_mut_ptr().cast::<T>().add(place).write(item) };
        self.pushed += 1;
        place
    }

    /// Makes the next block the current one, which must be over. Returns its length.
    #[inline(always)]
    pub fn turn(&mut self) -> usize {
        (self.start, self.end, self.pushed) = (0, self.pushed, 0);
        self.end
    }

    /// The first item of the current block, and its place.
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
        while std::mem::needs_drop::<T>() && (self.pop().is_some() || self.turn() > 0) {}
    }
}
