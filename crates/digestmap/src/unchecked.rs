//! The few `unsafe` operations of a lookup, behind safe functions: indexing without a bounds check,
//! prefetching, and allocating zeroed memory.

use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};
use std::sync::atomic::AtomicU64;

/// A non-empty slice, from which a hash picks an element with no bounds check.
pub(crate) struct Choices<'a, T>(&'a [T]);

impl<T> Clone for Choices<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Choices<'_, T> {}

impl<'a, T> Choices<'a, T> {
    #[inline(always)]
    pub fn new(items: &'a [T]) -> Option<Self> {
        (!items.is_empty()).then_some(Self(items))
    }

    #[inline(always)]
    pub fn all(self) -> &'a [T] {
        self.0
    }

    #[inline(always)]
    pub fn pick(self, hash: u64) -> &'a T {
        self.pick_with_rest(hash).0
    }

    /// Element number `scale(hash, len)`, and the low half of that product.
    #[inline(always)]
    pub fn pick_with_rest(self, hash: u64) -> (&'a T, u64) {
        let product = u128::from(hash) * self.0.len() as u128;
        // SAFETY: the index is floor(hash * len / 2^64) with hash < 2^64, which is below any len > 0,
        // and `new` refused an empty slice.
        (unsafe { self.0.get_unchecked((product >> 64) as usize) }, product as u64)
    }
}

/// A slice whose length is a power of two. A shift picks from it, in fewer steps than `scale` takes.
#[derive(Clone, Copy)]
pub(crate) struct PowerOfTwoSlice<'a, T> {
    items: &'a [T],
    /// What leaves of a hash the bits of an offset in bytes.
    shift: u32,
}

impl<'a, T> PowerOfTwoSlice<'a, T> {
    #[inline(always)]
    pub fn new(items: &'a [T]) -> Option<Self> {
        const { assert!(size_of::<T>() > 1) };
        let bytes = size_of_val(items);
        bytes.is_power_of_two().then(|| Self { items, shift: u64::BITS - bytes.ilog2() })
    }

    /// The same element as `Choices::pick` gives.
    #[inline(always)]
    pub fn pick(self, hash: u64) -> &'a T {
        let offset = (hash >> self.shift) as usize & !(size_of::<T>() - 1);
        // SAFETY: the offset is below the slice's size. That is a power of two, so an element's size
        // is one too, and the offset is a multiple of it.
        unsafe { &*self.items.as_ptr().byte_add(offset) }
    }
}

/// Records packed end to end.
#[derive(Clone, Copy)]
pub(crate) struct Records<'a>(pub &'a [u8]);

impl<'a> Records<'a> {
    /// The record in `slot`, with a single bounds check. `len` is not 0.
    #[inline(always)]
    pub fn get(self, slot: u64, len: usize) -> Option<&'a [u8]> {
        if slot >= (self.0.len() / len) as u64 {
            return None;
        }
        let start = slot as usize * len;
        // SAFETY: slot < floor(bytes / len), so start + len <= bytes.
        Some(unsafe { self.0.get_unchecked(start..start + len) })
    }

    /// Starts loading the record of `len` bytes at `offset`, which may be any number.
    #[inline(always)]
    pub fn prefetch(self, offset: usize, len: usize) {
        let record = self.0.as_ptr().wrapping_add(offset);
        prefetch(record);
        if !len.is_power_of_two() {
            // Such a record can straddle two cache lines.
            prefetch(record.wrapping_add(len - 1));
        }
    }
}

/// Starts loading the cache line at `address`, which need not be valid. On x86-64 it goes to the
/// second-level cache, which can wait for many more lines at once than the first.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: a prefetch is a hint that never faults, and the target has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: PRFM is a hint that never faults and changes no register.
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{0}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags)
        );
    }
    // Elsewhere a batch still gains from doing independent loads side by side.
    let _ = address;
}

/// Words that are all zero. The system provides a large array's pages only as they are touched.
pub(crate) fn zeroed(len: usize) -> Box<[AtomicU64]> {
    let Ok(layout) = Layout::array::<AtomicU64>(len.max(1)) else {
        unreachable!("a file has fewer pages")
    };
    // SAFETY: the layout is not empty, and is that of the slice. Zero is a valid `AtomicU64`.
    unsafe {
        let words = alloc_zeroed(layout).cast::<AtomicU64>();
        if words.is_null() {
            handle_alloc_error(layout);
        }
        Box::from_raw(std::ptr::slice_from_raw_parts_mut(words, len.max(1)))
    }
}
