//! The memory that holds an index, and hints to the system about how it will be read.

use std::panic::AssertUnwindSafe;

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

/// The bytes of an index that was opened with [`Index::map`](crate::Index::map),
/// [`Index::read`](crate::Index::read) or [`Index::new`](crate::Index::new).
pub struct Storage(pub(crate) Place);

pub(crate) enum Place {
    /// The bytes come back from the file after their pages are dropped.
    File(Mmap),
    Copy(Mmap),
    /// It is only ever read, so a panic cannot leave it half changed.
    Given(AssertUnwindSafe<Box<dyn AsRef<[u8]> + Send + Sync>>),
}

impl AsRef<[u8]> for Storage {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        match &self.0 {
            Place::File(map) | Place::Copy(map) => map,
            Place::Given(bytes) => (*bytes.0).as_ref(),
        }
    }
}

impl Storage {
    pub(crate) fn is_file(&self) -> bool {
        matches!(self.0, Place::File(_))
    }

    pub(crate) fn advise(&self, access: Access) {
        let (Place::File(map) | Place::Copy(map)) = &self.0 else { return };
        // A system that refuses a hint is only slower.
        #[cfg(unix)]
        let _ = map.advise(match access {
            Access::Random => memmap2::Advice::Random,
            Access::Resident => memmap2::Advice::Normal,
            Access::Sequential => memmap2::Advice::Sequential,
        });
        #[cfg(target_os = "linux")]
        if access == Access::Resident {
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        let _ = (map, access);
    }

    pub(crate) fn release(&self) {
        #[cfg(unix)]
        if let Place::File(map) = &self.0 {
            // SAFETY: the mapping is a read-only view of a file that does not change, so
            // a dropped page comes back with the same bytes.
            let _ = unsafe { map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
        }
    }
}
