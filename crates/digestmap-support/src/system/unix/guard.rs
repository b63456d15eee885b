//! Survives a mapped file that shrinks, or that the disk cannot read.
//!
//! Touching a lost page raises SIGBUS. If the page is in a guarded mapping, the handler puts zeros in
//! place of that mapping and marks it, and the access goes on. Whoever read there must then ask
//! [`Guard::has_faulted`] before believing anything.
//!
//! Any other SIGBUS goes to the handler that the process had before. The signal-hook crate does not
//! serve here: it always calls that handler first, and the default one ends the process.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::SeqCst};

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
    previous: Previous,
}

/// The action that the process would have for SIGBUS if the guard were not installed.
#[derive(Default)]
struct Previous {
    handler: AtomicUsize,
    flags: AtomicI32,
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
        let installed = Installed {
            first: Entry::default(),
            page: libc::sysconf(libc::_SC_PAGESIZE) as usize,
            previous: Previous::default(),
        };
        installed.previous.set(&previous);
        installed
    }
}

extern "C" fn handle(_: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some(Installed { first, page, previous }) = INSTALLED.get() else { return };
    // SAFETY: the system passes a valid `siginfo_t`.
    let (code, address) = unsafe { ((*info).si_code, (*info).si_addr().addr()) };
    // A signal that was sent with `kill` has another code, and no address.
    let is_fault = matches!(code, 1..=0x80);
    let mut entries = std::iter::successors(Some(first), |entry| entry.next.get().copied());
    let guarded = entries.find_map(|entry| {
        let (len, start) = (entry.len.load(SeqCst), entry.start.load(SeqCst));
        (address.wrapping_sub(start) < len).then_some((entry, start, len))
    });
    if is_fault
        && let Some((entry, start, len)) =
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
    // SAFETY: the arguments are the ones that the system passed.
    unsafe { previous.call(is_fault, info, context) };
}

impl Previous {
    fn set(&self, action: &libc::sigaction) {
        self.flags.store(action.sa_flags, SeqCst);
        self.handler.store(action.sa_sigaction, SeqCst);
    }

    /// Does with a signal what the system would have done without the guard.
    ///
    /// # Safety
    ///
    /// `info` and `context` are the arguments of the signal handler that is running.
    unsafe fn call(&self, is_fault: bool, info: *mut libc::siginfo_t, context: *mut c_void) {
        type WithInfo = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
        let (handler, flags) = (self.handler.load(SeqCst), self.flags.load(SeqCst));
        if flags & libc::SA_RESETHAND != 0 {
            self.handler.store(libc::SIG_DFL, SeqCst);
        }
        // SAFETY: these calls are all allowed in a signal handler. `handler` came from the system,
        // and its flags say which signature it has. All zeros is a valid `sigaction`.
        unsafe {
            let (mut before, mut after) = std::mem::zeroed::<(libc::sigaction, libc::sigaction)>();
            libc::sigaction(libc::SIGBUS, std::ptr::null(), &mut before);
            match handler {
                libc::SIG_IGN if !is_fault => return,
                // A fault cannot be ignored. The process ends as soon as this handler returns.
                libc::SIG_DFL | libc::SIG_IGN => {
                    libc::signal(libc::SIGBUS, libc::SIG_DFL);
                    libc::raise(libc::SIGBUS);
                    return;
                }
                _ if flags & libc::SA_SIGINFO != 0 => {
                    std::mem::transmute::<usize, WithInfo>(handler)(libc::SIGBUS, info, context)
                }
                _ => std::mem::transmute::<usize, extern "C" fn(c_int)>(handler)(libc::SIGBUS),
            }
            // Many handlers, Rust's own among them, install another action before they return. That
            // action takes their place behind the guard, and not the guard's place.
            libc::sigaction(libc::SIGBUS, &before, &mut after);
            if after.sa_sigaction != before.sa_sigaction {
                self.set(&after);
            }
        }
    }
}
