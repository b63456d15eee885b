//! Walks folders in parallel and hashes each file, reading it once, many files at a time.
//!
//! This is the engine of `digestmap scan` and `digestmap hash`, which depend on an exact version of
//! it. It has no stable API of its own.

// `run` starts the threads and gathers what they find. Each thread is a `worker`, which takes a `task`
// from the `queue`, has files found (`find`) and opened (`archives`), and has its `hasher` read them
// (`read`) into the functions of `hash`. `feed` brings it the bytes of a caller's reader.
mod archives;
mod feed;
mod find;
mod finding;
mod hash;
mod hasher;
mod queue;
mod read;
mod run;
mod task;
mod worker;

pub use digestmap_support::system::process::is_stream;
pub use find::exclude::Glob;
pub use finding::{Failure, Finding, Hashed, Name, Options, Outcome, Skip, Unopened, Update};
pub use hash::{can_compute, digest_of};
pub use run::{Input, scan};
