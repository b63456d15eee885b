//! The server and its client.

mod client;
mod patience;
mod range;
pub mod serve;
mod watching;
