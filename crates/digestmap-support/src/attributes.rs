//! What a file system or an archive records of a file, besides its name and its bytes.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

const NANOSECONDS: i128 = 1_000_000_000;

/// Each field is `None` if it is not recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attributes {
    /// When its contents last changed.
    pub modified: Option<SystemTime>,
    /// When its inode last changed.
    pub changed: Option<SystemTime>,
    /// When it was made.
    pub created: Option<SystemTime>,
    /// Its Unix mode, which may have the bits of its type too.
    pub mode: Option<u32>,
    /// The number of the user who owns it.
    pub owner: Option<u32>,
}

impl Attributes {
    /// The length of what [`to_bytes`](Self::to_bytes) returns.
    pub const LEN: usize = 5 * size_of::<i128>();

    /// What the headers of tar, cpio and ar have. `modified` is in seconds since 1970.
    pub fn of_unix(modified: Option<u64>, mode: Option<u64>, owner: Option<u64>) -> Self {
        Self {
            modified: modified.and_then(|seconds| unix_time(seconds as i64, 0)),
            mode: mode.and_then(|mode| mode.try_into().ok()),
            owner: owner.and_then(|owner| owner.try_into().ok()),
            ..Self::default()
        }
    }

    /// These attributes, with `others` for those that are missing.
    pub fn or(self, others: Self) -> Self {
        Self {
            modified: self.modified.or(others.modified),
            changed: self.changed.or(others.changed),
            created: self.created.or(others.created),
            mode: self.mode.or(others.mode),
            owner: self.owner.or(others.owner),
        }
    }

    /// A form for a temporary file.
    pub fn to_bytes(self) -> Vec<u8> {
        let times = [self.modified, self.changed, self.created].map(|it| it.map(since_1970));
        let numbers = [self.mode, self.owner].map(|it| it.map(i128::from));
        times
            .into_iter()
            .chain(numbers)
            .flat_map(|it| it.unwrap_or(i128::MIN).to_le_bytes())
            .collect()
    }

    /// Undoes [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let field = |at: usize| bytes.as_chunks().0.get(at).map(|it| i128::from_le_bytes(*it));
        let [modified, changed, created] = [0, 1, 2].map(|at| field(at).and_then(after_1970));
        let [mode, owner] = [3, 4].map(|at| field(at)?.try_into().ok());
        Self { modified, changed, created, mode, owner }
    }
}

/// The time that is so many `seconds`, and then `nanoseconds`, after the start of 1970.
pub fn unix_time(seconds: i64, nanoseconds: i64) -> Option<SystemTime> {
    after_1970(i128::from(seconds) * NANOSECONDS + i128::from(nanoseconds))
}

/// The time that Windows gives as `ticks` of 100 ns since 1601. Zero means that there is none.
pub fn windows_time(ticks: u64) -> Option<SystemTime> {
    const FROM_1601_TO_1970: i128 = 11_644_473_600 * NANOSECONDS;
    after_1970(i128::from(ticks) * 100 - FROM_1601_TO_1970).filter(|_| ticks > 0)
}

/// Reads a date or a time in the form of RFC 3339. One with no offset is in UTC.
pub fn parse_time(text: &str) -> Option<SystemTime> {
    let in_utc = || jiff::tz::Offset::UTC.to_timestamp(text.parse()?);
    after_1970(text.parse::<jiff::Timestamp>().or_else(|_| in_utc()).ok()?.as_nanosecond())
}

fn after_1970(nanoseconds: i128) -> Option<SystemTime> {
    let (size, unit) = (nanoseconds.unsigned_abs(), NANOSECONDS as u128);
    let span = Duration::new((size / unit).try_into().ok()?, (size % unit) as u32);
    if nanoseconds < 0 { UNIX_EPOCH.checked_sub(span) } else { UNIX_EPOCH.checked_add(span) }
}

fn since_1970(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}
