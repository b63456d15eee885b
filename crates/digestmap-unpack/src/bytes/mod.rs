//! The inputs that archives are read from.
//!
//! - `stored` is bytes that can be read in any order, and by any thread.
//! - `source` reads those or a stream in order, and can look ahead.
//! - `spool` copies a stream that must be read out of order.
//! - `readers` has small adapters of `Read`.

pub(crate) mod readers;
pub(crate) mod source;
pub mod spool;
pub(crate) mod stored;
