//! The limits that keep a hostile archive from taking all the time or memory there is.
//!
//! - `values` has the limits themselves.
//! - `level` counts how deep an archive lies, and what it unpacks to.
//! - `memory` counts what one thread's decompressors and directories take.

mod level;
mod memory;
mod values;

pub use level::Level;
pub(crate) use memory::Held;
pub use memory::{LargeTurn, Memory};
pub use values::Limits;
