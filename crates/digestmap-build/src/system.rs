//! What publishing needs of the operating system.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

/// Readable and writable by all, less the umask, as any new file is.
const MODE: u32 = 0o666;
const STICKY: u32 = 0o1000;

pub(crate) fn ordinary_permissions() -> Permissions {
    Permissions::from_mode(MODE)
}

/// Gives `new` the owner, group, permissions and access list of the file at `old`, if there is one.
/// Only root can keep the owner. It fails if a group that has rights of its own is lost.
pub(crate) fn inherit_access(old: &Path, new: &File) -> io::Result<()> {
    let Ok(metadata) = fs::metadata(old) else { return Ok(()) };
    let (owner, group, mode) = (metadata.uid(), metadata.gid(), metadata.mode() & 0o777);
    let grouped = fchown(new, None, Some(group));
    // Some file systems have no permissions to set.
    let _ = new.set_permissions(Permissions::from_mode(mode));
    #[cfg(target_os = "linux")]
    {
        const ACL: &str = "system.posix_acl_access";
        let mut list = [0; 4096];
        if let Ok(len) = rustix::fs::getxattr(old, ACL, &mut list) {
            let _ = rustix::fs::fsetxattr(new, ACL, &list[..len], rustix::fs::XattrFlags::empty());
        }
    }
    let _ = fchown(new, Some(owner), None);
    let matters = mode >> 3 & !mode & 0o4 != 0 && new.metadata()?.gid() != group;
    if matters { grouped } else { Ok(()) }
}

/// Why no file could be renamed over the one at `path`, in `folder`, if that can be told beforehand.
pub(crate) fn obstacle(path: &Path, old: &Metadata, folder: &Path) -> Option<&'static str> {
    #[cfg(target_os = "linux")]
    if let Ok(found) = rustix::fs::statx(
        rustix::fs::CWD,
        path,
        rustix::fs::AtFlags::empty(),
        rustix::fs::StatxFlags::empty(),
    ) {
        use rustix::fs::StatxAttributes as Is;
        if found.stx_attributes.contains(Is::MOUNT_ROOT) {
            return Some(
                "it is a mount point, which cannot be replaced in one step; mount its folder instead",
            );
        } else if found.stx_attributes.intersects(Is::IMMUTABLE | Is::APPEND) {
            return Some("it is immutable or append-only; see chattr");
        }
    }
    let (folder, user) = (fs::metadata(folder).ok()?, rustix::process::geteuid().as_raw());
    let is_barred = folder.mode() & STICKY != 0 && ![0, folder.uid(), old.uid()].contains(&user);
    is_barred.then_some("it is another user's file in a shared folder; choose another name")
}

#[cfg(target_os = "linux")]
pub(crate) mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, MODE, Path, PathBuf, io};

    fn proc_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = rustix::fs::open(folder, flags, Mode::from_raw_mode(MODE)).ok()?.into();
        // Without /proc, the file could never be given a name.
        proc_path(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, proc_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
