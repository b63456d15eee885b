//! Labels, from their arrival to their order in the index.
//!
//! The index stores each distinct label once, in byte order, and a key's value is its label's
//! position there, its *rank*. Ranks are known only at the end, so until then an entry holds a
//! *number*, which says where the text is kept. Equal labels may have different numbers.
//!
//! - `arriving` gives the labels their numbers, and `texts` keeps their text in memory.
//! - `ranked` sorts those labels, with the help of `sort`. Most builds end there.
//! - When labels outgrow their share of the memory, they are sorted and spilled as one
//!   *generation*, and numbering starts again. `generations` keeps these, and merges them into a
//!   `label_file`. `stream` is the encoding of labels on disk.
//! - `sorted` is the result of either way, and `label_run` a run of labels that it hands out.

pub(crate) mod arriving;
pub(crate) mod generations;
pub(crate) mod label_file;
pub(crate) mod label_run;
pub(crate) mod ranked;
mod sort;
pub(crate) mod sorted;
mod stream;
mod texts;
