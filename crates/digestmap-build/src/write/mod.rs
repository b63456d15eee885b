//! The last stage of a build: the file is written, and then replaces its destination.
//!
//! - `index` drives the stage. It has `count` find the shape of each table, and `table` write it: each
//!   partition is deduplicated and placed, and the result is appended to the table's sections.
//! - `sections` lays the sections out in the file, and `page_checksums` checksums their pages.
//! - `output` gathers the bytes into large writes, and `writeback` keeps the disk busy meanwhile.
//! - `publish` gives the finished file its name, in one step.

mod count;
pub(crate) mod index;
pub(crate) mod output;
mod page_checksums;
pub(crate) mod publish;
mod sections;
mod table;
mod writeback;
