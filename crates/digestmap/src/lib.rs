//! Answers "is this digest in the list?" exactly, in constant time and with no allocation, from an
//! index file that `digestmap build` compiled.
//!
//! ```
//! use digestmap::{Algorithm, Index};
//!
//! # let mut builder = digestmap_build::Builder::new(Default::default())?;
//! # builder.insert(Algorithm::MD5, &[0xab; 16])?;
//! # let (bytes, _) = builder.into_bytes()?;
//! let index = Index::from_bytes(bytes)?; // or Index::map, or Index::read
//! assert!(index.contains_hex("abababababababababababababababab")?);
//!
//! // In a hot loop, choose the table once. The lookups then cannot fail.
//! let md5 = index.table(Algorithm::MD5)?.typed::<16>()?;
//! assert!(md5.contains(&[0xab; 16]));
//! assert!(!md5.contains(&[0xcd; 16]));
//!
//! // An index without SHA-256 digests cannot say that one is absent.
//! assert!(index.contains(&[0; 32]).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An [`Index`] holds one [`Table`] per digest length. [`TypedTable::contains_each`] gives a plain loop
//! the speed of a batch, and a [`Follower`] picks up new indexes in a program that stays up. Every type
//! here is `Send + Sync`.
//!
//! # Damage
//!
//! Opening checks the header, the directory and the file's length, at a cost that does not depend
//! on the number of keys. No bytes can make this crate panic, hang or read out of bounds, but plain
//! lookups in a damaged file can give wrong answers. Either call [`Index::verify`], which checks
//! every byte, or ask a [`CheckedTable`], which checks the pages that each answer rests on.

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;

// The modules at this level, and those in `tables`, are the public types. The other folders hold what is
// behind them: `format` defines the bytes, `file` opens and checks them, and `lookup` finds a key in them.
mod algorithm;
mod algorithm_names;
mod error;
mod file;
#[allow(unsafe_code)]
mod follower;
#[doc(hidden)]
pub mod format;
mod hex;
mod index;
mod lookup;
#[allow(unsafe_code)]
mod open;
#[allow(unsafe_code)]
mod storage;
mod tables;
#[allow(unsafe_code)]
mod unchecked;
mod value;
mod verify;

pub use algorithm::{Algorithm, text_digest};
pub use error::Error;
pub use follower::Follower;
#[doc(hidden)]
pub use format::stripes;
pub use index::Index;
#[doc(hidden)]
pub use lookup::processor::may_use_avx512;
pub use storage::{Access, Storage};
pub use tables::{CheckedTable, CheckedTypedTable, Entries, Range, Table, TypedTable};
#[doc(hidden)]
pub use unchecked::prefetch;
pub use value::{Value, ValueKind};
