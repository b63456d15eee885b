//! Building: values, large sets, memory and disk, failures, and the job as a library.

mod deltas;
#[cfg(target_os = "linux")]
mod disk;
mod failures;
mod gate;
mod labels;
mod large;
mod library;
#[cfg(target_os = "linux")]
mod memory;
mod model;
mod ordered;
mod updates;
mod values;
