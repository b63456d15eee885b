//! How each system names a file, and tells C what went wrong.

pub(crate) use this::{path, set_errno};

/// For a path that leads to no regular file. Every system numbers it so.
const EINVAL: i32 = 22;

#[cfg(unix)]
mod this {
    use std::os::unix::ffi::OsStrExt;

    pub fn path(bytes: &[u8]) -> Option<&std::ffi::OsStr> {
        Some(OsStrExt::from_bytes(bytes))
    }

    pub fn set_errno(cause: &std::io::Error) {
        errno::set_errno(errno::Errno(cause.raw_os_error().unwrap_or(super::EINVAL)));
    }
}

#[cfg(windows)]
mod this {
    use std::io::ErrorKind;

    unsafe extern "C" {
        safe fn _set_errno(value: i32) -> i32;
    }

    pub fn path(bytes: &[u8]) -> Option<&std::ffi::OsStr> {
        str::from_utf8(bytes).ok().map(AsRef::as_ref)
    }

    pub fn set_errno(cause: &std::io::Error) {
        const SHARING_VIOLATION: i32 = 32;
        let [enoent, eio, enomem, eacces] = [2, 5, 12, 13];
        _set_errno(match (cause.kind(), cause.raw_os_error()) {
            (ErrorKind::NotFound, _) => enoent,
            (ErrorKind::OutOfMemory, _) => enomem,
            (ErrorKind::PermissionDenied, _) | (_, Some(SHARING_VIOLATION)) => eacces,
            (ErrorKind::InvalidFilename, _) | (_, None) => super::EINVAL,
            _ => eio,
        });
    }
}
