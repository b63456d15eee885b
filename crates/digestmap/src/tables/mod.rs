//! The views of one table, and the iterators over its keys.
//!
//! - `plain` has the lookups that take slices and trust the file.
//! - `typed` takes arrays instead, `checked` checks the pages that it reads, and `checked_typed` does both.
//! - `entries` goes through all keys, and `range` through those under a prefix.

mod checked;
mod checked_typed;
mod entries;
mod plain;
mod range;
mod typed;

pub use checked::CheckedTable;
pub use checked_typed::CheckedTypedTable;
pub use entries::Entries;
pub use plain::Table;
pub use range::Range;
pub use typed::TypedTable;
