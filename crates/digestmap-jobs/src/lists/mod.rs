//! Reading a list for a job. The `digestmap-lists` crate does the reading itself.
//!
//! - `options` has the settings that `build`, `query` and `explain` share.
//! - `input` opens a list by its path, where `-` is standard input.
//! - `warnings` puts into words what a list's report says was left out.

mod input;
mod options;
mod warnings;

pub use input::{is_standard_input, is_stored, name, read, read_prepared};
pub use options::ListOptions;
pub use warnings::{describe, warnings, why_empty};
