//! The kinds of fault that an archive can have.

use std::io;

pub(crate) fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

pub(crate) fn unsupported(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, cause.to_string())
}

pub(crate) fn cut_off() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "it is cut off")
}

/// The error for an archive that passes a limit. The caller knows how its user can raise that.
pub(crate) fn exceeded(what: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::QuotaExceeded, what.to_string())
}

pub(crate) fn too_much_memory() -> io::Error {
    exceeded("unpacking it takes too much memory")
}

/// Whether `error` says that an archive has passed one of the [`Limits`](crate::Limits).
pub fn is_limit(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::QuotaExceeded && error.raw_os_error().is_none()
}

/// Gives one message for a cut-off input and one for too little memory, whichever decoder failed.
pub fn reworded(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => cut_off(),
        io::ErrorKind::OutOfMemory if error.raw_os_error().is_none() => too_much_memory(),
        _ => error,
    }
}
