//! Putting a new file in the place of an old one.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD};
use tempfile::{Builder, TempPath};

/// Readable and writable by all, less the umask, as any new file is.
const MODE: u32 = 0o666;
const STICKY: u32 = 0o1000;

/// Has `builder` make files as readable as any other new one.
pub fn use_ordinary_permissions(builder: &mut Builder<'_, '_>) {
    builder.permissions(Permissions::from_mode(MODE));
}

/// Gives `new` the owner, group, permissions and access list of the file at `old`, if there is one.
/// Only root can keep the owner. It fails if a group that has rights of its own is lost.
pub fn inherit_access(old: &Path, new: &File) -> io::Result<()> {
    let Ok(metadata) = fs::metadata(old) else { return Ok(()) };
    let (owner, group, mode) = (metadata.uid(), metadata.gid(), metadata.mode() & 0o777);
    let grouped = fchown(new, None, Some(group));
    // Some file systems have no permissions to set.
    let _ = new.set_permissions(Permissions::from_mode(mode));
    #[cfg(target_os = "linux")]
    {
        const ACL: &str = "system.posix_acl_access";
        let mut list = vec![0; 64 << 10];
        let _ = match rustix::fs::getxattr(old, ACL, &mut list[..]) {
            Ok(len) => {
                rustix::fs::fsetxattr(new, ACL, &list[..len], rustix::fs::XattrFlags::empty())
            }
            // The new file may have the folder's default list, which would let more users read it.
            Err(_) => rustix::fs::fremovexattr(new, ACL),
        };
    }
    let _ = fchown(new, Some(owner), None);
    let matters = mode >> 3 & !mode & 0o4 != 0 && new.metadata()?.gid() != group;
    if matters { grouped } else { Ok(()) }
}

/// Why no file could be renamed over the one at `path`, in `folder`, if that can be told beforehand.
pub fn obstacle(path: &Path, old: &Metadata, folder: &Path) -> Option<&'static str> {
    #[cfg(target_os = "linux")]
    if let Ok(found) =
        rustix::fs::statx(CWD, path, AtFlags::empty(), rustix::fs::StatxFlags::empty())
    {
        use rustix::fs::StatxAttributes as Is;
        if found.stx_attributes.contains(Is::MOUNT_ROOT) {
            return Some(
                "it is a mount point, which cannot be replaced in one step; mount its folder instead",
            );
        } else if found.stx_attributes.intersects(Is::IMMUTABLE | Is::APPEND) {
            return Some("it is immutable or append-only; see chattr");
        }
    }
    let _ = path;
    let (folder, user) = (fs::metadata(folder).ok()?, rustix::process::geteuid().as_raw());
    let is_barred = folder.mode() & STICKY != 0 && ![0, folder.uid(), old.uid()].contains(&user);
    is_barred.then_some("it is another user's file in a shared folder; choose another name")
}

/// A file in `folder` that goes when this process does, and what to pass to [`link`] to keep it.
pub fn create_nameless(folder: &Path) -> Option<(File, PathBuf)> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Mode, OFlags};
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = rustix::fs::open(folder, flags, Mode::from_raw_mode(MODE)).ok()?;
        let path =
            PathBuf::from(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file)));
        // Without /proc, the file could never be given a name.
        if path.exists() {
            return Some((file.into(), path));
        }
    }
    let _ = folder;
    None
}

/// Gives a file from [`create_nameless`] a name that lasts.
pub fn link(nameless: &Path, name: &Path) -> io::Result<()> {
    Ok(rustix::fs::linkat(CWD, nameless, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

/// Has the disk take all of `file`, unless its file system cannot be asked to.
pub fn sync(file: &File) -> io::Result<()> {
    or_lesser(file.sync_all(), || Ok(rustix::fs::fsync(file)?))
}

/// As [`sync`], for the bytes alone.
pub fn sync_data(file: &File) -> io::Result<()> {
    or_lesser(file.sync_data(), || Ok(rustix::fs::fsync(file)?))
}

/// On macOS a full sync empties the drive's cache too. Shares and foreign file systems refuse that,
/// and take a plain one. Where that is refused as well, an index fares no worse than any other file.
fn or_lesser(full: io::Result<()>, plain: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let refusals = [libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY];
    let is_refused = |synced: &io::Result<()>| {
        synced
            .as_ref()
            .is_err_and(|error| error.raw_os_error().is_some_and(|code| refusals.contains(&code)))
    };
    let synced = if is_refused(&full) { plain() } else { full };
    if is_refused(&synced) { Ok(()) } else { synced }
}

/// Has the disk take the name `path`, which is in `folder`.
pub fn sync_name(_path: &Path, folder: &Path) -> io::Result<()> {
    match File::open(folder) {
        // Some folders can be written but not opened.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        opened => sync(&opened?),
    }
}

/// Renames `new` to `path`, in one step.
pub fn replace(new: TempPath, path: &Path, _folder: &Path) -> io::Result<()> {
    Ok(new.persist(path)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_sync_falls_back_and_a_failed_one_does_not() {
        let outcome =
            |code| if code == 0 { Ok(()) } else { Err(io::Error::from_raw_os_error(code)) };
        for (full, plain, expected) in [
            (libc::ENOTSUP, 0, None),
            (libc::ENOTTY, libc::EINVAL, None),
            (libc::ENOTSUP, libc::EIO, Some(libc::EIO)),
            (libc::EIO, 0, Some(libc::EIO)),
        ] {
            let synced = or_lesser(outcome(full), || outcome(plain));
            assert_eq!(synced.err().and_then(|error| error.raw_os_error()), expected);
        }
    }
}
