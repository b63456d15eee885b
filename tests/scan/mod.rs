//! Hashing and scanning files, through the command and through the library.

mod archives;
mod audit;
mod hashing;
mod library;
pub mod local;
mod matching;
mod odd_archives;
pub mod packing;
#[cfg(target_os = "linux")]
mod real_machine;
mod report;
