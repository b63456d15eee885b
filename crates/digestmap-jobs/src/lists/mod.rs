//! Reading a list for a job. The `digestmap-lists` crate does the reading itself.
//!
//! - `options` has the settings that `build`, `query` and `explain` share.
//! - `input` opens a list by its path, where `-` is standard input.
//! - `warnings` puts into words what a list's report says was left out.

mod input;
mod options;
mod warnings;

pub(crate) use input::{is_stored, read, read_prepared};
pub use options::ListOptions;
pub(crate) use options::NEEDS_VALUES;
pub(crate) use warnings::{has_any, none_found, warnings, why_empty};
