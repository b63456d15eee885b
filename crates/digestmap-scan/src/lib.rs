//! Walks folders in parallel and hashes each file, reading it once.
//!
//! This is the engine of `digestmap scan`, which depends on an exact version of it. It has no
//! stable API of its own.

#![forbid(unsafe_code)]

mod hash;
mod walk;

pub use hash::can_compute;
pub use walk::{Finding, Hashed, Options, scan};
