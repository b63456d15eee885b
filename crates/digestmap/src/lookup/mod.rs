//! Finding a key in a table. Read `single` first: the others do its steps for many keys at once.
//!
//! A table is a minimal perfect hash function and an array of *records*, one per key. A record is
//! the key itself, and its position in the array is its *slot*. A key's hash picks a *part* (a run
//! of slots) and a *bucket* (a few keys that share one byte, the *pilot*). The hash and the pilot
//! together give the slot. A bucket for which the builder found no pilot is *bumped*: its keys are
//! in a small *overflow table* instead. An optional *filter* rejects most absent keys early. In an
//! *ordered* table the hash follows the order of the keys, and nothing else differs.
//!
//! - `single` is the whole lookup of one key.
//! - `batch` overlaps the memory reads of many lookups, and `wide` does so with AVX-512.
//! - `cold` overlaps the disk reads of many lookups, for a file that is not in memory.
//! - `keys` is the input of a batch, and `processor` has the switch that turns AVX-512 off.
//! - `each` makes batches of an iterator's items, which wait in a `queue`.

mod batch;
pub(crate) mod cold;
pub(crate) mod each;
pub(crate) mod keys;
pub(crate) mod processor;
#[allow(unsafe_code)]
mod queue;
pub(crate) mod single;
#[cfg(all(target_arch = "x86_64", target_pointer_width = "64"))]
#[allow(unsafe_code)]
mod wide;
