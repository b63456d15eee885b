//! Compiles keys into an index that the [`digestmap`] crate reads.
//!
//! ```
//! use digestmap::{Algorithm, Index};
//! use digestmap_build::{Builder, Options};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("known.dmap");
//! let mut builder = Builder::new(Options::default())?;
//! builder.extend(Algorithm::MD5, (0..1000_u128).map(u128::to_be_bytes))?;
//! builder.write(&path)?;
//!
//! assert!(Index::read(&path)?.contains(&7_u128.to_be_bytes())?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The same set and options give the same bytes, whatever the order of the keys, the number of
//! threads and the memory limit.

#![forbid(unsafe_code)]

// `builder` is the entry point. Keys pass through the four folders in turn: `collect`, `dedup`,
// `place` and `write`. Their `labels` wait beside them.
mod budget;
mod builder;
mod collect;
mod dedup;
mod error;
mod forecast;
mod keys;
mod labels;
mod memory;
mod options;
mod place;
mod summary;
mod temp_file;
mod write;

pub use builder::Builder;
pub use error::Error;
#[doc(hidden)]
pub use forecast::Forecast;
pub use keys::{Keys, Operation};
pub use options::{OnConflict, Options};
pub use summary::Summary;
pub use write::output::Bytes;
pub use write::publish::check_destination;
