//! Helpers that several digestmap crates share. They depend on an exact version of this crate,
//! which has no stable API of its own.

mod countdown;

pub mod advice;
pub mod attributes;
pub mod escape;
pub mod inputs;
pub mod json;
pub mod local;
pub mod machine;
pub mod pipeline;
pub mod sort;
pub mod system;
pub mod walk;
pub mod warning;
pub mod watched;
pub mod words;

/// What stands between the labels of one key when a build joins them.
pub const JOIN_SEPARATOR: &str = " | ";
