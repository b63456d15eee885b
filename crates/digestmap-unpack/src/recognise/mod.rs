//! Tells an archive from other files, by its content.
//!
//! - `format` does so by the first bytes, and `unsupported` has the marks of what is only counted.
//! - `carrier` knows the programs and scripts that can have an archive appended.
//! - `glance` puts those together for a file that is hashed without being opened.

pub(crate) mod carrier;
pub(crate) mod format;
pub(crate) mod glance;

mod unsupported;
