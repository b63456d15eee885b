//! Turns a path or a stream into named streams of bytes, unpacked and decoded. Content decides what
//! a file is, not its name. It knows nothing of digests.

pub mod clamav;
pub mod content;
pub mod opener;

mod decode;
mod folder;
mod office;
