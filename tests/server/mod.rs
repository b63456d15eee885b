//! The server and its client.

mod client;
pub mod serve;
