//! The last stage of a build: the file is written, and then replaces its destination.
//!
//! - `tables` drives the stage. It has each partition deduplicated and placed, and appends the
//!   result to the table's sections.
//! - `sections` lays the sections out in the file, and `page_checksums` checksums their pages.
//! - `output` gathers the bytes into large writes, and `writeback` keeps the disk busy meanwhile.
//! - `publish` gives the finished file its name, in one step.

pub(crate) mod output;
mod page_checksums;
pub(crate) mod publish;
mod sections;
pub(crate) mod tables;
mod writeback;
