//! The jobs of the `digestmap` command, for Rust programs: [`build()`], [`scan()`], [`query()`],
//! [`hash()`], [`audit()`], [`diff()`] and [`explain()`]. [`Indexes`] keeps indexes open between jobs. The
//! command and the Python package are callers of this crate.
//!
//! Each job takes typed options and returns a typed report. It prints nothing. It tells a callback
//! what is happening, on the caller's thread, and stops if the callback returns
//! [`ControlFlow::Break`](std::ops::ControlFlow::Break).
//!
//! ```
//! use std::ops::ControlFlow::Continue;
//!
//! use digestmap_jobs::{BuildOptions, ScanEvent, ScanOptions, build, scan};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # std::fs::write("iocs.txt", "5d41402abc4b2a76b9719d911017c592\n")?;
//! # std::fs::create_dir("downloads")?;
//! # std::fs::write("downloads/hello.txt", "hello")?;
//! let built = build(&["iocs.txt"], "iocs.dmap", &BuildOptions::default(), |_| Continue(()))?;
//! built.warnings.iter().for_each(|warning| eprintln!("{warning}"));
//!
//! let scanned = scan(&["iocs.dmap"], &["downloads"], &ScanOptions::default(), |event| {
//!     if let ScanEvent::File(file) = event {
//!         println!("{}", file.path().display());
//!     }
//!     Continue(())
//! })?;
//! assert_eq!((scanned.found, scanned.files.unreadable), (1, 0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

#[cfg(doctest)]
#[doc = include_str!("../../../docs/embedding.md")]
struct Manual;

mod audit;
mod build;
mod delta;
mod error;
mod explain;
mod files;
mod hash;
mod indexes;
mod lists;
mod query;
mod scan;

pub use audit::{AuditOptions, AuditReport, Change, Difference, audit};
pub use build::{
    Build, BuildEvent, BuildOptions, BuildReport, Denied, KeyKind, Reading, Values, build,
};
pub use delta::{DiffOptions, DiffReport, diff};
pub use digestmap::{Algorithm, Value, ValueKind};
pub use digestmap_build::{OnConflict, Summary};
pub use digestmap_lists::{FileReport, Format, Reason, Report, WarningKind};
pub use digestmap_scan::Skip;
pub use error::{Error, ErrorKind};
pub use explain::{ExplainOptions, ExplainReport, explain};
pub use files::{FileOptions, FileTotals, HashedFile, ScanEvent, ScannedFile};
pub use hash::{HashOptions, HashReport, hash};
pub use indexes::{IndexOptions, Indexes, Match, Select, Verdict};
pub use lists::ListOptions;
pub use query::{Answer, QueryEvent, QueryOptions, QueryReport, Question, query};
pub use scan::{ScanOptions, ScanReport, scan};
