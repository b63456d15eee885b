//! Follows a path whose index is replaced now and then, for a program that stays up.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::SystemTime;

use crate::format::Header;
use crate::{Access, Error, Index};

/// Hands out snapshots of the index at a path, and switches to a new file when it is told to look.
///
/// Every snapshot has been [verified](Index::verify), so plain lookups in it are right. A snapshot never
/// changes, and it stays valid until it is dropped. A follower starts no thread: call
/// [`refresh`](Self::refresh) from a timer or after a signal, while other threads go on looking up.
///
/// ```no_run
/// use digestmap::{Access, Follower};
///
/// // SAFETY: our indexes are replaced by renaming, never rewritten in place.
/// let follower = unsafe { Follower::map("malware.dmap", Access::Resident) }?;
///
/// // For each request:
/// let index = follower.snapshot();
/// println!("{:?}", index.get(&[0; 32])?);
///
/// // Once a minute:
/// if let Err(error) = follower.refresh_if(|new| new.len() >= follower.snapshot().len() / 2) {
///     eprintln!("keeping the old index: {error}");
/// }
/// # Ok::<(), digestmap::Error>(())
/// ```
pub struct Follower {
    path: PathBuf,
    /// `None` if files are read into memory.
    access: Option<Access>,
    current: RwLock<Arc<Index>>,
    /// Held throughout a refresh, so that a slow one cannot put an older file after a newer.
    refreshing: Mutex<Served>,
}

type HeaderBytes = [u8; size_of::<Header>()];

/// The current index's header, and what its file was like just before it was opened.
struct Served {
    header: HeaderBytes,
    file: Stamp,
}

/// Tells whether a file has changed, without reading more than its header.
#[derive(PartialEq)]
struct Stamp {
    /// It has a checksum of every byte, so it tells indexes apart when their times do not.
    header: Option<HeaderBytes>,
    // A damaged copy has the original's header, and differs in one of these.
    len: u64,
    modified: Option<SystemTime>,
    inode: u64,
}

impl Stamp {
    fn at(path: &Path) -> Result<Self, Error> {
        let (mut file, mut header) = (crate::open::open(path)?, [0; _]);
        let metadata = file.metadata()?;
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(&metadata);
        #[cfg(not(unix))]
        let inode = 0;
        let header = file.read_exact(&mut header).ok().map(|()| header);
        Ok(Self { header, len: metadata.len(), modified: metadata.modified().ok(), inode })
    }
}

fn header_of(index: &Index) -> HeaderBytes {
    std::array::from_fn(|i| index.as_bytes()[i])
}

impl Follower {
    /// Maps and verifies the index at `path`. A relative path is taken from the current folder as it is
    /// now, and a symbolic link is followed afresh at each refresh.
    ///
    /// # Safety
    ///
    /// As for [`Index::map`], for each file that comes to be at `path`.
    pub unsafe fn map(path: impl AsRef<Path>, access: Access) -> Result<Self, Error> {
        Self::new(path.as_ref(), Some(access))
    }

    /// As [`map`](Self::map), but each index is read into memory, so the file may change freely.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(path.as_ref(), None)
    }

    fn new(path: &Path, access: Option<Access>) -> Result<Self, Error> {
        let (file, index) = (Stamp::at(path)?, load(path, access)?);
        let refreshing = Mutex::new(Served { header: header_of(&index), file });
        Ok(Self {
            path: std::path::absolute(path)?,
            access,
            current: RwLock::new(Arc::new(index)),
            refreshing,
        })
    }

    /// The current index. This never waits for a file to be opened or verified.
    pub fn snapshot(&self) -> Arc<Index> {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Switches to the file at the path if that has changed, once it has been verified. Returns whether it is
    /// another index than the one before. If nothing has changed, it reads only the file's header.
    ///
    /// After an error the current index stays, and the next call tries again.
    pub fn refresh(&self) -> Result<bool, Error> {
        self.refresh_if(|_| true)
    }

    /// As [`refresh`](Self::refresh), but `accept` sees the verified index first. If it returns `false`,
    /// the error is [`Error::Refused`]. It may take a snapshot to compare with, but must not refresh.
    pub fn refresh_if(&self, accept: impl FnOnce(&Index) -> bool) -> Result<bool, Error> {
        let mut served = self.refreshing.lock().unwrap_or_else(PoisonError::into_inner);
        let file = Stamp::at(&self.path)?;
        if file == served.file {
            return Ok(false);
        }
        let new = load(&self.path, self.access)?;
        let header = header_of(&new);
        let is_other = header != served.header;
        if is_other && !accept(&new) {
            return Err(Error::Refused);
        }
        // Unmapping takes time. The old index outlives the lock, so that no reader waits for that.
        let _old = self.snapshot();
        *self.current.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(new);
        *served = Served { header, file };
        Ok(is_other)
    }
}

fn load(path: &Path, access: Option<Access>) -> Result<Index, Error> {
    let Some(access) = access else {
        return Index::read(path).and_then(|index| index.verify().map(|()| index));
    };
    // Verifying a page at a time would be slow, and only a resident index should stay in memory.
    let first = if access == Access::Resident { access } else { Access::Sequential };
    // SAFETY: only `Follower::map` gives an access, and its caller promises that no file changes.
    let index = unsafe { Index::map(path, first) }?;
    index.verify()?;
    index.advise(access);
    Ok(index)
}

impl fmt::Debug for Follower {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Follower").field("path", &self.path).finish_non_exhaustive()
    }
}
