//! The two kinds of fault that an archive can have.

use std::io;

pub(crate) fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

pub(crate) fn unsupported(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, cause.to_string())
}
