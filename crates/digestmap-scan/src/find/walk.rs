//! Finds the files, a piece of a folder at a time. The walkdir and ignore crates do not serve: they
//! fail on paths of over 4,096 bytes, and cannot share their threads with the hashing.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use digestmap_support::system::files::{self, Folder};
use digestmap_support::system::{FileKind, Identity, process};

use super::exclude::Glob;
use crate::finding::{Name, Options, Outcome, Place, Skip};
use crate::read::source::Regular;

/// Entries taken from a folder at a time, so that a vast one costs no memory.
const PIECE: usize = 256;
/// How long to wait for another process to give up its lease on a file.
const LEASE_WAIT: Duration = Duration::from_secs(10);

type Stream = Box<dyn Read + Send>;

/// Something to look at.
pub(crate) struct Entry {
    pub place: Place,
    kind: State,
    /// The folder that it is in; `None` if it was named.
    parent: Option<Arc<Ancestor>>,
}

enum State {
    /// What its folder says that it is.
    Listed(FileKind),
    /// A folder that has been read in part.
    Open(Folder, Arc<Ancestor>),
    Stream(Stream),
    Failed(io::Error),
}

struct Ancestor {
    identity: Identity,
    parent: Option<Arc<Ancestor>>,
}

pub(crate) enum Visited {
    File(Place, Regular),
    /// A pipe or a disk, which is read once from start to end.
    Stream(Place, Stream),
    /// A folder's place, and what to visit next, the last first.
    Folder(Place, Vec<Entry>),
    Ended(Place, Outcome),
}

/// The named `paths`, the last first.
pub(crate) fn roots(paths: &[PathBuf]) -> Vec<Entry> {
    let (mut streams, mut has_input) = (HashSet::new(), false);
    let mut kind_of = |path: &Path| {
        // Any other path is left to the threads, because a look at a dead mount may never return.
        if !process::is_stream(path)
            || path.as_os_str() != "-" && files::kind(path, true)? != FileKind::Special
        {
            return Ok(State::Listed(FileKind::Unknown));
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
        Ok(State::Stream(Box::new(file)))
    };

    let entry = |(root, path): (usize, &PathBuf)| {
        let kind = kind_of(path).unwrap_or_else(State::Failed);
        let place = Place { name: Name::of_file(path.as_path()), root, is_root: true };
        Entry { place, kind, parent: None }
    };
    let mut entries: Vec<_> = paths.iter().enumerate().map(entry).collect();
    entries.reverse();
    entries
}

/// A `stream` that stands for a named path.
pub(crate) fn root_of_stream(name: &Path, stream: Stream) -> Entry {
    let place = Place { name: Name::of_file(name), root: 0, is_root: true };
    Entry { place, kind: State::Stream(stream), parent: None }
}

enum Opened {
    File(Regular),
    Stream(Stream),
    Folder(Folder, Arc<Ancestor>),
    Skipped(Skip),
}

pub(crate) fn visit(Entry { place, kind, parent }: Entry, options: &Options) -> Visited {
    let opened = match kind {
        State::Open(folder, ancestor) => Ok(Opened::Folder(folder, ancestor)),
        State::Failed(error) => Err(error),
        _ if Glob::any_matches(&options.exclude, &place.name.path) => {
            Ok(Opened::Skipped(Skip::Excluded))
        }
        State::Stream(file) => Ok(Opened::Stream(file)),
        State::Listed(kind) => open(&place.name.path, kind, parent, options),
    };
    match opened {
        Ok(Opened::File(file)) => Visited::File(place, file),
        Ok(Opened::Stream(file)) => Visited::Stream(place, file),
        Ok(Opened::Folder(folder, ancestor)) => {
            let entries = list(&place, folder, ancestor);
            Visited::Folder(place, entries)
        }
        Ok(Opened::Skipped(why)) => Visited::Ended(place, Outcome::Skipped(why)),
        Err(error) => Visited::Ended(place, error.into()),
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
    // Only a change of file system, or a failure to open, is worth the question.
    let is_pseudo = |found: Option<Identity>| {
        let is_elsewhere =
            |parent: &Arc<Ancestor>| found.is_none_or(|it| it.volume != parent.identity.volume);
        parent.as_ref().is_some_and(is_elsewhere) && files::is_pseudo(path)
    };
    let is_too_large = |len| options.max_size.is_some_and(|max| len > max);
    // Opening a device can have effects, so the type is checked first; and again afterwards, in case
    // the name has been given to something else.
    match kind {
        FileKind::File => {
            let file = Regular::new(open_file(path, follow)?)?;
            Ok(match file.status {
                status if !status.is_file => Opened::Skipped(Skip::Special),
                status if is_pseudo(Some(status.identity)) => {
                    Opened::Skipped(Skip::PseudoFileSystem)
                }
                status if is_too_large(status.len) => Opened::Skipped(Skip::TooLarge),
                _ => Opened::File(file),
            })
        }
        FileKind::Folder => {
            // This comes before opening, which could mount it.
            if let Some(parent) = parent.as_ref().filter(|_| options.one_file_system)
                && files::identity(path)?.volume != parent.identity.volume
            {
                return Ok(Opened::Skipped(Skip::OtherFileSystem));
            }
            let opened = Folder::open(path, follow);
            if is_pseudo(opened.as_ref().ok().map(|(_, identity)| *identity)) {
                return Ok(Opened::Skipped(Skip::PseudoFileSystem));
            }
            let (folder, identity) = opened?;
            let mut ancestors =
                std::iter::successors(parent.as_deref(), |ancestor| ancestor.parent.as_deref());
            if options.follow_links && ancestors.any(|ancestor| ancestor.identity == identity) {
                return Err(io::Error::other("links form a loop"));
            }
            Ok(Opened::Folder(folder, Arc::new(Ancestor { identity, parent })))
        }
        _ if parent.is_some() => Ok(Opened::Skipped(Skip::Special)),
        FileKind::Disk => {
            let mut disk = open_file(path, follow)?;
            let len = disk.seek(io::SeekFrom::End(0))?;
            disk.rewind()?;
            Ok(if is_too_large(len) {
                Opened::Skipped(Skip::TooLarge)
            } else {
                Opened::Stream(Box::new(disk))
            })
        }
        _ => Err(io::Error::other(
            "it is a pipe, socket or character device, which may never end; to read it, redirect it to `-`",
        )),
    }
}

/// Opens a file, and waits a while if another process, such as a file server, holds a lease on it.
fn open_file(path: &Path, follow: bool) -> io::Result<File> {
    let mut first_refusal = None;
    loop {
        match files::open_quietly(path, follow) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            opened => return opened,
        }
        let waited = first_refusal.get_or_insert_with(Instant::now).elapsed();
        if waited > LEASE_WAIT {
            return Err(io::Error::other(
                "another process holds a lease on it, and has not given it up",
            ));
        }
        std::thread::sleep((waited / 4).max(Duration::from_millis(1)));
    }
}

fn list(place: &Place, mut folder: Folder, ancestor: Arc<Ancestor>) -> Vec<Entry> {
    let mut listed = Vec::new();
    let rest = loop {
        match folder.next() {
            None => break None,
            Some(Err(error)) => break Some(State::Failed(error)),
            Some(Ok(entry)) => listed.push(entry),
        }
        if listed.len() == PIECE {
            break Some(State::Open(folder, ancestor.clone()));
        }
    };
    listed.sort_by_key(|entry| entry.order);
    let mut entries: Vec<_> = listed
        .iter()
        .rev()
        .map(|entry| Entry {
            place: place.below(Name::of_file(place.name.path.join(&entry.name))),
            kind: State::Listed(entry.kind),
            parent: Some(ancestor.clone()),
        })
        .collect();
    if let Some(kind) = rest {
        entries.insert(0, Entry { place: place.below(place.name.clone()), kind, parent: None });
    }
    entries
}
