//! Opens an index from a file, by mapping it or by reading it.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::Path;

use memmap2::{Mmap, MmapMut};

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
        let storage = Storage { map: unsafe { Mmap::map(file) }?, file_backed: true };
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
        Self::from_bytes(Storage { map: map.make_read_only()?, file_backed: false })
    }

    /// Changes the access pattern. Linux keeps reading huge pages once [`Access::Resident`] has
    /// asked for them, so start with [`Access::Random`] when unsure.
    pub fn advise(&self, access: Access) {
        self.data.advise(access);
        self.directory.disk.watch(self.data.file_backed && access == Access::Random);
    }

    /// Drops the mapped pages from this process's resident memory; they return when touched.
    /// Call it now and then to walk a large index in little memory.
    pub fn release(&self) {
        self.data.release();
    }
}

/// Looks before it opens, because opening a FIFO would block.
fn open(path: &Path) -> io::Result<File> {
    regular_len(&path.metadata()?)?;
    File::open(path)
}

fn regular_len(metadata: &Metadata) -> io::Result<usize> {
    if !metadata.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "an index must be a regular file"));
    }
    usize::try_from(metadata.len()).map_err(|_| io::ErrorKind::FileTooLarge.into())
}
