//! End-to-end tests of the libraries and the real binary. Every random input is seeded.

mod build;
mod command;
mod lists;
mod project;
mod reader;
mod scan;
#[cfg(feature = "serve")]
mod server;
mod support;
