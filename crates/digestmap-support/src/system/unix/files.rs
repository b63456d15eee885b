//! Naming, opening and reading files and folders.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
pub use std::os::unix::fs::FileExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{Dir, FileType, Mode, OFlags};

use crate::system::{Identity, Kind, Listed};

/// Whether users expect names that differ only in case to be one.
pub const IGNORES_CASE: bool = false;
/// SQLite's way of reading that takes no locks.
pub const SQLITE_WITHOUT_LOCKS: &str = "unix-none";

/// A spelling of `path` that the system takes letter for letter.
pub fn exact(path: &Path) -> Cow<'_, Path> {
    path.into()
}

/// The name that has these [encoded bytes](OsStr::as_encoded_bytes).
pub fn name_of(bytes: &[u8]) -> Cow<'_, OsStr> {
    OsStr::from_bytes(bytes).into()
}

fn identity_in(metadata: Metadata) -> Identity {
    Identity { volume: metadata.dev(), number: metadata.ino().into() }
}

/// The identity of what `path` leads to.
pub fn identity(path: &Path) -> io::Result<Identity> {
    path.metadata().map(identity_in)
}

/// The identity of an open file.
pub fn identity_of(file: &File) -> io::Result<Identity> {
    file.metadata().map(identity_in)
}

/// Differs whenever `path` leads to other bytes, or their permissions have changed.
pub fn stamp(path: &Path) -> Option<[u64; 5]> {
    let file = path.metadata().ok()?;
    Some([file.dev(), file.ino(), file.len(), file.ctime() as u64, file.ctime_nsec() as u64])
}

fn kind_of(kind: FileType) -> Kind {
    match kind {
        FileType::RegularFile => Kind::File,
        FileType::Directory => Kind::Folder,
        FileType::Symlink => Kind::Link,
        FileType::Unknown => Kind::Unknown,
        _ => Kind::Special,
    }
}

/// What `path` is, or with `follow`, what it leads to.
pub fn kind(path: &Path, follow: bool) -> io::Result<Kind> {
    let status = if follow { rustix::fs::stat(path) } else { rustix::fs::lstat(path) }?;
    Ok(kind_of(FileType::from_raw_mode(status.st_mode)))
}

/// Opens a file to map. Others can still write to it.
pub fn open_to_map(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Opens a file to read it once, and leaves its access time alone if that is allowed.
pub fn open_quietly(path: &Path, follow: bool) -> io::Result<File> {
    open(path, follow, OFlags::NONBLOCK)
}

fn open(path: &Path, follow: bool, mut flags: OFlags) -> io::Result<File> {
    flags |= OFlags::RDONLY | OFlags::NOCTTY | OFlags::CLOEXEC;
    flags.set(OFlags::NOFOLLOW, !follow);
    // It is allowed for the file's owner, and for root.
    #[cfg(target_os = "linux")]
    match rustix::fs::open(path, flags | OFlags::NOATIME, Mode::empty()) {
        Err(rustix::io::Errno::PERM) => {}
        opened => return Ok(opened?.into()),
    }
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}

/// Has the system start reading these `bytes` of `file`.
pub fn will_read(file: &File, bytes: Range<u64>) {
    // Linux cuts a longer request short.
    const MOST: u64 = 512 << 10;
    for start in bytes.step_by(MOST as usize) {
        #[cfg(target_os = "linux")]
        let _ =
            rustix::fs::fadvise(file, start, MOST.try_into().ok(), rustix::fs::Advice::WillNeed);
        let _ = (file, start);
    }
}

/// The names in a folder, in no order.
pub struct Folder(Dir);

impl Folder {
    /// Opens a folder as [`open_quietly`] does a file.
    pub fn open(path: &Path, follow: bool) -> io::Result<(Self, Identity)> {
        let folder = open(path, follow, OFlags::DIRECTORY)?;
        let identity = identity_of(&folder)?;
        Ok((Self(Dir::new(folder)?), identity))
    }
}

impl Iterator for Folder {
    type Item = io::Result<Listed>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.find_map(|entry| {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => return Some(Err(error.into())),
            };
            let name = OsStr::from_bytes(entry.file_name().to_bytes());
            let (kind, order) = (kind_of(entry.file_type()), entry.ino());
            (name != "." && name != "..").then(|| Ok(Listed { name: name.into(), kind, order }))
        })
    }
}
