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

// `source` opens folders and containers; `decode` and `chunks` turn bytes into whole lines; `detect`
// chooses a layout; `lines`, `table`, `json`, `sqlite` and `binary` parse into a `job`; `reader`
// runs the jobs and hands their batches on in order.
mod batch;
mod binary;
mod chunks;
mod columns;
mod decode;
mod detect;
mod error;
mod fields;
mod folder;
mod header;
mod job;
mod json;
mod json_rows;
mod lines;
mod names;
mod natural;
mod options;
mod reader;
mod report;
mod row;
mod shapes;
mod source;
mod sqlite;
mod table;
mod text;
mod token;

pub use batch::{Batch, Group};
pub use error::Error;
pub use options::{Format, Options};
pub use reader::{read, read_stream};
pub use report::Report;
