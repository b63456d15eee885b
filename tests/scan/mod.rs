//! Hashing and scanning files, through the command and through the library.

mod hashing;
mod library;
pub mod local;
mod matching;
