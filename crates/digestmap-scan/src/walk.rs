//! Finds the files, and gathers what the threads make of them.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use digestmap::Algorithm;
use ignore::{DirEntry, WalkBuilder, WalkState};
use rustix::fs::{Mode, OFlags};

use crate::hash::Hashers;

/// The most findings handed on at a time.
const BATCH: usize = 2000;
/// How long a finding waits for others to join it.
const LINGER: Duration = Duration::from_millis(100);

/// How to scan.
pub struct Options {
    /// The digests to compute. [`can_compute`](crate::can_compute) must hold for each.
    pub algorithms: Vec<Algorithm>,
    /// Whether to follow links inside folders. A link that is named as a path is always followed.
    pub follow_links: bool,
    /// Threads that walk and hash.
    pub threads: usize,
}

/// A file that was read.
pub struct Hashed {
    /// Where it is.
    pub path: PathBuf,
    /// Its length in bytes.
    pub len: u64,
    /// A digest for each of [`Options::algorithms`].
    pub digests: Vec<Vec<u8>>,
}

/// Something that is not a folder.
pub enum Finding {
    /// A regular file.
    Hashed(Hashed),
    /// A link, FIFO, socket or device.
    Skipped,
    /// A file or folder that could not be read, and why.
    Unreadable(PathBuf, String),
}

/// Passes all that is in and under `paths` to `sink`, in batches and in no fixed order, until
/// `sink` fails. Hidden files are included, and no ignore file is honoured.
pub fn scan<E>(
    paths: &[PathBuf],
    options: &Options,
    mut sink: impl FnMut(Vec<Finding>) -> Result<(), E>,
) -> Result<(), E> {
    // The walker would take a lone dash for standard input.
    let mut paths =
        paths.iter().map(|path| if path == Path::new("-") { Path::new("./-") } else { path });
    let Some(mut walker) = paths.next().map(WalkBuilder::new) else { return Ok(()) };
    paths.fold(&mut walker, WalkBuilder::add);
    walker.standard_filters(false).follow_links(options.follow_links).threads(options.threads);

    let stop = &AtomicBool::new(false);
    let (sender, findings) = crossbeam_channel::bounded(4 * BATCH);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            walker.build_parallel().run(|| {
                let (sender, mut hashers) = (sender.clone(), Hashers::new(&options.algorithms));
                Box::new(move |entry| {
                    let finding = entry.map_or_else(
                        |error| Some(unreadable(error)),
                        |entry| visit(entry, &mut hashers, options, stop),
                    );
                    match finding.map(|finding| sender.send(finding)) {
                        Some(Err(_)) => WalkState::Quit,
                        _ => WalkState::Continue,
                    }
                })
            });
        });
        // Owning the receiver here ends the walk when this closure returns.
        let findings = findings;
        while let Ok(first) = findings.recv() {
            let deadline = Instant::now() + LINGER;
            let more = std::iter::from_fn(|| findings.recv_deadline(deadline).ok());
            sink([first].into_iter().chain(more).take(BATCH).collect())
                .inspect_err(|_| stop.store(true, Relaxed))?;
        }
        Ok(())
    })
}

fn visit(
    entry: DirEntry,
    hashers: &mut Hashers,
    options: &Options,
    stop: &AtomicBool,
) -> Option<Finding> {
    let kind = entry.file_type()?;
    if kind.is_dir() {
        return None;
    }
    let follow = options.follow_links || entry.depth() == 0;
    let path = entry.into_path();
    let mut hash = || -> io::Result<_> {
        // Opening a device can have effects, so the type is checked first; and again afterwards, in
        // case the name has been given to something else.
        if !(kind.is_file() || follow && path.metadata()?.is_file()) {
            return Ok(None);
        }
        let links = if follow { OFlags::empty() } else { OFlags::NOFOLLOW };
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC | links;
        let file = File::from(rustix::fs::open(&path, flags, Mode::empty())?);
        let metadata = file.metadata()?;
        metadata.is_file().then(|| hashers.read(&file, metadata.len(), stop)).transpose()
    };
    Some(match hash() {
        Ok(Some((digests, len))) => Finding::Hashed(Hashed { path, len, digests }),
        Ok(None) => Finding::Skipped,
        Err(error) => Finding::Unreadable(path, error.to_string()),
    })
}

fn unreadable(error: ignore::Error) -> Finding {
    match error {
        ignore::Error::WithDepth { err, .. } => unreadable(*err),
        ignore::Error::WithPath { path, err } => Finding::Unreadable(path, err.to_string()),
        ignore::Error::Loop { child, .. } => {
            Finding::Unreadable(child, "links form a loop".to_owned())
        }
        other => Finding::Unreadable(PathBuf::new(), other.to_string()),
    }
}
