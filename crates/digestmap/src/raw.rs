//! The unchecked operations of a lookup.

use std::sync::atomic::AtomicU64;

use crate::format::scale;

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
    pub fn pick(self, hash: u64) -> &'a T {
        const { assert!(size_of::<T>().is_power_of_two()) };
        // This is element `scale(hash, len)`. Rounding a byte offset down takes fewer instructions.
        let offset = scale(hash, size_of_val(self.0) as u64) as usize & !(size_of::<T>() - 1);
        // SAFETY: `scale` is floor(hash * bytes / 2^64) with hash < 2^64, which is below any
        // bytes > 0, and `new` refused an empty slice. So the offset is that of an element.
        unsafe { &*self.0.as_ptr().byte_add(offset) }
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
}

/// Starts loading the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: a prefetch is a hint that never faults, and the target has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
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
    // SAFETY: zero is a valid `AtomicU64`.
    unsafe { Box::new_zeroed_slice(len).assume_init() }
}
