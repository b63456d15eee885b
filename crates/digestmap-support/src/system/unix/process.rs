//! This process: its limits, its standard streams and its shell.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// Whether the shell has replaced `*.txt` with names already.
pub const SHELL_EXPANDS_WILDCARDS: bool = true;
/// What a user types to end standard input.
pub const END_OF_INPUT: &str = "Ctrl-D";

/// The bytes of memory that the machine has.
pub fn physical_memory() -> Option<u64> {
    // SAFETY: it only reads a setting.
    let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
}

/// How many files can be open at once.
pub fn max_open_files() -> usize {
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize)
}

/// A number that changes every few milliseconds, and takes a few nanoseconds to read.
#[inline]
pub fn tick() -> u64 {
    #[cfg(target_os = "linux")]
    const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC_COARSE;
    #[cfg(not(target_os = "linux"))]
    const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC;
    // SAFETY: all zeros is a valid time, and the call writes nothing else.
    let now = unsafe {
        let mut now = std::mem::zeroed::<libc::timespec>();
        libc::clock_gettime(CLOCK, &mut now);
        now
    };
    (now.tv_sec as u64) << 10 | now.tv_nsec as u64 >> 20
}

/// Makes passing a limit on a file's size a failed write, instead of a silent death.
pub fn survive_size_limits() {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Ends the process, and runs nothing that might allocate.
pub fn exit_now(status: i32) -> ! {
    // SAFETY: it has no conditions.
    unsafe { libc::_exit(status) }
}

/// Whether `path` names standard input.
pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-" || path == Path::new("/dev/stdin")
}

/// Whether `path` names something that this process was handed already open.
pub fn is_stream(path: &Path) -> bool {
    let descriptors = ["/dev/fd", "/proc/self/fd"].map(|folder| Some(Path::new(folder)));
    is_standard_input(path) || descriptors.contains(&path.parent())
}

/// Standard input, with no buffer. It may be a socket, which cannot be opened again by name.
pub fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// Standard output, with no buffer. What goes to a terminal must be UTF-8.
pub fn standard_output() -> io::Result<Box<dyn Write>> {
    Ok(Box::new(File::from(io::stdout().as_fd().try_clone_to_owned()?)))
}

/// Makes a static binary resolve names by `/etc/hosts` and DNS alone. Otherwise it would load the modules that the
/// host's `nsswitch.conf` names, which belong to another glibc.
pub fn load_no_name_service() {
    #[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
    {
        unsafe extern "C" {
            fn __nss_configure_lookup(
                database: *const libc::c_char,
                services: *const libc::c_char,
            ) -> libc::c_int;
        }
        // SAFETY: both arguments are C strings.
        unsafe { __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr()) };
    }
}
