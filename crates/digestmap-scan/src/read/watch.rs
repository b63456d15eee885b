//! Lets the gathering thread see how far a worker has come, and on which path it is stuck.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A worker that makes no progress for this long is reported.
const STALL: Duration = Duration::from_secs(5);

/// One worker's progress. It has cache lines to itself, because each worker writes to its own.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Watch {
    pub bytes: AtomicU64,
    /// This grows whenever the worker does anything.
    steps: AtomicU64,
    /// The path that the worker is opening or reading.
    path: Mutex<Option<Arc<Path>>>,
}

impl Watch {
    fn path(&self) -> MutexGuard<'_, Option<Arc<Path>>> {
        self.path.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The worker is about to open or read `path`, or with `None`, to wait for another thread.
    pub fn at(&self, path: Option<&Arc<Path>>) {
        self.add_bytes(0);
        *self.path() = path.cloned();
    }

    pub fn add_bytes(&self, len: usize) {
        // Only the worker writes, so these need not be atomic additions.
        self.steps.store(self.steps.load(Relaxed) + 1, Relaxed);
        self.bytes.store(self.bytes.load(Relaxed) + len as u64, Relaxed);
    }
}

/// What the gathering thread last saw of a [`Watch`].
#[derive(Clone, Default)]
pub(crate) struct Sighting {
    steps: u64,
    /// When `steps` was first seen. It is `None` once that stall has been reported.
    since: Option<Instant>,
}

impl Sighting {
    /// Looks again. Returns the path on which the worker has stalled, once for each stall.
    pub fn new_stall(&mut self, watch: &Watch) -> Option<Arc<Path>> {
        let (path, steps) = (watch.path().clone(), watch.steps.load(Relaxed));
        if steps != self.steps {
            *self = Self { steps, since: Some(Instant::now()) };
        }
        self.since.take_if(|since| since.elapsed() > STALL).and(path)
    }
}
