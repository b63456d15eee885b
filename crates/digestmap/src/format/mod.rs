//! The file format, as `docs/format.md` specifies it. The reader and the builder share this one
//! definition, which is the only reason that it is public. It is not part of the API.
//!
//! - `layout` has the header, the directory and the arithmetic that takes a key to its slot.
//! - `order` has what an ordered table adds.
//! - `stripes` says where the checksum of each 4 KiB page is stored.

mod layout;
mod order;
pub mod stripes;

pub use layout::*;
pub use order::*;
