//! Linux, macOS and their like.

pub mod files;
pub mod guard;
pub mod process;
pub mod publish;
