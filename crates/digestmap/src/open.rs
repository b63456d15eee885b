//! Opens an index from a file, by mapping it or by reading it, or from bytes that it then owns.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::panic::AssertUnwindSafe;
use std::path::Path;

use memmap2::{Mmap, MmapMut, MmapOptions};

use crate::storage::Place;
use crate::{Access, Error, Index, Storage};

impl Index<Storage> {
    /// Maps the index at `path`. The cost is the same at any size.
    ///
    /// ```no_run
    /// use digestmap::{Access, Index};
    ///
    /// // SAFETY: our indexes are replaced by renaming, never rewritten in place.
    /// let index = unsafe { Index::map("known.dmap", Access::Resident) }?;
    /// # Ok::<(), digestmap::Error>(())
    /// ```
    ///
    /// # Safety
    ///
    /// Nothing may write to the file or truncate it while the index lives. Deleting it, or
    /// renaming another file over it as `digestmap build` does, is safe.
    pub unsafe fn map(path: impl AsRef<Path>, access: Access) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { Self::map_file(&open(path.as_ref())?, access) }
    }

    /// As [`map`](Self::map), for a file that is already open. It may be closed afterwards.
    ///
    /// # Safety
    ///
    /// Nothing may write to the file or truncate it while the index lives.
    pub unsafe fn map_file(file: &File, access: Access) -> Result<Self, Error> {
        regular_len(&file.metadata()?)?;
        // SAFETY: the caller promises that the file does not change.
        let map = unsafe {
            // Some FUSE mounts refuse only a shared mapping. While nothing writes, a private one is the same.
            Mmap::map(file)
                .or_else(|error| MmapOptions::new().map_copy_read_only(file).or(Err(error)))
        };
        let storage = Storage(Place::File(map?));
        // Reading the header and the directory must not set off readahead.
        storage.advise(Access::Random);
        let mut index = Self::from_bytes(storage)?;
        index.advise(access);
        if access == Access::Sequential {
            index.release_behind = Storage::release;
        }
        Ok(index)
    }

    /// Reads the whole index at `path` into memory, after which the file may change freely.
    ///
    /// ```no_run
    /// let index = digestmap::Index::read("known.dmap")?;
    /// index.verify()?;
    /// # Ok::<(), digestmap::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut file = open(path.as_ref())?;
        let mut map = MmapMut::map_anon(regular_len(&file.metadata()?)?)?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        file.read_exact(&mut map)?;
        Self::from_bytes(Storage(Place::Copy(map.make_read_only()?)))
    }

    /// As [`from_bytes`](Self::from_bytes), but the result has the type of a mapped index. The bytes are
    /// not copied.
    ///
    /// ```
    /// use digestmap::Index;
    ///
    /// # let bytes = digestmap_build::Builder::new(Default::default())?.into_bytes()?.0.to_vec();
    /// # let built_in: &'static [u8] = bytes.leak();
    /// // `built_in` is from `include_bytes!`.
    /// let index: Index = Index::read("updated.dmap").or_else(|_| Index::new(built_in))?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn new(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self, Error> {
        Self::from_bytes(Storage(Place::Given(AssertUnwindSafe(Box::new(bytes)))))
    }

    /// Changes the access pattern. Linux keeps reading huge pages once [`Access::Resident`] has
    /// asked for them, so start with [`Access::Random`] when unsure.
    pub fn advise(&self, access: Access) {
        self.data.advise(access);
        self.directory.disk.watch(self.data.is_file() && access == Access::Random);
    }

    /// Drops the mapped pages from this process's resident memory; they return when touched.
    /// Call it now and then to walk a large index in little memory.
    pub fn release(&self) {
        self.data.release();
    }
}

/// Looks before it opens, because opening a FIFO would block.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    regular_len(&path.metadata()?)?;
    File::open(path)
}

fn regular_len(metadata: &Metadata) -> io::Result<usize> {
    if !metadata.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "an index must be a regular file"));
    }
    usize::try_from(metadata.len()).map_err(|_| io::ErrorKind::FileTooLarge.into())
}
