//! Reads lists of digests as people have them, and yields exactly the digests that they list.
//! `docs/inputs.md` in the repository describes what is recognised.
//!
//! ```
//! use digestmap_lists::{Error, Options, read_stream};
//!
//! let list = "name;MD5\nempty.txt;D41D8CD98F00B204E9800998ECF8427E\n";
//! let mut packed = Vec::new();
//! let report = read_stream("example", list.as_bytes(), &Options::default(), |batch| {
//!     batch.groups().for_each(|group| packed.extend_from_slice(group.digests()));
//!     Ok::<(), Error>(())
//! })?;
//! assert_eq!((report.digests, &packed[..2]), (1, &[0xd4, 0x1d][..]));
//! # Ok::<(), Error>(())
//! ```

// Each stage imports only from those after it. `run` drives the others across threads and adds up
// the ledger. `open` turns a path into named streams. `formats` finds the words in a stream, with
// what names them. `judge` alone decides what becomes of a word.
mod formats;
mod judge;
mod open;
mod run;

mod batch;
mod bytes;
mod cells;
mod error;
mod options;
mod reason;
mod report;
mod side_tables;
mod xml_events;

pub use batch::{Batch, Group, Verdict, Word};
pub use digestmap_support::warning::WarningKind;
pub use error::Error;
pub use options::{Format, Options};
pub use reason::Reason;
pub use report::{FileReport, LeftOut, Report};
pub use run::reader::{read, read_stream};
#[doc(hidden)]
pub use {
    batch::{IndexSettings, Prepared},
    run::reader::{Input, read_prepared},
};
