//! The tasks that the threads of a scan share. The newest goes first, which keeps a walk's backlog
//! short. crossbeam's deques cannot wait, nor tell that every thread has run out of work.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

pub(crate) struct Queue<T> {
    shared: Mutex<Shared<T>>,
    changed: Condvar,
    /// The threads that wait for a task, all tasks, and the urgent ones. These change only under the lock.
    waiting: AtomicUsize,
    len: AtomicUsize,
    urgent: AtomicUsize,
    /// With fewer tasks than this, a thread may soon have nothing to do.
    enough: usize,
}

struct Shared<T> {
    /// The urgent ones are last.
    tasks: Vec<T>,
    threads: usize,
    is_closed: bool,
}

impl<T> Queue<T> {
    /// The last of `tasks` goes first.
    pub fn new(tasks: Vec<T>, threads: usize) -> Self {
        Self {
            len: tasks.len().into(),
            shared: Mutex::new(Shared { tasks, threads: 0, is_closed: false }),
            changed: Condvar::new(),
            waiting: 0.into(),
            urgent: 0.into(),
            enough: 2 * (threads - 1),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Shared<T>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A thread must call this before it takes tasks.
    pub fn join(&self) {
        self.lock().threads += 1;
    }

    pub fn push(&self, tasks: impl IntoIterator<Item = T>) {
        self.insert(tasks, false);
    }

    /// Adds a task that goes before all others, later ones included.
    pub fn push_urgent(&self, task: T) {
        self.insert([task], true);
    }

    fn insert(&self, tasks: impl IntoIterator<Item = T>, is_urgent: bool) {
        let mut shared = self.lock();
        if !shared.is_closed {
            let at = shared.tasks.len() - self.urgent.fetch_add(is_urgent.into(), Relaxed);
            shared.tasks.splice(at..at, tasks);
            self.len.store(shared.tasks.len(), Relaxed);
        }
        drop(shared);
        if self.waiting.load(Relaxed) > 0 {
            self.changed.notify_all();
        }
    }

    /// Whether a thread has nothing to do.
    pub fn is_wanting(&self) -> bool {
        self.waiting.load(Relaxed) > 0 && self.len.load(Relaxed) == 0
    }

    /// Whether a thread may soon have nothing to do, so that others should share their work.
    pub fn is_short(&self) -> bool {
        self.len.load(Relaxed) < self.enough
    }

    fn take(&self, shared: &mut Shared<T>) -> Option<T> {
        let task = shared.tasks.pop()?;
        self.len.store(shared.tasks.len(), Relaxed);
        self.urgent.store(self.urgent.load(Relaxed).saturating_sub(1), Relaxed);
        Some(task)
    }

    pub fn try_pop(&self) -> Option<T> {
        self.take(&mut self.lock())
    }

    pub fn try_pop_urgent(&self) -> Option<T> {
        let has_any = || self.urgent.load(Relaxed) > 0;
        has_any().then(|| self.lock()).filter(|_| has_any()).and_then(|mut it| self.take(&mut it))
    }

    /// For a thread with no work in hand: waits for a task, until no thread has any.
    pub fn pop(&self) -> Option<T> {
        let mut shared = self.lock();
        while !shared.is_closed {
            if let Some(task) = self.take(&mut shared) {
                return Some(task);
            }
            if self.waiting.fetch_add(1, Relaxed) + 1 == shared.threads {
                drop(shared);
                self.close();
                break;
            }
            shared = self.changed.wait(shared).unwrap_or_else(PoisonError::into_inner);
            self.waiting.fetch_sub(1, Relaxed);
        }
        None
    }

    /// Ends all waiting, and drops the tasks that are left.
    pub fn close(&self) {
        let mut shared = self.lock();
        shared.is_closed = true;
        let tasks = std::mem::take(&mut shared.tasks);
        self.urgent.store(0, Relaxed);
        drop((shared, tasks));
        self.changed.notify_all();
    }
}
