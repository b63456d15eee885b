//! Starts the threads of a scan, and gathers what they find.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use digestmap_support::system::process;
use digestmap_unpack::Limits;

use crate::feed::Feed;
use crate::find::walk;
use crate::finding::{Finding, Options, Update};
use crate::hash::Method;
use crate::hasher::{HANDFUL, LINGER};
use crate::queue::Queue;
use crate::read::watch::{Sighting, Watch};
use crate::task::{Context, Shared, Task};
use crate::worker::work;

/// With their buffers, more would pass the bound on memory.
const MAX_THREADS: usize = 64;
/// About the most findings that are handed on at a time.
const BATCH: usize = 2000;

/// What to scan.
pub enum Input<'a> {
    /// Files, and folders to walk.
    Paths(&'a [PathBuf]),
    /// One file: its name, and its bytes.
    Reader(&'a Path, &'a mut dyn Read),
}

/// Passes all that is in `input` to `sink`, in batches, until `sink` fails. Files that are
/// named come in their order, and others in no fixed order. Hidden files are included, and no ignore
/// file is honoured. Of special files, only named disks and [streams](crate::is_stream) are read.
pub fn scan<E: From<io::Error>>(
    input: Input<'_>,
    options: &Options,
    sink: impl FnMut(Update) -> Result<(), E>,
) -> Result<(), E> {
    let method = |&algorithm| Method::new(algorithm, !options.no_sha_instructions);
    let methods: &Vec<_> = &options.algorithms.iter().map(method).collect();
    // Half of the descriptors are left for folders, archives, indexes and connections.
    let descriptors = (process::max_open_files() / 2).max(1);
    let threads = options.threads.clamp(1, MAX_THREADS.min(descriptors));
    let (roots, feed) = match input {
        Input::Paths(paths) => (walk::roots(paths), None),
        Input::Reader(name, reader) => {
            let (feed, fed) = Feed::new(reader);
            (vec![walk::root_of_stream(name, Box::new(fed))], Some(feed))
        }
    };
    let shared = &Shared {
        queue: Queue::new(roots.into_iter().map(Task::Visit).collect(), threads),
        large_turn: Default::default(),
        hard_links: Default::default(),
        width: methods.iter().map(Method::width).max().unwrap_or(1).min(descriptors / threads),
    };
    let (stop, watches) =
        (&AtomicBool::new(false), Vec::from_iter((0..threads).map(|_| Watch::default())));
    let stack_size =
        Limits::for_scan(if options.archives { options.archive_limits } else { 1 }).stack_size();

    let (sender, findings) = crossbeam_channel::bounded(4 * BATCH / HANDFUL);
    std::thread::scope(|scope| {
        for (number, (sender, watch)) in vec![sender; threads].into_iter().zip(&watches).enumerate()
        {
            let body = move || work(Context { options, methods, watch, stop, shared }, sender);
            let started =
                std::thread::Builder::new().stack_size(stack_size).spawn_scoped(scope, body);
            // Fewer threads will do.
            if number == 0 {
                started?;
            }
        }
        gather(findings, feed, &watches, sink).inspect_err(|_| stop.store(true, Relaxed))
    })
}

/// Owns the receiver and the feed, so that no thread is left waiting once it returns.
fn gather<E>(
    receiver: Receiver<Vec<Finding>>,
    mut feed: Option<Feed<'_>>,
    watches: &[Watch],
    mut sink: impl FnMut(Update) -> Result<(), E>,
) -> Result<(), E> {
    // The findings about named paths that came before their turn.
    let (mut early, mut turn) = (BTreeMap::new(), 0);
    let mut sightings = vec![Sighting::default(); watches.len()];
    loop {
        feed.take_if(|feed| !feed.run_for(LINGER / 10));
        let linger = if feed.is_some() { Duration::ZERO } else { LINGER };
        // An empty batch shows progress, and lets the sink stop a scan that is deep in a large file.
        let first = match receiver.recv_timeout(4 * linger) {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            first => first.unwrap_or_default(),
        };
        let (deadline, mut findings) = (Instant::now() + linger, Vec::new());
        let more = std::iter::from_fn(|| receiver.recv_deadline(deadline).ok());
        for finding in [first].into_iter().chain(more).take(BATCH / HANDFUL).flatten() {
            match finding.is_root {
                true => drop(early.insert(finding.root, finding)),
                false => findings.push(finding),
            }
        }
        while let Some(finding) = early.remove(&turn) {
            findings.push(finding);
            turn += 1;
        }
        let bytes_hashed = watches.iter().map(|watch| watch.bytes.load(Relaxed)).sum();
        let stalled = sightings
            .iter_mut()
            .zip(watches)
            .filter_map(|(last, watch)| last.new_stall(watch))
            .collect();
        sink(Update { findings, bytes_hashed, stalled })?;
    }
}
