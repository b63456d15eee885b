//! Naming, opening and reading files and folders.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, FileType, ReadDir};
use std::io;
use std::ops::Range;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::fs::{FileExt as _, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::{Component, Path, PathBuf, Prefix};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use windows_sys::Win32::Foundation::{FILETIME, GENERIC_READ};
use windows_sys::Win32::Storage::FileSystem as api;

use crate::attributes::{Attributes, windows_time};
use crate::system::{FileKind, Identity, Listed, Status};

/// Whether users expect names that differ only in case to be one.
pub const IGNORES_CASE: bool = true;
/// SQLite's way of reading that takes no locks.
pub const SQLITE_WITHOUT_LOCKS: &str = "win32-none";

/// A spelling of `path` that the system takes letter for letter. Without `\\?\`, the name `a.` would
/// open the file `a`, and `nul` a device.
pub fn exact(path: &Path) -> Cow<'_, Path> {
    let is_start = |part: &Component<'_>| !matches!(part, Component::Normal(_));
    let start: PathBuf = path.components().take_while(is_start).collect();
    let Ok(start) = std::path::absolute(Path::new(".").join(start)) else { return path.into() };
    let Some(Component::Prefix(prefix)) = start.components().next() else { return path.into() };
    let below = |folder: &OsStr, name: &OsStr| [folder, name].join(r"\".as_ref());
    let mut exact = PathBuf::from(match prefix.kind() {
        _ if path.as_os_str().is_empty() => return path.into(),
        Prefix::Disk(_) => below(r"\\?".as_ref(), prefix.as_os_str()),
        Prefix::UNC(server, share) => below(&below(r"\\?\UNC".as_ref(), server), share),
        _ => return path.into(),
    });
    exact.as_mut_os_string().push(r"\");
    for part in start.components().chain(path.components().skip_while(is_start)) {
        match part {
            // Not `push`, which would take the stream `c:x` for a drive.
            Component::Normal(name) if exact.parent().is_none() => {
                exact.as_mut_os_string().push(name)
            }
            Component::Normal(name) => exact = below(exact.as_os_str(), name).into(),
            Component::ParentDir => _ = exact.pop(),
            _ => {}
        }
    }
    exact.into()
}

/// The name that has these [encoded bytes](OsStr::as_encoded_bytes).
pub fn name_of(mut bytes: &[u8]) -> Cow<'_, OsStr> {
    let mut units = Vec::new();
    while let Some(text) = bytes.utf8_chunks().next().map(|chunk| chunk.valid()) {
        units.extend(text.encode_utf16());
        // What is not UTF-8 is half of a surrogate pair, in three bytes.
        let Some(([a, b, c], rest)) = bytes[text.len()..].split_first_chunk() else { break };
        units.push(u16::from(*a) << 12 | u16::from(b & 63) << 6 | u16::from(c & 63));
        bytes = rest;
    }
    OsString::from_wide(&units).into()
}

/// Opens a file or folder only to ask about it, which no lock prevents.
fn open_to_ask(path: &Path) -> io::Result<File> {
    File::options().access_mode(0).custom_flags(api::FILE_FLAG_BACKUP_SEMANTICS).open(exact(path))
}

/// A file's volume and number. The number is 0 where the file system has none.
fn numbers(file: &File) -> (u64, u128) {
    let (handle, mut long, mut short) = (
        file.as_raw_handle(),
        api::FILE_ID_INFO::default(),
        api::BY_HANDLE_FILE_INFORMATION::default(),
    );
    // SAFETY: the handle is open, and each call writes only the structure that it is given.
    unsafe {
        let len = size_of_val(&long) as u32;
        if api::GetFileInformationByHandleEx(handle, api::FileIdInfo, (&raw mut long).cast(), len)
            != 0
        {
            return (long.VolumeSerialNumber, u128::from_le_bytes(long.FileId.Identifier));
        }
        api::GetFileInformationByHandle(handle, &mut short);
    }
    (
        short.dwVolumeSerialNumber.into(),
        u128::from(short.nFileIndexHigh) << 32 | u128::from(short.nFileIndexLow),
    )
}

/// The identity of what `path` leads to.
pub fn identity(path: &Path) -> io::Result<Identity> {
    identity_of(&open_to_ask(path)?)
}

/// The identity of an open file.
pub fn identity_of(file: &File) -> io::Result<Identity> {
    // Files with no number must not all pass for one.
    static UNNUMBERED: AtomicU64 = AtomicU64::new(0);
    let (volume, number) = match numbers(file) {
        (volume, 0) => (volume, !u128::from(UNNUMBERED.fetch_add(1, Relaxed))),
        known => known,
    };
    Ok(Identity { volume, number })
}

/// The status of an open file.
pub fn status(file: &File) -> io::Result<Status> {
    let mut info = api::BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the call writes only the structure that it is given.
    if unsafe { api::GetFileInformationByHandle(file.as_raw_handle(), &mut info) } == 0 {
        return Err(io::Error::last_os_error());
    }
    let (volume, number) = if info.nNumberOfLinks > 1 { numbers(file) } else { (0, 0) };
    let [modified, created] = [info.ftLastWriteTime, info.ftCreationTime].map(
        |FILETIME { dwHighDateTime: high, dwLowDateTime: low }| {
            windows_time(u64::from(high) << 32 | u64::from(low))
        },
    );
    Ok(Status {
        is_file: info.dwFileAttributes & api::FILE_ATTRIBUTE_DIRECTORY == 0,
        len: u64::from(info.nFileSizeHigh) << 32 | u64::from(info.nFileSizeLow),
        identity: Identity { volume, number },
        // Files with no number must not pass for links to one file.
        links: if number == 0 { 1 } else { info.nNumberOfLinks.into() },
        attributes: Attributes { modified, created, ..Attributes::default() },
    })
}

/// Windows has no file system like Linux's `/proc`.
pub fn is_pseudo(_: &Path) -> bool {
    false
}

/// Differs whenever `path` leads to other bytes.
pub fn stamp(path: &Path) -> Option<[u64; 5]> {
    use std::os::windows::fs::MetadataExt;
    let file = open_to_ask(path).ok()?;
    let ((volume, number), metadata) = (numbers(&file), file.metadata().ok()?);
    Some([volume, number as u64, (number >> 64) as u64, metadata.len(), metadata.last_write_time()])
}

fn kind_of(kind: FileType) -> FileKind {
    // Junctions count as links. A compressed, deduplicated or cloud file is a file like any other.
    match (kind.is_symlink(), kind.is_dir()) {
        (true, _) => FileKind::Link,
        (_, true) => FileKind::Folder,
        _ => FileKind::File,
    }
}

/// What `path` is, or with `follow`, what it leads to.
pub fn kind(path: &Path, follow: bool) -> io::Result<FileKind> {
    if let Some(Component::Prefix(prefix)) = path.components().next()
        && let Prefix::DeviceNS(device) = prefix.kind()
        && (device.eq_ignore_ascii_case("pipe") || prefix.as_os_str() == path)
    {
        return Ok(FileKind::Special);
    }
    let metadata =
        if follow { fs::metadata(exact(path)) } else { fs::symlink_metadata(exact(path)) };
    Ok(kind_of(metadata?.file_type()))
}

/// Opens a file to map. While it is open, others can rename or delete it, but not write to it.
pub fn open_to_map(path: &Path) -> io::Result<File> {
    File::options().read(true).share_mode(api::FILE_SHARE_READ | api::FILE_SHARE_DELETE).open(path)
}

/// Opens a file to read it once, and leaves its access time alone if that is allowed.
pub fn open_quietly(path: &Path, _follow: bool) -> io::Result<File> {
    const UNCHANGING: FILETIME = FILETIME { dwLowDateTime: u32::MAX, dwHighDateTime: u32::MAX };
    let path = exact(path);
    // An administrator with the backup privilege can read what an access list would keep from them.
    let flags = api::FILE_FLAG_SEQUENTIAL_SCAN | api::FILE_FLAG_BACKUP_SEMANTICS;
    let open =
        |more| File::options().access_mode(GENERIC_READ | more).custom_flags(flags).open(&path);
    let Ok(file) = open(api::FILE_WRITE_ATTRIBUTES) else { return open(0) };
    // SAFETY: the handle is open, and a null time is one to leave as it is.
    unsafe {
        api::SetFileTime(file.as_raw_handle(), std::ptr::null(), &UNCHANGING, std::ptr::null())
    };
    Ok(file)
}

/// Reads at `offset`, whatever other threads do with the file's position.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    std::os::windows::fs::FileExt::seek_read(file, buffer, offset)
}

/// The system reads ahead by itself in a file from [`open_quietly`].
pub fn will_read(_: &File, _: Range<u64>) {}

/// Reads and writes at a given place.
pub trait FileExt {
    /// Fills `buffer` from `offset` on.
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
    /// Writes all of `bytes` from `offset` on.
    fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
}

impl FileExt for File {
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        in_steps(buffer.len(), |done| self.seek_read(&mut buffer[done..], offset + done as u64))
    }

    fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        in_steps(bytes.len(), |done| self.seek_write(&bytes[done..], offset + done as u64))
    }
}

fn in_steps(len: usize, mut step: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < len {
        done += Some(step(done)?).filter(|&more| more > 0).ok_or(io::ErrorKind::UnexpectedEof)?;
    }
    Ok(())
}

/// Whether [`release_space`] works on this system's usual file systems.
pub const RELEASES_SPACE: bool = false;

/// Does nothing: a temporary file keeps its space until it is closed.
pub fn release_space(_: &File, _: Range<u64>) {}

/// The bytes that a user can still store in `folder`, if its file system says.
pub fn free_space(folder: &Path) -> Option<u64> {
    let wide: Vec<u16> = exact(folder).join("").as_os_str().encode_wide().chain([0]).collect();
    let (mut free, unwanted) = (0, std::ptr::null_mut());
    // SAFETY: the name ends with a NUL, and the last two pointers may be null.
    let done = unsafe { api::GetDiskFreeSpaceExW(wide.as_ptr(), &mut free, unwanted, unwanted) };
    (done != 0).then_some(free)
}

/// The names in a folder, in no order.
pub struct Folder(Box<ReadDir>);

impl Folder {
    /// Opens a folder.
    pub fn open(path: &Path, _follow: bool) -> io::Result<(Self, Identity)> {
        Ok((Self(Box::new(exact(path).read_dir()?)), identity(path)?))
    }
}

impl Iterator for Folder {
    type Item = io::Result<Listed>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next()?.and_then(|entry| {
            Ok(Listed { name: entry.file_name(), kind: kind_of(entry.file_type()?), order: 0 })
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_paths() {
        for (path, expected) in [
            (r"C:\a.\nul", r"\\?\C:\a.\nul"),
            ("C:/a/../b /./c:x", r"\\?\C:\b \c:x"),
            (r"C:\", r"\\?\C:\"),
            (r"\\host\share\a.", r"\\?\UNC\host\share\a."),
            (r"\\?\C:\a", r"\\?\C:\a"),
        ] {
            assert_eq!(exact(path.as_ref()).as_os_str(), expected);
        }
        assert!(exact("a.".as_ref()).to_string_lossy().ends_with(r"\a."));
    }

    #[test]
    fn a_name_survives_as_bytes() {
        let name = OsString::from_wide(&[0xdc00, 0xe9, 0xd83d, 0xde00, 0xd800, 0xd800]);
        assert_eq!(name_of(name.as_encoded_bytes()), name);
    }
}
