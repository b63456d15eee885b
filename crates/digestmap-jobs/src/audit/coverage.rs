//! Says whether a path of the baseline that no file had is really gone, or was only not looked at.

use std::collections::{HashMap, HashSet};
use std::io::ErrorKind;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use anyhow::Result;
use digestmap_scan::{Glob, Skip};

use super::labels::{normal, text_of};
use crate::scan::{FileOptions, ScanEvent};

/// What has become of a path of the baseline at which no file was hashed.
#[derive(Clone, Copy, PartialEq)]
pub enum Absence {
    /// Nothing is there.
    Gone,
    /// A link, pipe or device is there.
    Replaced,
    /// The walk did not look, or could not.
    Unchecked,
}

pub struct Coverage {
    /// The audited paths, in normal form.
    roots: HashSet<String>,
    /// How their files' paths start, such as `srv/`, `./` or `/`.
    pub starts: Vec<String>,
    exclude: Vec<Glob>,
    opens_archives: bool,
    /// The paths that were skipped or unreadable.
    not_read: HashMap<String, Absence>,
}

impl Coverage {
    pub fn new(paths: &[PathBuf], options: &FileOptions) -> Result<Self> {
        let start = |path: &PathBuf| {
            let text = format!("{}{MAIN_SEPARATOR}", text_of(path));
            text.split_inclusive(['/', MAIN_SEPARATOR]).next().unwrap_or_default().to_owned()
        };
        Ok(Self {
            roots: paths.iter().map(|path| normal(&text_of(path))).collect(),
            starts: HashSet::<_>::from_iter(paths.iter().map(start)).into_iter().collect(),
            exclude: options.globs()?,
            opens_archives: options.archives,
            not_read: HashMap::new(),
        })
    }

    pub fn note(&mut self, event: &ScanEvent<'_>) {
        let (path, absence) = match *event {
            ScanEvent::Skipped { path, reason: Skip::Special } => (path, Absence::Replaced),
            // `absence` tries the patterns itself, so these need no memory.
            ScanEvent::Skipped { reason: Skip::Excluded, .. } => return,
            ScanEvent::Skipped { path, .. } | ScanEvent::Unreadable { path, .. } => {
                (path, Absence::Unchecked)
            }
            _ => return,
        };
        self.not_read.insert(normal(&text_of(path)), absence);
    }

    /// Whether `listed` is one of the audited paths, or is under one.
    pub fn covers(&self, listed: &str) -> bool {
        lineage(&normal(listed)).any(|folder| self.roots.contains(folder))
    }

    pub fn absence(&self, listed: &str) -> Absence {
        let path = normal(listed);
        let root = lineage(&path).find(|folder| self.roots.contains(*folder));
        // The patterns apply to the named path and what is below it, and not to the folders above.
        let below_root = root.map_or(listed.len(), |root| path.len() - root.len());
        let archive = listed
            .split_once("!/")
            .map(|(archive, _)| Path::new(archive))
            .filter(|archive| archive.is_file());
        let is_in_unread =
            lineage(&path).any(|folder| self.not_read.get(folder) == Some(&Absence::Unchecked));
        let patterns_from = listed.len().saturating_sub(below_root + 1);
        let is_excluded =
            || Glob::any_matches_below(&self.exclude, Path::new(listed), patterns_from);
        let is_in_unopened_archive = archive.is_some() && !(self.opens_archives && root.is_some());
        // No walk went outside the audited paths, so a path there is gone only if the system says so.
        let may_exist = || {
            let error = Path::new(listed).symlink_metadata().err();
            error.is_none_or(|error| error.kind() != ErrorKind::NotFound)
        };
        let is_unchecked = is_in_unread
            || is_excluded()
            || is_in_unopened_archive
            || root.is_none() && may_exist();
        match self.not_read.get(&path) {
            _ if is_unchecked => Absence::Unchecked,
            found => found.copied().unwrap_or(Absence::Gone),
        }
    }
}

/// Each folder or archive that `path` is in, the outermost first, and then `path` itself.
fn lineage(path: &str) -> impl Iterator<Item = &str> {
    let folders = path.match_indices('/').map(|(at, _)| &path[..at]);
    folders.flat_map(|folder| [folder, folder.strip_suffix('!').unwrap_or(folder)]).chain([path])
}
