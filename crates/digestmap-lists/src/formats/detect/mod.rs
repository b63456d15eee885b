//! Chooses how to read a text, from a sample of its first lines.

pub mod layout;

mod census;
mod header;
mod sample;
