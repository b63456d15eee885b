//! This process: its limits, its standard streams and its shell.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::windows::io::AsHandle;
use std::path::Path;

use windows_sys::Win32::System::SystemInformation::{
    GetTickCount64, GlobalMemoryStatusEx, MEMORYSTATUSEX,
};

/// Whether the shell has replaced `*.txt` with names already.
pub const SHELL_EXPANDS_WILDCARDS: bool = false;
/// What a user types to end standard input.
pub const END_OF_INPUT: &str = "Ctrl-Z and Enter";

/// The bytes of memory that the machine has.
pub fn physical_memory() -> Option<u64> {
    let mut status =
        MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the structure has the length that it states.
    (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status.ullTotalPhys)
}

/// How many files can be open at once.
pub fn max_open_files() -> usize {
    1 << 24
}

/// A number that changes every few milliseconds, and takes a few nanoseconds to read.
#[inline]
pub fn tick() -> u64 {
    // SAFETY: it has no conditions.
    unsafe { GetTickCount64() }
}

/// A limit on a file's size gives a failed write already.
pub fn survive_size_limits() {}

/// Ends the process, and runs nothing that might allocate.
pub fn exit_now(status: i32) -> ! {
    std::process::exit(status)
}

/// Whether `path` names standard input.
pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` names something that this process was handed already open.
pub fn is_stream(path: &Path) -> bool {
    is_standard_input(path)
}

/// Standard input, with no buffer.
pub fn standard_input() -> io::Result<File> {
    io::stdin().as_handle().try_clone_to_owned().map(File::from)
}

/// Standard output, with no buffer. What goes to a terminal must be UTF-8.
pub fn standard_output() -> io::Result<Box<dyn Write>> {
    // A console takes bytes to be in its code page. `Stdout` gives it UTF-16 instead.
    Ok(match io::stdout().is_terminal() {
        true => Box::new(io::stdout()),
        false => Box::new(File::from(io::stdout().as_handle().try_clone_to_owned()?)),
    })
}

/// Windows has no such modules.
pub fn load_no_name_service() {}
