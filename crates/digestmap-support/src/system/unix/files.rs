//! Naming, opening and reading files and folders.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
pub use std::os::unix::fs::FileExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{AtFlags, CWD, Dir, FileType, Mode, OFlags};

use crate::attributes::{Attributes, unix_time};
use crate::system::{FileKind, Identity, Listed, Status};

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

/// Calls `act` with a folder, and a path from there that is short enough for the system. A longer
/// `path` is followed down a piece at a time, so that a walk need keep no folder open.
fn from_near<T>(
    path: &Path,
    act: impl FnOnce(BorrowedFd<'_>, &[u8]) -> rustix::io::Result<T>,
) -> io::Result<T> {
    const LONGEST: usize = libc::PATH_MAX as usize - 1;
    let (mut folder, mut rest) = (None::<OwnedFd>, path.as_os_str().as_bytes());
    while rest.len() > LONGEST
        && let Some(slash @ 1..) = rest[..LONGEST].iter().rposition(|&byte| byte == b'/')
    {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        folder = Some(rustix::fs::openat(
            folder.as_ref().map_or(CWD, AsFd::as_fd),
            &rest[..slash],
            flags,
            Mode::empty(),
        )?);
        rest = &rest[slash + rest[slash..].iter().take_while(|&&byte| byte == b'/').count()..];
    }
    Ok(act(folder.as_ref().map_or(CWD, AsFd::as_fd), rest)?)
}

fn identity_in(metadata: &Metadata) -> Identity {
    Identity { volume: metadata.dev(), number: metadata.ino().into() }
}

/// The identity of what `path` leads to.
pub fn identity(path: &Path) -> io::Result<Identity> {
    let status =
        from_near(path, |folder, path| rustix::fs::statat(folder, path, AtFlags::empty()))?;
    // The fields' types differ between systems.
    #[allow(clippy::unnecessary_cast)]
    Ok(Identity { volume: status.st_dev as u64, number: status.st_ino as u128 })
}

/// The identity of an open file.
pub fn identity_of(file: &File) -> io::Result<Identity> {
    Ok(identity_in(&file.metadata()?))
}

/// The status of an open file.
pub fn status(file: &File) -> io::Result<Status> {
    let it = file.metadata()?;
    let attributes = Attributes {
        modified: it.modified().ok(),
        changed: unix_time(it.ctime(), it.ctime_nsec()),
        created: it.created().ok(),
        mode: Some(it.mode()),
        owner: Some(it.uid()),
    };
    Ok(Status {
        is_file: it.is_file(),
        len: it.len(),
        identity: identity_in(&it),
        links: it.nlink(),
        attributes,
    })
}

/// Whether `path` is on a file system that the kernel makes up, such as `/proc`. Those where anyone
/// can store a file, such as tmpfs, do not count.
#[cfg(target_os = "linux")]
pub fn is_pseudo(path: &Path) -> bool {
    // The numbers are those of statfs(2).
    const TYPES: [u32; 21] = [
        0x9fa0,      // proc
        0x6265_6572, // sysfs
        0x0027_e0eb, // cgroup
        0x6367_7270, // cgroup2
        0x6462_6720, // debugfs
        0x7472_6163, // tracefs
        0x7363_6673, // securityfs
        0x1cd1,      // devpts
        0x6165_676c, // pstore
        0xcafe_4a11, // bpf
        0x6265_6570, // configfs
        0xf97c_ff8c, // selinuxfs
        0x4341_5d53, // smackfs
        0x5a3c_69f0, // apparmorfs
        0x4249_4e4d, // binfmt_misc
        0x6573_5543, // fusectl
        0x1980_0202, // mqueue
        0xde5e_81e4, // efivarfs
        0x6e73_6673, // nsfs
        0x6759_6969, // rpc_pipefs
        0x6e66_7364, // nfsd
    ];
    let system = from_near(path, |folder, path| {
        rustix::fs::fstatfs(rustix::fs::openat(
            folder,
            path,
            OFlags::PATH | OFlags::CLOEXEC,
            Mode::empty(),
        )?)
    });
    system.is_ok_and(|system| TYPES.contains(&(system.f_type as u32)))
}

/// Only Linux has such file systems with regular files in them.
#[cfg(not(target_os = "linux"))]
pub fn is_pseudo(_: &Path) -> bool {
    false
}

/// Differs whenever `path` leads to other bytes, or their permissions have changed.
pub fn stamp(path: &Path) -> Option<[u64; 5]> {
    let file = path.metadata().ok()?;
    Some([file.dev(), file.ino(), file.len(), file.ctime() as u64, file.ctime_nsec() as u64])
}

fn kind_of(kind: FileType) -> FileKind {
    match kind {
        FileType::RegularFile => FileKind::File,
        FileType::Directory => FileKind::Folder,
        FileType::Symlink => FileKind::Link,
        FileType::BlockDevice => FileKind::Disk,
        FileType::Unknown => FileKind::Unknown,
        _ => FileKind::Special,
    }
}

/// What `path` is, or with `follow`, what it leads to.
pub fn kind(path: &Path, follow: bool) -> io::Result<FileKind> {
    let flags = if follow { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW };
    let status = from_near(path, |folder, path| rustix::fs::statat(folder, path, flags))?;
    Ok(kind_of(FileType::from_raw_mode(status.st_mode)))
}

/// Opens a file to map. Others can still write to it.
pub fn open_to_map(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Opens a file to read it once, and leaves its access time alone if that is allowed. If another
/// process holds a lease on the file, that process is asked to give it up, and this fails with `WouldBlock`.
pub fn open_quietly(path: &Path, follow: bool) -> io::Result<File> {
    open(path, follow, OFlags::NONBLOCK)
}

fn open(path: &Path, follow: bool, mut flags: OFlags) -> io::Result<File> {
    flags |= OFlags::RDONLY | OFlags::NOCTTY | OFlags::CLOEXEC;
    flags.set(OFlags::NOFOLLOW, !follow);
    let opened = from_near(path, |folder, path| {
        // `NOATIME` is allowed for the file's owner, and for root.
        #[cfg(target_os = "linux")]
        match rustix::fs::openat(folder, path, flags | OFlags::NOATIME, Mode::empty()) {
            Err(rustix::io::Errno::PERM) => {}
            opened => return opened,
        }
        rustix::fs::openat(folder, path, flags, Mode::empty())
    });
    opened.map(File::from)
}

/// Reads at `offset`, whatever other threads do with the file's position.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    std::os::unix::fs::FileExt::read_at(file, buffer, offset)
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

/// Whether [`release_space`] works on this system's usual file systems.
pub const RELEASES_SPACE: bool = cfg!(target_os = "linux");

/// Frees the disk space of these `bytes` of `file`, which are not read again. Where the file system
/// cannot do that, nothing happens.
pub fn release_space(file: &File, bytes: Range<u64>) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::FallocateFlags as Flags;
        // A block that is only partly within them would be overwritten, and not freed.
        const BLOCK: u64 = 4096;
        let (start, end) = (bytes.start.next_multiple_of(BLOCK), bytes.end / BLOCK * BLOCK);
        if start < end {
            let _ = rustix::fs::fallocate(
                file,
                Flags::PUNCH_HOLE | Flags::KEEP_SIZE,
                start,
                end - start,
            );
        }
    }
    let _ = (file, bytes);
}

/// The bytes that a user can still store in `folder`, if its file system says.
pub fn free_space(folder: &Path) -> Option<u64> {
    let system = rustix::fs::statvfs(folder).ok().filter(|system| system.f_blocks > 0)?;
    Some(system.f_bavail.saturating_mul(system.f_frsize))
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
