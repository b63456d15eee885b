//! The first stage of a build: keys are collected as they arrive, grouped by the high bits of their
//! hash, in memory and then on disk.
//!
//! An *entry* is a key as it is held here: its record, then its value if the index has values. A
//! *range* is all entries whose hashes start with the same bits. To *spill* is to move entries to a
//! temporary file, to stay within the memory limit.
//!
//! - `collected` is everything that the builder has been given, and `intake` adds keys to it.
//! - `entry` is the layout of an entry.
//! - `store` holds the entries of one table for one operation (insert, remove or intersect): in
//!   memory as a `segment` or several, and on disk as `runs`.
//! - `renumber` keeps the entries in step with their labels when those are spilled and sorted.

pub(crate) mod collected;
pub(crate) mod entry;
mod intake;
mod renumber;
mod runs;
mod segment;
pub(crate) mod store;
