//! The tasks that the threads of a scan share. The newest goes first, which keeps a walk's backlog
//! short. crossbeam's deques cannot wait, nor tell that every thread has run out of work.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

pub(crate) struct Queue<T> {
    shared: Mutex<Shared<T>>,
    changed: Condvar,
    /// Threads that wait for a task. It changes only under the lock.
    waiting: AtomicUsize,
}

struct Shared<T> {
    tasks: Vec<T>,
    threads: usize,
    is_closed: bool,
}

impl<T> Queue<T> {
    /// The last of `tasks` goes first.
    pub fn new(tasks: Vec<T>) -> Self {
        Self {
            shared: Mutex::new(Shared { tasks, threads: 0, is_closed: false }),
            changed: Condvar::new(),
            waiting: AtomicUsize::new(0),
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
        self.lock().tasks.extend(tasks);
        if self.waiting.load(Relaxed) > 0 {
            self.changed.notify_all();
        }
    }

    /// Whether a thread has nothing to do.
    pub fn is_wanting(&self) -> bool {
        self.waiting.load(Relaxed) > 0 && self.lock().tasks.is_empty()
    }

    pub fn try_pop(&self) -> Option<T> {
        self.lock().tasks.pop()
    }

    /// For a thread with no work in hand: waits for a task, until no thread has any.
    pub fn pop(&self) -> Option<T> {
        let mut shared = self.lock();
        while !shared.is_closed {
            if let Some(task) = shared.tasks.pop() {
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

    /// Ends all waiting.
    pub fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_all();
    }
}
