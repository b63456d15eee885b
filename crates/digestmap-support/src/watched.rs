//! A mapped index whose file someone may overwrite all the same, as `cp` does.
//!
//! Nothing can keep the bytes from changing, but it can be noticed: a write changes the file's time
//! before it changes a byte. So work out the answers, then call [`Watched::check`], and only
//! then report them.

use std::fs::{File, Metadata};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use digestmap::format::Header;
use digestmap::{Access, Error, Index, Value};

use crate::system::{Guard, files, process};

/// An index, and what its file was like when it was opened.
pub struct Watched {
    // Fields are dropped in order, and the guard must go before the mapping.
    guard: Guard,
    index: Index,
    file: File,
    metadata: Metadata,
    /// It has a checksum of every byte, so it tells two indexes apart when their times do not.
    header: [u8; size_of::<Header>()],
    /// The tick at which [`check_cheaply`](Self::check_cheaply) last asked the system, and all was well.
    asked: AtomicU64,
}

impl Watched {
    /// Maps the index at `path`. On Unix, the first call installs a handler for SIGBUS.
    pub fn open(path: &Path, access: Access) -> Result<Self, Error> {
        // Opening a FIFO would block for ever.
        if !path.metadata()?.is_file() {
            return Err(std::io::Error::other("an index must be a regular file").into());
        }
        Self::map(files::open_to_map(path)?, access)
    }

    /// As [`open`](Self::open), for a file that is open already.
    pub fn map(file: File, access: Access) -> Result<Self, Error> {
        let metadata = file.metadata()?;
        #[allow(unsafe_code)]
        // SAFETY: the file is not meant to change. If it does, the reader stays in bounds whatever
        // the bytes are, the guard keeps the mapping readable, and `check` voids the answers.
        let (guard, index) =
            Guard::around(|| unsafe { Index::map_file(&file, access) }, Index::as_bytes);
        let index = index
            .map_err(|error| if guard.has_faulted() { changed() } else { with_remedy(error) })?;
        let header = std::array::from_fn(|i| index.as_bytes()[i]);
        let watched = Self { guard, index, file, metadata, header, asked: u64::MAX.into() };
        watched.check().map(|()| watched)
    }

    /// What is read here holds only if [`check`](Self::check) passes afterwards.
    #[inline]
    pub fn index(&self) -> &Index {
        &self.index
    }

    /// The file that is mapped.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// The file's metadata when it was opened.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// Fails if anything read so far may not have been the index that was opened.
    pub fn check(&self) -> Result<(), Error> {
        let content = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        // A network file system may no longer know a file that was renamed over. Its lost pages fault.
        let is_same =
            self.file.metadata().map_or(true, |now| content(&now) == content(&self.metadata));
        if is_same && self.looks_whole() { Ok(()) } else { Err(changed()) }
    }

    #[inline]
    fn looks_whole(&self) -> bool {
        self.index.as_bytes().first_chunk() == Some(&self.header) && !self.guard.has_faulted()
    }

    /// As [`check`](Self::check), and cheap enough for each single lookup. It notices a copy over the
    /// file at once, and a write into its middle within a few milliseconds.
    #[inline(always)]
    pub fn check_cheaply(&self) -> Result<(), Error> {
        let now = process::tick();
        if self.asked.load(Relaxed) == now && self.looks_whole() {
            return Ok(());
        }
        self.check().map(|()| self.asked.store(now, Relaxed))
    }

    /// Verifies every byte. If the file changed meanwhile, that is the error.
    pub fn verify(&self) -> Result<(), Error> {
        let verified = self.index.verify();
        self.check().and(verified)
    }
}

/// "No such device" is all that a file system says if it can map no file, not even privately.
fn with_remedy(error: Error) -> Error {
    const ENODEV: i32 = 19;
    match error {
        Error::Io(cause) if cfg!(unix) && cause.raw_os_error() == Some(ENODEV) => {
            std::io::Error::other(
                "its file system cannot map files; copy the index to a local disk",
            )
            .into()
        }
        error => error,
    }
}

fn changed() -> Error {
    std::io::Error::other(
        "the index was overwritten while it was in use, or its disk failed; try again, \
         and replace an index with `mv`, not `cp`",
    )
    .into()
}

/// A value that no longer depends on the mapping. A label must be copied before it is used: if the
/// file were overwritten, text that was valid UTF-8 a moment ago might no longer be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OwnedValue {
    /// A [`Value::Count`].
    Count(u64),
    /// A [`Value::Label`].
    Label(String),
}

impl OwnedValue {
    /// Copies `value`.
    pub fn new(value: Value<'_>) -> Self {
        match value {
            Value::Count(count) => Self::Count(count),
            Value::Label(label) => {
                Self::Label(String::from_utf8(label.as_bytes().to_vec()).unwrap_or_default())
            }
            other => Self::Label(other.to_string()),
        }
    }

    /// Borrows the copy.
    #[inline]
    pub fn as_value(&self) -> Value<'_> {
        match self {
            Self::Count(count) => Value::Count(*count),
            Self::Label(label) => Value::Label(label),
        }
    }

    /// The value in `slot` of `table`, from pages that are checked; `None` if the index has none.
    #[inline(always)]
    pub fn at(
        index: &Index,
        table: &digestmap::Table<'_>,
        slot: usize,
    ) -> Result<Option<Self>, Error> {
        Ok(if index.value_kind().is_some() {
            table.checked().value_at(slot)?.map(Self::new)
        } else {
            None
        })
    }
}
