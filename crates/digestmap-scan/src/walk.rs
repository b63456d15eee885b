//! Finds the files, a piece of a folder at a time.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{Dir, FileType, OFlags};

use crate::exclude::Glob;
use crate::finding::{Options, Outcome, Place, Skip};
use crate::source::{self, Regular, Source};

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
    Listed(FileType),
    /// A folder that has been read in part.
    Open(Dir, Arc<Ancestor>),
    Stream(File),
    Failed(io::Error),
}

struct Ancestor {
    identity: (u64, u64),
    parent: Option<Arc<Ancestor>>,
}

pub(crate) enum Visited {
    File(Place, Source),
    /// What to visit next, the last first.
    Folder(Vec<Entry>),
    Ended(Place, io::Result<Outcome>),
}

/// Whether `path` names something that this process was handed already open.
pub fn is_stream(path: &Path) -> bool {
    let descriptors = ["/dev/fd", "/proc/self/fd"].map(|folder| Some(Path::new(folder)));
    path.as_os_str() == "-"
        || path == Path::new("/dev/stdin")
        || descriptors.contains(&path.parent())
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// The named `paths`, the last first.
pub(crate) fn roots(paths: &[PathBuf]) -> Vec<Entry> {
    let mut streams = HashSet::new();
    let mut kind_of = |path: &Path| {
        let kind = match path.as_os_str() == "-" {
            true => FileType::Fifo,
            false => FileType::from_raw_mode(rustix::fs::stat(path)?.st_mode),
        };
        if matches!(kind, FileType::RegularFile | FileType::Directory) || !is_stream(path) {
            return Ok(Kind::Listed(kind));
        }
        // Standard input may be a socket, which cannot be opened again.
        let file = match path.as_os_str() == "-" || path == Path::new("/dev/stdin") {
            true => File::from(io::stdin().as_fd().try_clone_to_owned()?),
            false => File::open(path)?,
        };
        if !streams.insert(identity(&file.metadata()?)) {
            return Err(io::Error::other("it is named twice, and can be read only once"));
        }
        Ok(Kind::Stream(file))
    };
    let mut turns = 0..;
    let entry = |(root, path): (usize, &PathBuf)| {
        let kind = kind_of(path).unwrap_or_else(Kind::Failed);
        let turn =
            if matches!(kind, Kind::Listed(FileType::Directory)) { None } else { turns.next() };
        Entry { place: Place { path: path.clone(), root, turn }, kind, parent: None }
    };
    let mut entries: Vec<_> = paths.iter().enumerate().map(entry).collect();
    entries.reverse();
    entries
}

enum Opened {
    File(Source),
    Folder(Dir, Arc<Ancestor>),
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
    kind: FileType,
    parent: Option<Arc<Ancestor>>,
    options: &Options,
) -> io::Result<Opened> {
    let follow = options.follow_links || parent.is_none();
    let links = if follow { OFlags::empty() } else { OFlags::NOFOLLOW };
    let kind = match kind {
        FileType::Unknown | FileType::Symlink if follow => {
            FileType::from_raw_mode(rustix::fs::stat(path)?.st_mode)
        }
        FileType::Unknown => FileType::from_raw_mode(rustix::fs::lstat(path)?.st_mode),
        kind => kind,
    };
    // Opening a device can have effects, so the type is checked first; and again afterwards, in case
    // the name has been given to something else.
    match kind {
        FileType::RegularFile => {
            let file = source::open(path, links | OFlags::NONBLOCK)?;
            let metadata = file.metadata()?;
            Ok(match metadata.len() {
                _ if !metadata.is_file() => Opened::Skipped(Skip::Special),
                len if options.max_size.is_some_and(|max| len > max) => {
                    Opened::Skipped(Skip::TooLarge)
                }
                len => Opened::File(Box::new(Regular::new(file, len))),
            })
        }
        FileType::Directory => {
            // Before opening, which could mount it.
            if let Some(parent) = parent.as_ref().filter(|_| options.one_file_system)
                && path.metadata()?.dev() != parent.identity.0
            {
                return Ok(Opened::Skipped(Skip::OtherFileSystem));
            }
            let folder = source::open(path, links | OFlags::DIRECTORY)?;
            let identity = identity(&folder.metadata()?);
            let mut ancestors =
                std::iter::successors(parent.as_deref(), |ancestor| ancestor.parent.as_deref());
            if options.follow_links && ancestors.any(|ancestor| ancestor.identity == identity) {
                return Err(io::Error::other("links form a loop"));
            }
            Ok(Opened::Folder(Dir::new(folder)?, Arc::new(Ancestor { identity, parent })))
        }
        _ => Ok(Opened::Skipped(Skip::Special)),
    }
}

fn list(place: Place, mut folder: Dir, ancestor: Arc<Ancestor>) -> Vec<Entry> {
    let mut listed = Vec::new();
    let rest = loop {
        match folder.read() {
            None => break None,
            Some(Err(error)) => break Some(Kind::Failed(error.into())),
            Some(Ok(entry)) if matches!(entry.file_name().to_bytes(), b"." | b"..") => {}
            Some(Ok(entry)) => listed.push(entry),
        }
        if listed.len() == PIECE {
            break Some(Kind::Open(folder, ancestor.clone()));
        }
    };
    // Files lie on a disk roughly in the order of their inodes.
    listed.sort_unstable_by_key(|entry| std::cmp::Reverse(entry.ino()));
    let mut entries: Vec<_> = listed
        .iter()
        .map(|entry| Entry {
            place: Place {
                path: place.path.join(OsStr::from_bytes(entry.file_name().to_bytes())),
                root: place.root,
                turn: None,
            },
            kind: Kind::Listed(entry.file_type()),
            parent: Some(ancestor.clone()),
        })
        .collect();
    if let Some(kind) = rest {
        entries.insert(0, Entry { place, kind, parent: None });
    }
    entries
}
