//! End-to-end tests of the libraries and the real binary. Every random input is seeded.

mod bad_lists;
mod batches;
#[cfg(feature = "serve")]
mod client;
#[cfg(target_os = "linux")]
mod cold;
mod commands;
mod containers;
mod damage;
mod databases;
mod documents;
mod dumps;
mod failures;
mod golden;
mod hard_keys;
mod hashing;
mod integrity;
#[cfg(unix)]
mod jobs;
mod large;
mod layout;
mod ledger;
mod lists;
mod matching;
mod model;
mod names;
#[cfg(unix)]
mod overwriting;
mod reference;
mod reports;
mod scan;
#[cfg(feature = "serve")]
mod serve;
mod support;
mod system;
mod tamper;
mod values;
#[cfg(windows)]
mod windows;
