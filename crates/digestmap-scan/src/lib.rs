//! Walks folders in parallel and hashes each file, reading it once, many files at a time.
//!
//! This is the engine of `digestmap scan` and `digestmap hash`, which depend on an exact version of
//! it. It has no stable API of its own.

mod exclude;
mod finding;
mod hash;
mod lane;
mod queue;
mod run;
mod source;
mod walk;

pub use digestmap_support::system::process::is_stream;
pub use exclude::Glob;
pub use finding::{Finding, Hashed, Options, Outcome, Skip};
pub use hash::{can_compute, digest_of};
pub use run::scan;
