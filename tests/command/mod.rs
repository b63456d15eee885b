//! The command: its subcommands, its help, and what it shows on a terminal.

mod query;
#[cfg(target_os = "linux")]
mod terminal;
#[cfg(windows)]
mod windows;
