//! What the threads of a scan share, and the work that they pass to each other.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use digestmap_unpack::{Packed, Stored};

use crate::find::hard_links::HardLinks;
use crate::find::walk::Entry;
use crate::finding::Options;
use crate::hash::Method;
use crate::queue::Queue;
use crate::read::lane::{Lane, Subject};
use crate::read::relay::Relay;
use crate::read::watch::Watch;

pub(crate) enum Task {
    Visit(Entry),
    /// A file that another thread has begun.
    Resume(Box<Lane>),
    /// Members of an archive that another thread is walking.
    Members(Vec<(Subject, Detached)>),
    /// A large member that another thread is decompressing.
    Relay(Arc<Relay>),
}

/// The bytes of a member that do not depend on the members before it.
pub(crate) enum Detached {
    Stored(Stored),
    Packed(Packed),
}

pub(crate) struct Shared {
    pub queue: Queue<Task>,
    pub hard_links: HardLinks,
    /// The most files that one thread hashes at once.
    pub width: usize,
    /// The thread that holds this may unpack with a very large window.
    pub large_turn: Mutex<()>,
}

/// What a thread's work depends on, and does not change.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub options: &'a Options,
    pub methods: &'a [Method],
    pub watch: &'a Watch,
    pub stop: &'a AtomicBool,
    pub shared: &'a Shared,
}

impl Context<'_> {
    pub fn check_stop(&self) -> io::Result<()> {
        if self.stop.load(Relaxed) { Err(io::Error::other("the scan was stopped")) } else { Ok(()) }
    }
}
