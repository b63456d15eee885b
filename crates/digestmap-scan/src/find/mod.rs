//! Finding the files to hash.
//!
//! - `walk` lists folders and opens files, and `exclude` has the patterns of those to leave out.
//! - `hard_links` sees to it that a file with several names is read once.

pub(crate) mod exclude;
pub(crate) mod hard_links;
pub(crate) mod walk;
