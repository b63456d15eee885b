//! Hashing and scanning files, through the command and through the library.

mod archives;
mod audit;
mod hashing;
mod library;
pub mod local;
mod matching;
#[cfg(target_os = "linux")]
mod odd_archives;
pub mod packing;
mod real_machine;
mod report;
