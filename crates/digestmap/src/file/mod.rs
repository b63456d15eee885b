//! Reading the file: finding its sections, checking them, and fetching them from disk.
//!
//! A *section* is a run of bytes of one kind, such as the records of one table. The *directory*, at
//! the end of the file, lists the sections with their checksums.
//!
//! - `directory` opens a file: it checks the header and the directory, and locates each table.
//! - `sections` checks every section whole, for [`Index::verify`](crate::Index::verify).
//! - `page_checks` checks single pages, for a [`CheckedTable`](crate::CheckedTable).
//! - `disk` notices that a mapped file is not in memory, and starts reads ahead of the lookups.

pub(crate) mod directory;
#[allow(unsafe_code)]
pub(crate) mod disk;
pub(crate) mod page_checks;
pub(crate) mod sections;
