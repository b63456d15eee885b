//! The formats that compress one stream.
//!
//! A file may hold several *frames*, as `cat a.gz b.gz` makes, and they are read as one stream.
//!
//! - `header` tells the formats apart, and reads the size of a frame's window.
//! - `frame` decodes one frame, with the help of `lz4`, and `decoder` joins the frames.

mod decoder;
mod frame;
mod header;
mod lz4;

pub(crate) use decoder::{Decoder, Windowed};
pub use header::Compression;
