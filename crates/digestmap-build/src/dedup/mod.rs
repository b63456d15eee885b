//! The second stage of a build: repeated keys become one, and removed keys are dropped.
//!
//! Equal keys have equal hashes, so each *partition* (a run of neighbouring hash ranges) can be
//! deduplicated on its own, in the processor's cache.
//!
//! - `partitions` visits the partitions of a table in hash order, on several threads.
//! - `distinct` reduces the entries of one partition to its distinct keys, and resolves conflicts
//!   between their values.
//! - `survivors` collects the keys that stay afresh, where their labels must be ranked again.
//! - `join` makes one label of all the labels that a key was given.

pub(crate) mod distinct;
pub(crate) mod join;
pub(crate) mod partitions;
pub(crate) mod survivors;
