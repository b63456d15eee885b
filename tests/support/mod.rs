//! What the tests share.

pub mod reference;
mod sandbox;
pub mod system;
pub mod tamper;

pub use sandbox::*;
