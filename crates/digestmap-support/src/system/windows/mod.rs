//! Windows.

pub mod files;
pub mod guard;
pub mod process;
pub mod publish;
