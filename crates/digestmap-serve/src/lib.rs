//! Serves an index with the lookup part of CIRCL hashlookup's HTTP API and with Pwned Passwords'
//! range API, and asks a hashlookup server.
//! `docs/server.md` in the repository describes the routes and the limits.
//!
//! This is the engine of `digestmap serve` and `digestmap scan URL`, which depend on an exact
//! version of it. It has no stable Rust API of its own.

mod address;
mod budget;
mod bulk;
mod client;
mod current;
mod metrics;
mod missing;
mod protocol;
mod proxy;
mod range;
mod range_lines;
mod routes;
mod server;
mod shared;
mod signals;

pub use client::{Client, ClientError, Record};
pub use server::{Config, ServeError, serve};
