//! The result codes of `digestmap.h`, and their messages.

use std::ffi::{CStr, c_int};

use digestmap::Error;

#[derive(Clone, Copy)]
pub(crate) enum Failure {
    Argument = -1,
    Io = -2,
    WrongMagic = -3,
    NewerVersion = -4,
    Truncated = -5,
    Checksum = -6,
    Corrupt = -7,
    NoTable = -8,
    NoValues = -9,
    Internal = -10,
    Refused = -11,
}

const MESSAGES: [(Failure, &CStr); 11] = [
    (Failure::Argument, c"a pointer is null, or an argument is out of range"),
    (Failure::Io, c"the file cannot be opened, read or mapped"),
    (Failure::WrongMagic, c"the file is not a digestmap index"),
    (Failure::NewerVersion, c"the index needs a newer version of digestmap"),
    (Failure::Truncated, c"the index is truncated"),
    (Failure::Checksum, c"the index is damaged: bad checksum"),
    (Failure::Corrupt, c"the index is damaged"),
    (Failure::NoTable, c"the index has no table for this algorithm or digest length"),
    (Failure::NoValues, c"the index stores no values"),
    (Failure::Internal, c"internal error in digestmap"),
    (Failure::Refused, c"the new index was refused by the caller's check"),
];

pub(crate) fn message(result: c_int) -> &'static CStr {
    let known = MESSAGES.iter().find(|(failure, _)| *failure as c_int == result);
    known.map_or(if result >= 0 { c"no error" } else { c"unknown error" }, |(_, message)| message)
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(cause) => {
                // The standard library may have made other calls since the one that failed.
                crate::system::set_errno(&cause);
                Self::Io
            }
            Error::WrongMagic => Self::WrongMagic,
            Error::NewerVersion { .. } | Error::Unsupported { .. } => Self::NewerVersion,
            Error::Truncated { .. } => Self::Truncated,
            Error::Checksum { .. } => Self::Checksum,
            Error::Corrupt { .. } => Self::Corrupt,
            Error::NoTable { .. } | Error::NoTableOfLength { .. } => Self::NoTable,
            Error::NoValues => Self::NoValues,
            Error::Refused => Self::Refused,
            _ => Self::Argument,
        }
    }
}

/// Runs the body of an exported function. No panic gets past this.
#[inline(always)]
pub(crate) fn guard(body: impl FnOnce() -> Result<c_int, Failure>) -> c_int {
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
    result.unwrap_or(Err(Failure::Internal)).unwrap_or_else(|failure| failure as c_int)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_a_code() {
        assert_eq!(super::guard(|| panic!("on purpose")), -10);
    }
}
