//! Large allocations, mapped straight from the system and not through the allocator.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::error::Error;

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// Zeroed memory that goes back to the system when dropped, so the memory limit holds whatever
/// the allocator does. Huge pages make its first touch, and random access, several times cheaper.
pub(crate) fn allocate(len: usize) -> Result<MmapMut, Error> {
    let map = MmapMut::map_anon(len).map_err(|cause| Error::Memory { cause })?;
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}

/// As `allocate`, with the first touch of each page already paid for.
pub(crate) fn allocate_touched(len: usize) -> Result<MmapMut, Error> {
    let mut map = allocate(len)?;
    map.iter_mut().step_by(4096).for_each(|byte| *byte = std::hint::black_box(0));
    Ok(map)
}

/// Numbers in such memory, all zero at first.
pub(crate) struct Array<T>(Option<MmapMut>, PhantomData<T>);

impl<T> Default for Array<T> {
    fn default() -> Self {
        Self(None, PhantomData)
    }
}

impl<T: Pod> Array<T> {
    pub fn new(len: usize) -> Result<Self, Error> {
        Ok(Self((len > 0).then(|| allocate(len * size_of::<T>())).transpose()?, PhantomData))
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.0.as_deref().map_or(&[], bytemuck::cast_slice)
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_deref_mut().map_or(&mut [], bytemuck::cast_slice_mut)
    }
}
