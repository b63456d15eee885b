//! Makes a finished index appear at its path in one step.
//!
//! The index is written to a *draft*: a file in the destination's folder that has no name yet. The
//! tempfile crate's named files do not serve, because a killed process leaves them behind.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use digestmap_support::escape;
use digestmap_support::inputs::{folder_of, follow_links};
use digestmap_support::system::publish as system;
use tempfile::{NamedTempFile, TempPath};

use crate::Error;

/// Checks that an index could be written to `path`, and changes nothing there. Call it before a
/// long build.
pub fn check_destination(path: impl AsRef<Path>) -> Result<(), Error> {
    let rehearse = || {
        // Some file systems refuse a sync, or a rename over a file, only when they are asked for one.
        let mut draft = Draft::create(path.as_ref())?;
        draft.file.write_all(&[0])?;
        let stand_in = named(folder_of(&draft.destination))?.into_temp_path();
        draft.rename_to(&stand_in).map(drop)
    };
    rehearse().map_err(Error::output(path.as_ref()))
}

enum Name {
    /// A file with no name, which not even a kill can leave behind. It holds the path to link from.
    None(PathBuf),
    Hidden(TempPath),
}

/// A file in the destination's folder that disappears unless it is published.
pub(crate) struct Draft {
    file: File,
    name: Name,
    destination: PathBuf,
    pub warnings: Vec<String>,
}

impl Draft {
    pub fn create(path: &Path) -> io::Result<Self> {
        let destination = follow_links(path)?;
        let old = fs::metadata(&destination).ok();
        let names_folder = destination.to_string_lossy().ends_with(std::path::is_separator);
        if old.as_ref().is_some_and(|old| !old.is_file())
            || names_folder
            || destination.file_name().is_none()
        {
            return Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"));
        }
        let folder = folder_of(&destination);
        let (file, name) = match system::create_nameless(folder) {
            Some((file, source)) => (file, Name::None(source)),
            None => named(folder)
                .map(NamedTempFile::into_parts)
                .map(|(file, name)| (file, Name::Hidden(name)))?,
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

    /// Gives the draft the group and permissions of the file that it replaces.
    fn inherit(&mut self) {
        let lost = system::inherit_access(&self.destination, &self.file).err();
        self.warnings.extend(lost.map(|cause| {
            format!(
                "{} loses its group, whose members may be locked out: {cause}",
                escape::path(&self.destination)
            )
        }));
    }

    /// Puts the draft in place. Returns warnings about what failed without preventing that.
    pub fn publish(self) -> io::Result<Vec<String>> {
        let destination = self.destination.clone();
        let mut warnings = self.rename_to(&destination)?;
        if let Err(error) = system::sync_name(&destination, folder_of(&destination)) {
            warnings.push(format!(
                "{} is in place, but a power cut could bring the old file back, as its folder was not synced: {error}",
                escape::path(&destination)
            ));
        }
        warnings.dedup();
        Ok(warnings)
    }

    fn rename_to(mut self, path: &Path) -> io::Result<Vec<String>> {
        system::sync(&self.file)?;
        let name = match self.name {
            Name::Hidden(name) => name,
            Name::None(ref source) => self.give_name(&source.clone())?,
        };
        // On Windows, a reader cannot open a file that is open for writing.
        drop(self.file);
        system::replace(name, path, folder_of(path)).map(|()| self.warnings)
    }

    /// A link cannot replace a file, so the draft takes a hidden name for a moment. Where there are
    /// no links, a copy does.
    fn give_name(&mut self, source: &Path) -> io::Result<TempPath> {
        let folder = folder_of(&self.destination);
        if let Ok(linked) = hidden().make_in(folder, |name| system::link(source, name)) {
            return Ok(linked.into_temp_path());
        }
        let (copy, name) = named(folder)?.into_parts();
        let mut original = std::mem::replace(&mut self.file, copy);
        self.inherit();
        original.rewind()?;
        io::copy(&mut original, &mut self.file)?;
        system::sync(&self.file).map(|()| name)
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
    let mut builder = hidden();
    system::use_ordinary_permissions(&mut builder);
    builder.tempfile_in(folder)
}
