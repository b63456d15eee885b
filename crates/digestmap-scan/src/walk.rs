//! Finds the files, a piece of a folder at a time. The walkdir and ignore crates do not serve: they
//! open everything by its whole path, and cannot share their threads with the hashing.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use digestmap_support::system::files::{self, Folder};
use digestmap_support::system::{Identity, Kind as FileKind, process};

use crate::exclude::Glob;
use crate::finding::{Options, Outcome, Place, Skip};
use crate::source::{Regular, Source};

/// Entries taken from a folder at a time, so that a vast one costs no memory.
const PIECE: usize = 256;

/// Something to look at.
pub(crate) struct Entry {
    pub place: Place,
    kind: Kind,
    /// The folder that it is in; `None` if it was named.
    parent: Option<Arc<Ancestor>>,
}

enum Kind {
    /// As its folder has it.
    Listed(FileKind),
    /// A folder that has been read in part.
    Open(Folder, Arc<Ancestor>),
    Stream(File),
    Failed(io::Error),
}

struct Ancestor {
    identity: Identity,
    parent: Option<Arc<Ancestor>>,
}

pub(crate) enum Visited {
    File(Place, Source),
    /// What to visit next, the last first.
    Folder(Vec<Entry>),
    Ended(Place, io::Result<Outcome>),
}

/// The named `paths`, the last first.
pub(crate) fn roots(paths: &[PathBuf]) -> Vec<Entry> {
    let (mut streams, mut has_input) = (HashSet::new(), false);
    let mut kind_of = |path: &Path| {
        let kind = match path.as_os_str() == "-" {
            true => FileKind::Special,
            false => files::kind(path, true)?,
        };
        if kind != FileKind::Special || !process::is_stream(path) {
            return Ok(Kind::Listed(kind));
        }
        let file = match process::is_standard_input(path) {
            true => process::standard_input()?,
            false => File::open(path)?,
        };
        // On Windows a pipe has no identity that is the same twice.
        let is_input_again =
            process::is_standard_input(path) && std::mem::replace(&mut has_input, true);
        if is_input_again || !streams.insert(files::identity_of(&file)?) {
            return Err(io::Error::other("it is named twice, and can be read only once"));
        }
        Ok(Kind::Stream(file))
    };
    let mut turns = 0..;
    let entry = |(root, path): (usize, &PathBuf)| {
        let kind = kind_of(path).unwrap_or_else(Kind::Failed);
        let turn = if matches!(kind, Kind::Listed(FileKind::Folder)) { None } else { turns.next() };
        Entry { place: Place { path: path.clone(), root, turn }, kind, parent: None }
    };
    let mut entries: Vec<_> = paths.iter().enumerate().map(entry).collect();
    entries.reverse();
    entries
}

enum Opened {
    File(Source),
    Folder(Folder, Arc<Ancestor>),
    Skipped(Skip),
}

pub(crate) fn visit(Entry { place, kind, parent }: Entry, options: &Options) -> Visited {
    let opened = match kind {
        Kind::Open(folder, ancestor) => Ok(Opened::Folder(folder, ancestor)),
        Kind::Failed(error) => Err(error),
        _ if Glob::any_matches(&options.exclude, &place.path) => {
            Ok(Opened::Skipped(Skip::Excluded))
        }
        Kind::Stream(file) => Ok(Opened::File(Box::new(file))),
        Kind::Listed(kind) => open(&place.path, kind, parent, options),
    };
    match opened {
        Ok(Opened::File(source)) => Visited::File(place, source),
        Ok(Opened::Folder(folder, ancestor)) => Visited::Folder(list(place, folder, ancestor)),
        Ok(Opened::Skipped(why)) => Visited::Ended(place, Ok(Outcome::Skipped(why))),
        Err(error) => Visited::Ended(place, Err(error)),
    }
}

fn open(
    path: &Path,
    kind: FileKind,
    parent: Option<Arc<Ancestor>>,
    options: &Options,
) -> io::Result<Opened> {
    let follow = options.follow_links || parent.is_none();
    let kind = match kind {
        FileKind::Link if follow => files::kind(path, true)?,
        FileKind::Unknown => files::kind(path, follow)?,
        kind => kind,
    };
    // Opening a device can have effects, so the type is checked first; and again afterwards, in case
    // the name has been given to something else.
    match kind {
        FileKind::File => {
            let file = files::open_quietly(path, follow)?;
            let metadata = file.metadata()?;
            Ok(match metadata.len() {
                _ if !metadata.is_file() => Opened::Skipped(Skip::Special),
                len if options.max_size.is_some_and(|max| len > max) => {
                    Opened::Skipped(Skip::TooLarge)
                }
                len => Opened::File(Box::new(Regular::new(file, len))),
            })
        }
        FileKind::Folder => {
            // Before opening, which could mount it.
            if let Some(parent) = parent.as_ref().filter(|_| options.one_file_system)
                && files::identity(path)?.volume != parent.identity.volume
            {
                return Ok(Opened::Skipped(Skip::OtherFileSystem));
            }
            let (folder, identity) = Folder::open(path, follow)?;
            let mut ancestors =
                std::iter::successors(parent.as_deref(), |ancestor| ancestor.parent.as_deref());
            if options.follow_links && ancestors.any(|ancestor| ancestor.identity == identity) {
                return Err(io::Error::other("links form a loop"));
            }
            Ok(Opened::Folder(folder, Arc::new(Ancestor { identity, parent })))
        }
        _ => Ok(Opened::Skipped(Skip::Special)),
    }
}

fn list(place: Place, mut folder: Folder, ancestor: Arc<Ancestor>) -> Vec<Entry> {
    let mut listed = Vec::new();
    let rest = loop {
        match folder.next() {
            None => break None,
            Some(Err(error)) => break Some(Kind::Failed(error)),
            Some(Ok(entry)) => listed.push(entry),
        }
        if listed.len() == PIECE {
            break Some(Kind::Open(folder, ancestor.clone()));
        }
    };
    listed.sort_by_key(|entry| entry.order);
    let mut entries: Vec<_> = listed
        .iter()
        .rev()
        .map(|entry| Entry {
            place: Place { path: place.path.join(&entry.name), root: place.root, turn: None },
            kind: Kind::Listed(entry.kind),
            parent: Some(ancestor.clone()),
        })
        .collect();
    if let Some(kind) = rest {
        entries.insert(0, Entry { place, kind, parent: None });
    }
    entries
}
