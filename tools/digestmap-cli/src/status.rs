//! The exit status.

/// How a command ended. The numbers are grep's.
#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Success = 0,
    NothingSelected = 1,
    Failure = 2,
}

impl Status {
    pub fn selected(count: u64) -> Self {
        if count > 0 { Self::Success } else { Self::NothingSelected }
    }
}
