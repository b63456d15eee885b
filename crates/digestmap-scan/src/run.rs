//! The threads of a scan, and the gathering of what they find.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use digestmap_support::system::process;

use crate::finding::{Finding, Options};
use crate::hash::Method;
use crate::lane::{Lane, Lanes};
use crate::queue::Queue;
use crate::walk::{self, Entry, Visited};

/// With their buffers, more would pass the bound on memory.
const MAX_THREADS: usize = 64;
/// Findings that a thread collects before it wakes the one that gathers them.
const HANDFUL: usize = 250;
/// About the most findings that are handed on at a time.
const BATCH: usize = 2000;
/// How long a finding waits for others to join it, at each of those two steps.
const LINGER: Duration = Duration::from_millis(50);

enum Task {
    Visit(Entry),
    /// A file that another thread has begun.
    Resume(Box<Lane>),
}

struct Shared<'a> {
    options: &'a Options,
    methods: Vec<Method>,
    /// Files to a thread.
    width: usize,
    queue: Queue<Task>,
    stop: AtomicBool,
}

/// Passes all that is in and under `paths` to `sink`, in batches, until `sink` fails. Files that are
/// named come in their order, and others in no fixed order. Hidden files are included, and no ignore
/// file is honoured. Of special files, only [streams](crate::is_stream) are read.
pub fn scan<E: From<io::Error>>(
    paths: &[PathBuf],
    options: &Options,
    sink: impl FnMut(Vec<Finding>) -> Result<(), E>,
) -> Result<(), E> {
    let methods: Vec<_> = options
        .algorithms
        .iter()
        .map(|&algorithm| Method::new(algorithm, !options.no_sha_instructions))
        .collect();
    // Half are left for folders, indexes and connections.
    let descriptors = (process::max_open_files() / 2).max(1);
    let threads = options.threads.clamp(1, MAX_THREADS.min(descriptors));
    let width = methods.iter().map(Method::width).max().unwrap_or(1).min(descriptors / threads);
    let queue = Queue::new(walk::roots(paths).into_iter().map(Task::Visit).collect());
    let shared = &Shared { options, methods, width, queue, stop: AtomicBool::new(false) };

    let (sender, findings) = crossbeam_channel::bounded(4 * BATCH / HANDFUL);
    std::thread::scope(|scope| {
        for (number, sender) in vec![sender; threads].into_iter().enumerate() {
            let started =
                std::thread::Builder::new().spawn_scoped(scope, move || work(shared, &sender));
            // Fewer threads will do.
            if number == 0 {
                started?;
            }
        }
        gather(findings, sink).inspect_err(|_| shared.stop.store(true, Relaxed))
    })
}

fn work(shared: &Shared<'_>, sender: &Sender<Vec<Finding>>) {
    /// However one thread ends, none is left waiting for it.
    struct Closing<'a>(&'a Queue<Task>);
    impl Drop for Closing<'_> {
        fn drop(&mut self) {
            self.0.close();
        }
    }

    let Shared { options, methods, width, queue, stop } = shared;
    queue.join();
    let _closing = Closing(queue);
    let (mut lanes, mut findings, mut sent) =
        (Lanes::new(methods, options.max_size), Vec::new(), Instant::now());
    while !stop.load(Relaxed) {
        let mut task = if lanes.busy.len() < *width { queue.try_pop() } else { None };
        let is_idle = task.is_none() && lanes.busy.is_empty();
        if !findings.is_empty() && (is_idle || findings.len() >= HANDFUL || sent.elapsed() > LINGER)
        {
            let _ = sender.send(std::mem::take(&mut findings));
            sent = Instant::now();
        }
        if is_idle {
            let Some(next) = queue.pop() else { return };
            task = Some(next);
        }
        match task {
            Some(Task::Resume(lane)) => lanes.busy.push(*lane),
            Some(Task::Visit(entry)) => match walk::visit(entry, options) {
                Visited::File(place, source) => lanes.start(place, source, &mut findings),
                Visited::Folder(entries) => queue.push(entries.into_iter().map(Task::Visit)),
                Visited::Ended(place, outcome) => findings.push(place.found(outcome)),
            },
            None => {
                lanes.step(&mut findings);
                // A few large files are hashed sooner by a thread each than by a lane each.
                if lanes.busy.len() > 1 && queue.is_wanting() {
                    queue.push(lanes.busy.pop().map(|lane| Task::Resume(Box::new(lane))));
                    lanes.step(&mut findings);
                }
            }
        }
    }
}

/// Owns the receiver, so that no thread is left sending once it returns.
fn gather<E>(
    findings: Receiver<Vec<Finding>>,
    mut sink: impl FnMut(Vec<Finding>) -> Result<(), E>,
) -> Result<(), E> {
    let (mut early, mut turn) = (BTreeMap::new(), 0);
    loop {
        // An empty batch lets the sink stop a scan that is deep in a large file.
        let first = match findings.recv_timeout(4 * LINGER) {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            first => first.unwrap_or_default(),
        };
        let (deadline, mut batch) = (Instant::now() + LINGER, Vec::new());
        let more = std::iter::from_fn(|| findings.recv_deadline(deadline).ok());
        for finding in [first].into_iter().chain(more).take(BATCH / HANDFUL).flatten() {
            match finding.turn {
                Some(turn) => drop(early.insert(turn, finding)),
                None => batch.push(finding),
            }
        }
        while let Some(finding) = early.remove(&turn) {
            batch.push(finding);
            turn += 1;
        }
        sink(batch)?;
    }
}
