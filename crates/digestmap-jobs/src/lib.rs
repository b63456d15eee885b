//! Does what `digestmap build` and `digestmap scan` do, for Rust programs. The command and the
//! Python package are callers of this crate.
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
mod choices;
mod error;
mod indexes;
mod lists;
mod password;
mod scan;

mod words;

pub use build::{BuildEvent, BuildOptions, BuildReport, KeyKind, Reading, Values, build};
pub use digestmap::{Algorithm, Value};
pub use digestmap_build::{OnConflict, Summary};
pub use digestmap_lists::{Format, Reason, Report};
pub use digestmap_scan::Skip;
pub use error::{Error, ErrorKind};
pub use indexes::Match;
pub use lists::ListOptions;
pub use scan::{
    FileOptions, FileTotals, ScanEvent, ScanOptions, ScanReport, ScannedFile, Select, scan,
};

/// The parts that only the command and the Python package use. They depend on an exact version of
/// this crate, so nothing here is stable.
#[doc(hidden)]
pub mod internal {
    pub use crate::audit::{Audit, Change, Difference, audit};
    pub use crate::build::Build;
    pub use crate::indexes::{
        Asked, Connection, IndexSet, LocalIndex, Row, Verdict, algorithms, is_url, narrow,
    };
    pub use crate::password::digest_of_line;
    pub use crate::scan::{Progress, hash_files, scan_open};
    pub use crate::words::{counted, names, thousands};

    pub mod choices {
        pub use crate::choices::*;
    }
    pub mod lists {
        pub use crate::lists::*;
    }
}
