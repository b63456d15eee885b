//! One module per subcommand: its arguments, and a `run`.

pub mod audit;
pub mod build;
pub mod completions;
pub mod diff;
pub mod dump;
pub mod explain;
pub mod hash;
pub mod info;
pub mod man;
pub mod query;
pub mod scan;
#[cfg(feature = "serve")]
pub mod serve;
pub mod verify;
