//! The exit status.

/// How a command ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Success,
    NothingSelected,
    /// An audit or a diff found differences.
    Differences,
    Failure,
}

impl Status {
    pub fn selected(count: u64) -> Self {
        if count > 0 { Self::Success } else { Self::NothingSelected }
    }

    /// For a command that was cut short. It has not seen everything, so it cannot say "nothing".
    pub fn cut_short(has_selected: bool, has_failed: bool) -> Self {
        if has_selected && !has_failed { Self::Success } else { Self::Failure }
    }

    /// The numbers are grep's, and for `audit` and `diff`, diff's.
    pub fn code(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::NothingSelected | Self::Differences => 1,
            Self::Failure => 2,
        }
    }
}
