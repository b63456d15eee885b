//! The memory that holds an index from a file, and hints to the system about how it will be read.

use memmap2::Mmap;

/// How a mapped index will be read. It is a hint to the system and never changes an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Access {
    /// Few lookups, or a file larger than memory: a lookup reads only the pages that it needs.
    /// A batch that finds them on the disk keeps many reads in flight.
    Random,
    /// Many lookups in a file that fits in memory. On Linux this asks for huge pages, which make
    /// lookups much faster but read megabytes at each first touch.
    Resident,
    /// One pass from start to end, as in iterating or verifying.
    Sequential,
}

/// The bytes of an index that was opened with [`Index::map`](crate::Index::map) or
/// [`Index::read`](crate::Index::read).
pub struct Storage {
    pub(crate) map: Mmap,
    /// Whether the bytes come back from a file after their pages are dropped.
    pub(crate) file_backed: bool,
}

impl AsRef<[u8]> for Storage {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        &self.map
    }
}

impl Storage {
    pub(crate) fn advise(&self, access: Access) {
        // A system that refuses a hint is only slower.
        #[cfg(unix)]
        let _ = self.map.advise(match access {
            Access::Random => memmap2::Advice::Random,
            Access::Resident => memmap2::Advice::Normal,
            Access::Sequential => memmap2::Advice::Sequential,
        });
        #[cfg(target_os = "linux")]
        if access == Access::Resident {
            let _ = self.map.advise(memmap2::Advice::HugePage);
        }
        let _ = access;
    }

    pub(crate) fn release(&self) {
        if self.file_backed {
            #[cfg(unix)]
            // SAFETY: the mapping is a read-only, shared view of a file that does not change, so
            // a dropped page comes back with the same bytes.
            let _ = unsafe { self.map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
        }
    }
}
