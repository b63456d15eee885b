//! End-to-end tests of the libraries and the real binary. Every random input is seeded.

mod bad_lists;
mod commands;
mod containers;
mod damage;
mod databases;
mod failures;
mod golden;
mod hard_keys;
mod large;
mod layout;
mod ledger;
mod lists;
mod model;
mod reference;
mod reports;
mod scan;
#[cfg(feature = "serve")]
mod serve;
mod support;
mod tamper;
mod values;
