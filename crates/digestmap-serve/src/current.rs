//! The index that is being served, and its replacement when the file changes.

use std::fs::{File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock, Weak};
use std::time::Duration;

use digestmap::{Access, Error, Index};
use digestmap_support::{escape, machine};

/// A change is acted on once two looks in a row agree, so that a copy in progress is left alone.
const POLL: Duration = Duration::from_millis(200);

/// A verified index.
pub(crate) struct Loaded {
    pub index: Index,
    file: File,
    metadata: Metadata,
}

impl Loaded {
    fn open(path: &Path) -> Result<Self, Error> {
        // Opening a FIFO would block for ever.
        if !path.metadata()?.is_file() {
            return Err(std::io::Error::other("an index must be a regular file").into());
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let fits = machine::fits_in_memory(metadata.len());
        #[allow(unsafe_code)]
        // SAFETY: an index is replaced by renaming and never rewritten, as its documentation
        // requires. `is_intact` limits the harm when someone does it all the same.
        let index = unsafe {
            Index::map_file(&file, if fits { Access::Resident } else { Access::Sequential })
        }?;
        index.verify()?;
        if !fits {
            index.advise(Access::Random);
        }
        Ok(Self { index, file, metadata })
    }

    /// Whether the file is still what was verified, rather than overwritten in place.
    pub fn is_intact(&self) -> bool {
        let content = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        self.file.metadata().is_ok_and(|now| content(&now) == content(&self.metadata))
    }
}

/// Differs whenever the path leads to other bytes, or their permissions have changed.
fn stamp(metadata: &Metadata) -> impl PartialEq + Copy + use<> {
    (metadata.dev(), metadata.ino(), metadata.len(), metadata.ctime(), metadata.ctime_nsec())
}

pub(crate) struct Current(RwLock<Arc<Loaded>>);

impl Current {
    /// Opens and verifies the index, and keeps it up to date for as long as the result lives.
    pub fn watch(path: PathBuf, log: fn(&str)) -> Result<Arc<Self>, Error> {
        let loaded = Arc::new(Loaded::open(&path)?);
        let first = loaded.metadata.clone();
        let current = Arc::new(Self(RwLock::new(loaded)));
        let weak = Arc::downgrade(&current);
        std::thread::Builder::new().spawn(move || follow(&weak, &path, &first, log))?;
        Ok(current)
    }

    /// A request keeps the index that it started with.
    pub fn get(&self) -> Arc<Loaded> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

fn follow(current: &Weak<Current>, path: &Path, first: &Metadata, log: fn(&str)) {
    let mut tried = Some(stamp(first));
    let mut seen = tried;
    loop {
        std::thread::sleep(POLL);
        let Some(current) = current.upgrade() else { return };
        let now = path.metadata().ok().as_ref().map(stamp);
        if std::mem::replace(&mut seen, now) != now || std::mem::replace(&mut tried, now) == now {
            continue;
        }
        let name = escape::path(path);
        match Loaded::open(path) {
            Ok(loaded) => {
                let keys = loaded.index.len();
                let mut slot = current.0.write().unwrap_or_else(PoisonError::into_inner);
                let old = std::mem::replace(&mut *slot, Arc::new(loaded));
                // Unmapping and deleting the old file takes time, so the lock goes first.
                drop((slot, old));
                log(&format!("switched to the new {name}: {keys} keys"));
            }
            Err(error) if current.get().is_intact() => {
                log(&format!("keeping the old index, as {name} is unusable: {error}"))
            }
            Err(error) => log(&format!(
                "{name} was overwritten in place, so lookups fail until it is replaced: {error}"
            )),
        }
    }
}
