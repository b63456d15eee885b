//! Putting a new file in the place of an old one.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::{Builder, TempPath};
use windows_sys::Win32::Foundation::{
    ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED, ERROR_SHARING_VIOLATION,
};
use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, GetFileSecurityW, SetFileSecurityW};
use windows_sys::Win32::Storage::FileSystem::{DELETE, FILE_FLAG_DELETE_ON_CLOSE};

use super::files::exact;

/// Follows the name of an index in that of an old one, which was in use when it was replaced.
const ASIDE: &str = ".digestmap-old-";
/// The pause before each try. Virus scanners and indexers hold a new file for a moment.
const PAUSES: [u64; 6] = [0, 10, 40, 150, 600, 2000];

/// Has `builder` make files as readable as any other new one.
pub fn use_ordinary_permissions(_: &mut Builder<'_, '_>) {}

/// A file has no group here. [`replace`] hands on the access list.
pub fn inherit_access(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

/// Why no file could be put in the place of the one at `path`, if that can be told beforehand.
pub fn obstacle(path: &Path, _: &Metadata, _: &Path) -> Option<&'static str> {
    let is_held = || {
        let opened = File::options().access_mode(DELETE).open(path);
        opened.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32))
    };
    pauses()
        .all(|()| is_held())
        .then_some("another program has locked it; close that program, or choose another name")
}

fn pauses() -> impl Iterator<Item = ()> {
    PAUSES.into_iter().map(|pause| std::thread::sleep(Duration::from_millis(pause)))
}

/// A file in `folder` that goes when this process does, and what to pass to [`link`] to keep it.
pub fn create_nameless(folder: &Path) -> Option<(File, PathBuf)> {
    let mut options = File::options();
    options.read(true).write(true).create_new(true).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    let made = Builder::new()
        .prefix(".digestmap-")
        .disable_cleanup(true)
        .make_in(folder, |name| options.open(name));
    made.ok().map(|made| made.into_parts()).map(|(file, name)| (file, name.to_path_buf()))
}

/// Gives a file from [`create_nameless`] a name that lasts.
pub fn link(nameless: &Path, name: &Path) -> io::Result<()> {
    fs::hard_link(nameless, name)
}

/// Has the disk take all of `file`, unless its file system cannot be asked to.
pub fn sync(file: &File) -> io::Result<()> {
    let is_unsupported =
        |code| [ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED].contains(&(code as u32));
    file.sync_all().or_else(|error| {
        if error.raw_os_error().is_some_and(is_unsupported) { Ok(()) } else { Err(error) }
    })
}

/// As [`sync`], for the bytes alone.
pub fn sync_data(file: &File) -> io::Result<()> {
    sync(file)
}

/// Has the disk take the name `path`. NTFS writes its log, and so the name, when the file is synced.
pub fn sync_name(path: &Path, _folder: &Path) -> io::Result<()> {
    // A reader may have opened it already, and keeps writers out.
    File::options().write(true).open(path).map_or(Ok(()), |file| sync(&file))
}

/// Renames `new` to `path`, in `folder`. No file can be renamed over one that is mapped, but that one
/// can be renamed: it then goes aside first, and is deleted as soon as that is allowed.
pub fn replace(mut new: TempPath, path: &Path, folder: &Path) -> io::Result<()> {
    copy_access_list(path, &new);
    let mut prefix = OsString::from(path.file_name().unwrap_or_default());
    prefix.push(ASIDE);
    let mut outcome = Ok(());
    for () in pauses() {
        let Err(refused) = new.persist(path) else { return remove_old(folder, &prefix) };
        (new, outcome) = (refused.path, Err(refused.error));
        let aside = Builder::new()
            .prefix(&prefix)
            .disable_cleanup(true)
            .make_in(folder, |aside| fs::rename(path, aside));
        let Ok(aside) = aside else { continue };
        let Err(refused) = new.persist(path) else { return remove_old(folder, &prefix) };
        fs::rename(aside.path(), path).map_err(|error| {
            io::Error::other(format!(
                "{error}; the old index is now {}",
                crate::escape::path(aside.path())
            ))
        })?;
        new = refused.path;
    }
    outcome
}

/// Those that are still in use stay until the next time.
fn remove_old(folder: &Path, prefix: &OsString) -> io::Result<()> {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name();
        if name
            .as_encoded_bytes()
            .strip_prefix(prefix.as_encoded_bytes())
            .is_some_and(|rest| rest.len() == 6)
        {
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

/// Some file systems have none.
fn copy_access_list(old: &Path, new: &Path) {
    let [old, new] =
        [old, new].map(|path| exact(path).as_os_str().encode_wide().chain([0]).collect::<Vec<_>>());
    // An access list has at most 64 KiB.
    let (mut buffer, mut needed) = (vec![0_u32; 17 << 10], 0);
    let (list, len) = (buffer.as_mut_ptr().cast(), 4 * buffer.len() as u32);
    // SAFETY: the names end with NUL, and the buffer has the length that is passed.
    unsafe {
        if GetFileSecurityW(old.as_ptr(), DACL_SECURITY_INFORMATION, list, len, &mut needed) != 0 {
            SetFileSecurityW(new.as_ptr(), DACL_SECURITY_INFORMATION, list);
        }
    }
}
