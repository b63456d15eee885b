//! Reading files for `scan`, `hash` and `audit`. The `digestmap-scan` crate does the walking and the
//! hashing.
//!
//! - `options` says which files to read.
//! - `hashing` has them hashed, and accounts for those that were not.
//! - `events` is what a caller is told meanwhile, and `file` what it is told of one file.

mod events;
mod file;
mod hashing;
mod options;

pub(crate) use events::OnEvent;
pub use events::{FileTotals, ScanEvent};
pub use file::{HashedFile, ScannedFile};
pub(crate) use hashing::{Progress, check_computable, hash_files, owned};
pub use options::FileOptions;
