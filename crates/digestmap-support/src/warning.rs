//! The kinds of warning that a build can give.

/// What a warning is about. Its [`name`](Self::name) does not change, though its message may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Words that may be digests were left out on a guess.
    LeftOut,
    /// Words were taken that may be no digests, or be of another algorithm.
    Doubtful,
    /// Damaged lines were skipped, or a malformed file was read as text.
    BadLine,
    /// A file, or a part of one, could not be read or applied.
    Unread,
    /// A file in a folder or an archive is empty.
    EmptyFile,
    /// A file that is named as a list is a web page.
    WebPage,
    /// A download of Pwned Passwords lacks some ranges, or is cut off.
    MissingRanges,
    /// A table has far fewer keys than in the index that is replaced, or is gone.
    Shrink,
    /// A list to remove or to intersect lacks an algorithm that the index has.
    Unmatched,
    /// An index had a filter, an order or notes that the new one lacks.
    LostSetting,
    /// A label has more than 64 KiB.
    LongLabel,
    /// The index has the digest of a lone newline.
    LoneNewline,
    /// A folder seems too small for the build.
    DiskSpace,
    /// The new file could not keep its group, or its folder could not be synced.
    Publish,
}

const NAMES: [(WarningKind, &str); 14] = [
    (WarningKind::LeftOut, "left-out"),
    (WarningKind::Doubtful, "doubtful"),
    (WarningKind::BadLine, "bad-line"),
    (WarningKind::Unread, "unread"),
    (WarningKind::EmptyFile, "empty-file"),
    (WarningKind::WebPage, "web-page"),
    (WarningKind::MissingRanges, "missing-ranges"),
    (WarningKind::Shrink, "shrink"),
    (WarningKind::Unmatched, "unmatched"),
    (WarningKind::LostSetting, "lost-setting"),
    (WarningKind::LongLabel, "long-label"),
    (WarningKind::LoneNewline, "lone-newline"),
    (WarningKind::DiskSpace, "disk-space"),
    (WarningKind::Publish, "publish"),
];

impl WarningKind {
    /// Every kind that this release has.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|(kind, _)| *kind)
    }

    /// A short name, such as `empty-file`.
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_kind_has_its_own_row() {
        assert!(super::WarningKind::all().enumerate().all(|(i, kind)| kind as usize == i));
    }
}
