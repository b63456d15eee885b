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

// Keys pass through these in turn: `builder` scatters them by hash range into a `store`; `emit` has
// `sweep` visit the ranges in order; `settle` reduces each to distinct keys; `place` gives those
// their slots, with `pilots` and `overflow`; `sections` lays out the file, with the checksums of its `pages`; `output` writes it;
// `publish` names it.
mod budget;
mod builder;
mod collected;
mod emit;
mod error;
mod join;
mod keys;
mod labels;
mod memory;
mod options;
mod output;
mod overflow;
mod pages;
mod pilots;
mod place;
mod publish;
mod sections;
mod settle;
mod shape;
mod store;
mod summary;
mod sweep;
mod writeback;

pub use builder::Builder;
pub use error::Error;
pub use keys::{Keys, Operation};
pub use options::{OnConflict, Options};
pub use output::Bytes;
pub use publish::check_destination;
pub use summary::Summary;
