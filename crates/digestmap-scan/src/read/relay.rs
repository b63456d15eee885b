//! Hashes a large member as it streams by. The thread that decompresses it leaves the bytes in a
//! backlog, and an idle thread hashes them. If none comes, the first thread does, so it never waits
//! for a thread that is busy with something else.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use digestmap_unpack::Attributes;

use crate::finding::Hashed;
use crate::hash::{BLOCK, Method, Running, finish_all};

/// A whole number of blocks.
const CHUNK: usize = 256 << 10;
const MAX_BACKLOG: usize = 8;

pub(crate) struct Relay {
    backlog: Mutex<VecDeque<Vec<u8>>>,
    /// Whoever holds this lock takes from the backlog, so the chunks are hashed in order.
    digests: Mutex<Vec<Running>>,
    /// Whether a task to help is in the queue.
    is_offered: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Relay {
    /// Does what [`Feeder::add`] has asked for.
    pub fn help(&self, methods: &[Method]) {
        self.is_offered.store(false, Relaxed);
        drop(self.catch_up(methods));
    }

    fn catch_up(&self, methods: &[Method]) -> MutexGuard<'_, Vec<Running>> {
        let (mut digests, next) = (lock(&self.digests), || lock(&self.backlog).pop_front());
        while let Some(chunk) = next() {
            for (method, running) in methods.iter().zip(&mut *digests) {
                method.feed([(running, chunk.as_chunks::<BLOCK>().0)].into_iter());
            }
        }
        digests
    }
}

/// The decompressing thread's end of a [`Relay`].
pub(crate) struct Feeder<'a> {
    methods: &'a [Method],
    relay: Arc<Relay>,
    chunk: Vec<u8>,
    len: u64,
}

impl<'a> Feeder<'a> {
    pub fn new(methods: &'a [Method]) -> Self {
        let digests = Mutex::new(methods.iter().map(Method::start).collect());
        let relay = Relay { backlog: Mutex::default(), digests, is_offered: false.into() };
        Self { methods, relay: Arc::new(relay), chunk: Vec::with_capacity(CHUNK), len: 0 }
    }

    /// Takes the next `bytes`. If it returns the relay, another thread should be asked to help with it.
    pub fn add(&mut self, mut bytes: &[u8], may_get_help: bool) -> Option<Arc<Relay>> {
        self.len += bytes.len() as u64;
        let mut wants_help = false;
        while let Some(piece) = bytes.split_off(..CHUNK - self.chunk.len()) {
            self.chunk.extend_from_slice(piece);
            let chunk = std::mem::replace(&mut self.chunk, Vec::with_capacity(CHUNK));
            let waiting = self.push(chunk);
            wants_help =
                waiting < MAX_BACKLOG && (may_get_help || self.relay.is_offered.load(Relaxed));
            if !wants_help {
                drop(self.relay.catch_up(self.methods));
            }
        }
        self.chunk.extend_from_slice(bytes);
        (wants_help && !self.relay.is_offered.swap(true, Relaxed)).then(|| self.relay.clone())
    }

    /// Returns the length of the backlog.
    fn push(&self, chunk: Vec<u8>) -> usize {
        let mut backlog = lock(&self.relay.backlog);
        backlog.push_back(chunk);
        backlog.len()
    }

    pub fn finish(mut self, attributes: Attributes) -> Hashed {
        let rest = self.chunk.split_off(self.chunk.len() / BLOCK * BLOCK);
        let chunk = std::mem::take(&mut self.chunk);
        self.push(chunk);
        let running = std::mem::take(&mut *self.relay.catch_up(self.methods));
        let digests = finish_all(self.methods, running, &rest, self.len);
        Hashed { len: self.len, digests, unopened: None, attributes }
    }
}
