//! Says whether a path of the baseline that no file had is really gone, or was only not looked at.

use std::collections::{HashMap, HashSet};
use std::io::ErrorKind;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use anyhow::Result;
use digestmap::Algorithm;
use digestmap_scan::{Glob, Skip};

use super::labels::{Base, SLASHES, paths_of, text_of};
use crate::files::{FileOptions, ScanEvent};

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

pub struct Coverage<'a> {
    base: &'a Base,
    /// The audited paths, in normal form.
    roots: HashSet<String>,
    /// How their files' paths start, such as `srv/`, `./` or `/`.
    pub starts: Vec<String>,
    exclude: Vec<Glob>,
    opens_archives: bool,
    /// The paths that were skipped or unreadable. There may be millions, so only their digests are kept.
    not_read: HashMap<[u8; 16], Absence>,
}

impl<'a> Coverage<'a> {
    pub fn new(paths: &[PathBuf], options: &FileOptions, base: &'a Base) -> Result<Self> {
        let start = |path: &PathBuf| {
            let text = format!("{}{MAIN_SEPARATOR}", text_of(path));
            text.split_inclusive(SLASHES).next().unwrap_or_default().to_owned()
        };
        Ok(Self {
            base,
            roots: paths.iter().map(|path| base.normal(&text_of(path))).collect(),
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
        self.not_read.insert(key_of(&self.base.normal(&text_of(path))), absence);
    }

    /// Whether `listed` is one of the audited paths, or is under one.
    pub fn covers(&self, listed: &str) -> bool {
        lineage(&self.base.normal(listed)).any(|folder| self.roots.contains(folder))
    }

    pub fn absence(&self, listed: &str) -> Absence {
        let path = self.base.normal(listed);
        let root = lineage(&path).find(|folder| self.roots.contains(*folder));
        let depth = root.map(|root| path[root.len()..].matches('/').count());
        let is_in_unopened_archive = !(self.opens_archives && root.is_some())
            && listed.split_once("!/").is_some_and(|(it, _)| paths_of(it).any(|it| it.is_file()));
        // No walk went outside the audited paths, so a path there is gone only if the system says so.
        let may_exist = |path: &Path| {
            path.symlink_metadata().err().is_none_or(|error| error.kind() != ErrorKind::NotFound)
        };
        let is_unchecked = lineage(&path)
            .any(|folder| self.noted(folder) == Some(Absence::Unchecked))
            || is_in_unopened_archive
            || paths_of(listed)
                .any(|it| self.is_excluded(&it, depth) || root.is_none() && may_exist(&it));
        if is_unchecked { Absence::Unchecked } else { self.noted(&path).unwrap_or(Absence::Gone) }
    }

    fn noted(&self, path: &str) -> Option<Absence> {
        (!self.not_read.is_empty()).then(|| self.not_read.get(&key_of(path)).copied())?
    }

    /// The patterns apply to the audited path that is `depth` names above `path` and to what is below
    /// that, and not to the folders further up.
    fn is_excluded(&self, path: &Path, depth: Option<usize>) -> bool {
        let text = path.to_string_lossy();
        let mut ends =
            [text.len()].into_iter().chain(text.rmatch_indices(SLASHES).map(|(at, _)| at));
        let root_end = depth.and_then(|depth| ends.nth(depth)).unwrap_or(0);
        Glob::any_matches_below(&self.exclude, path, root_end.saturating_sub(1))
    }
}

/// An intruder chooses the names, so the digest must be a cryptographic one.
fn key_of(path: &str) -> [u8; 16] {
    let digest = digestmap_scan::digest_of(Algorithm::SHA256, path.as_bytes()).unwrap_or_default();
    digest.first_chunk().copied().unwrap_or_default()
}

/// Each folder or archive that `path` is in, the outermost first, and then `path` itself.
fn lineage(path: &str) -> impl Iterator<Item = &str> {
    let folders = path.match_indices('/').map(|(at, _)| &path[..at]);
    folders.flat_map(|folder| [folder, folder.strip_suffix('!').unwrap_or(folder)]).chain([path])
}
