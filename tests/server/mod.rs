//! The server and its client.

mod client;
mod range;
pub mod serve;
