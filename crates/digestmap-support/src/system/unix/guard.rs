//! Survives a mapped file that shrinks, or that the disk cannot read.
//!
//! Touching a lost page raises SIGBUS. If the page is in a guarded mapping, the handler puts zeros in
//! place of that mapping and marks it, and the access goes on. Whoever read there must then ask
//! [`Guard::has_faulted`] before believing anything.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

/// A guarded mapping. Entries are reused and never freed, so the handler can walk them with no lock.
#[derive(Default)]
struct Entry {
    is_taken: AtomicBool,
    start: AtomicUsize,
    len: AtomicUsize,
    has_faulted: AtomicBool,
    next: OnceLock<&'static Entry>,
}

struct Installed {
    first: Entry,
    page: usize,
    previous: libc::sigaction,
}

static INSTALLED: OnceLock<Installed> = OnceLock::new();

thread_local! {
    /// The entry of a file that this thread is mapping, at an address that is not known yet.
    static OPENING: Cell<Option<&'static Entry>> = const { Cell::new(None) };
}

pub(crate) struct Guard(&'static Entry);

impl Guard {
    /// Runs `open`, which maps a file and may read it, and guards the `bytes` of its result. The
    /// guard must be dropped before the mapping is.
    pub fn around<T, E>(
        open: impl FnOnce() -> Result<T, E>,
        bytes: fn(&T) -> &[u8],
    ) -> (Self, Result<T, E>) {
        let mut entry = &INSTALLED.get_or_init(install).first;
        while entry.is_taken.swap(true, SeqCst) {
            entry = entry.next.get_or_init(|| Box::leak(Box::default()));
        }
        entry.has_faulted.store(false, SeqCst);
        OPENING.set(Some(entry));
        let opened = open();
        if let Ok(bytes) = opened.as_ref().map(bytes) {
            entry.start.store(bytes.as_ptr().addr(), SeqCst);
            entry.len.store(bytes.len(), SeqCst);
        }
        OPENING.set(None);
        (Self(entry), opened)
    }

    #[inline]
    pub fn has_faulted(&self) -> bool {
        self.0.has_faulted.load(SeqCst)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.len.store(0, SeqCst);
        self.0.is_taken.store(false, SeqCst);
    }
}

fn install() -> Installed {
    // SAFETY: all zeros is a valid `sigaction`, and `handle` has the signature that SA_SIGINFO needs.
    unsafe {
        let (mut action, mut previous) = std::mem::zeroed::<(libc::sigaction, libc::sigaction)>();
        action.sa_sigaction = handle as extern "C" fn(_, _, _) as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, &mut previous);
        Installed {
            first: Entry::default(),
            page: libc::sysconf(libc::_SC_PAGESIZE) as usize,
            previous,
        }
    }
}

extern "C" fn handle(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    let Some(Installed { first, page, previous }) = INSTALLED.get() else { return };
    // SAFETY: the system passes a valid `siginfo_t`.
    let address = unsafe { (*info).si_addr() }.addr();
    let mut entries = std::iter::successors(Some(first), |entry| entry.next.get().copied());
    let guarded = entries.find_map(|entry| {
        let (len, start) = (entry.len.load(SeqCst), entry.start.load(SeqCst));
        (address.wrapping_sub(start) < len).then_some((entry, start, len))
    });
    if let Some((entry, start, len)) =
        guarded.or(OPENING.get().map(|entry| (entry, address & !(page - 1), *page)))
    {
        entry.has_faulted.store(true, SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: the range is within a read-only mapping of a file, whose owner expects this.
        if unsafe { libc::mmap(start as *mut c_void, len, libc::PROT_READ, flags, -1, 0) }
            != libc::MAP_FAILED
        {
            return;
        }
    }
    // The fault is not ours. The access is tried again, and goes to whoever handled it before.
    // SAFETY: the action is one that the system gave us.
    unsafe { libc::sigaction(libc::SIGBUS, previous, std::ptr::null_mut()) };
}
