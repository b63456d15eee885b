//! The reader crate: answers, damaged files, and the golden files of each format version.

mod batches;
#[cfg(target_os = "linux")]
mod cold;
mod damage;
mod follower;
mod golden;
mod hard_keys;
pub mod integrity;
mod iterators;
#[cfg(unix)]
mod java;
mod model;
mod ordered;
#[cfg(unix)]
mod overwriting;
