//! Makes a finished index appear at its path in one step.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::Error;

/// Readable and writable by all, less the umask, as any new file is.
const MODE: u32 = 0o666;
const MAX_LINKS: usize = 40;

/// Checks that an index could be written to `path`, and changes nothing there. Call it before a
/// long build.
pub fn check_destination(path: impl AsRef<Path>) -> Result<(), Error> {
    Draft::create(path.as_ref()).map(drop).map_err(Error::output(path.as_ref()))
}

/// A file in the destination's folder that disappears unless it is published.
pub(crate) struct Draft {
    file: File,
    /// `None` for a file with no name, which not even a kill can leave behind.
    name: Option<TempPath>,
    destination: PathBuf,
}

impl Draft {
    pub fn create(path: &Path) -> io::Result<Self> {
        let destination = follow_links(path)?;
        let old = fs::metadata(&destination).ok();
        let names_folder = destination.as_os_str().as_encoded_bytes().ends_with(b"/");
        if old.as_ref().is_some_and(|old| !old.is_file())
            || names_folder
            || destination.file_name().is_none()
        {
            return Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"));
        }
        let folder = folder_of(&destination);
        let (file, name) = match nameless::create(folder) {
            Some(file) => (file, None),
            None => {
                // Opening the folder first keeps the temporary name out of the error.
                fs::metadata(folder)?;
                let named =
                    hidden().permissions(Permissions::from_mode(MODE)).tempfile_in(folder)?;
                let (file, name) = named.into_parts();
                (file, Some(name))
            }
        };
        if let Some(old) = old {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(Permissions::from_mode(old.permissions().mode() & 0o777));
        }
        Ok(Self { file, name, destination })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn publish(self) -> io::Result<()> {
        let folder = folder_of(&self.destination);
        self.file.sync_all()?;
        let name = match self.name {
            Some(name) => name,
            // A link cannot replace a file, so the draft takes a hidden name for a moment.
            None => {
                hidden().make_in(folder, |name| nameless::link(&self.file, name))?.into_temp_path()
            }
        };
        name.persist(&self.destination)?;
        match File::open(folder).and_then(|folder| folder.sync_all()) {
            // Some folders cannot be synced, or can be written but not opened.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::PermissionDenied
                ) =>
            {
                Ok(())
            }
            result => result,
        }
    }
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".digestmap-").suffix(".tmp");
    builder
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file that `path` leads to, which need not exist. Replacing it keeps the links.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::new(ErrorKind::InvalidInput, "too many symbolic links"))
}

#[cfg(target_os = "linux")]
mod nameless {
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
mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
