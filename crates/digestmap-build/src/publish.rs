//! Makes a finished index appear at its path in one step.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use digestmap_support::escape;
use tempfile::{NamedTempFile, TempPath};

use crate::Error;
use crate::system::{self, nameless};
use crate::writeback::unless_unsupported;

const MAX_LINKS: usize = 40;

/// Checks that an index could be written to `path`, and changes nothing there. Call it before a
/// long build.
pub fn check_destination(path: impl AsRef<Path>) -> Result<(), Error> {
    let rehearse = || {
        // Some file systems refuse a sync, or a rename over a file, only when they are asked for one.
        let mut draft = Draft::create(path.as_ref())?;
        draft.file.write_all(&[0])?;
        let stand_in = named(folder_of(&draft.destination))?.into_temp_path();
        draft.rename_to(&stand_in)
    };
    rehearse().map_err(Error::output(path.as_ref()))
}

/// A file in the destination's folder that disappears unless it is published.
pub(crate) struct Draft {
    file: File,
    /// `None` for a file with no name, which not even a kill can leave behind.
    name: Option<TempPath>,
    destination: PathBuf,
    warnings: Vec<String>,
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
            None => named(folder)
                .map(NamedTempFile::into_parts)
                .map(|(file, name)| (file, Some(name)))?,
        };
        if let Some(obstacle) = old.and_then(|old| system::obstacle(&destination, &old, folder)) {
            return Err(io::Error::other(obstacle));
        }
        let mut draft = Self { file, name, destination, warnings: Vec::new() };
        draft.inherit();
        Ok(draft)
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Lets those read the draft who can read the file that it replaces.
    fn inherit(&mut self) {
        let lost = system::inherit_access(&self.destination, &self.file).err();
        self.warnings.extend(lost.map(|cause| {
            format!(
                "{} loses its group, whose members may be locked out: {cause}",
                escape::path(&self.destination)
            )
        }));
    }

    /// Returns what went wrong without keeping the index from its place.
    pub fn publish(mut self) -> io::Result<Vec<String>> {
        let destination = self.destination.clone();
        self.rename_to(&destination)?;
        // Some folders can be written but not opened.
        match File::open(folder_of(&destination)).and_then(|folder| unless_unsupported(folder.sync_all())) {
            Err(error) if error.kind() != ErrorKind::PermissionDenied => self.warnings.push(format!(
                "{} is in place, but a power cut could bring the old file back, as its folder was not synced: {error}",
                escape::path(&destination)
            )),
            _ => {}
        }
        self.warnings.dedup();
        Ok(self.warnings)
    }

    fn rename_to(&mut self, path: &Path) -> io::Result<()> {
        unless_unsupported(self.file.sync_all())?;
        let name = match self.name.take() {
            Some(name) => name,
            None => self.give_name()?,
        };
        Ok(name.persist(path)?)
    }

    /// A link cannot replace a file, so the draft takes a hidden name for a moment. Where there are
    /// no links, a copy does.
    fn give_name(&mut self) -> io::Result<TempPath> {
        let folder = folder_of(&self.destination);
        if let Ok(linked) = hidden().make_in(folder, |name| nameless::link(&self.file, name)) {
            return Ok(linked.into_temp_path());
        }
        let (copy, name) = named(folder)?.into_parts();
        let mut original = std::mem::replace(&mut self.file, copy);
        self.inherit();
        original.rewind()?;
        io::copy(&mut original, &mut self.file)?;
        unless_unsupported(self.file.sync_all()).map(|()| name)
    }
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".digestmap-").suffix(".tmp");
    builder
}

fn named(folder: &Path) -> io::Result<NamedTempFile> {
    // Opening the folder first keeps the temporary name out of the error.
    fs::metadata(folder)?;
    hidden().permissions(system::ordinary_permissions()).tempfile_in(folder)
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
