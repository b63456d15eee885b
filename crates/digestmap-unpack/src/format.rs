//! Recognises an archive by its first bytes, its *head*.
//!
//! A format's mark is a few bytes, which other files can have by chance. Anything with a mark is tried
//! as an archive, so that an odd header hides nothing. But if it does not open, that is an error only
//! if the header [makes sense](Format::is_convincing).

use std::io::{self, Read};

use crate::compression::Compression;
use crate::{ar, cpio, rpm, seven_zip, tar, zip};

/// The length of a head. It reaches beyond the usual script before a zip archive.
pub const HEAD: usize = 16 << 10;

/// A kind of archive, or of compressed file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Format {
    Compressed(Compression),
    Zip,
    /// A script or a program, which a zip archive may follow.
    MaybeZip,
    Tar,
    SevenZip,
    Ar,
    Cpio,
    Rpm,
}

impl Format {
    /// The format whose mark `head` has.
    pub fn of(head: &[u8]) -> Option<Self> {
        Self::by_start(head).or_else(|| zip::may_follow(head).then_some(Self::MaybeZip))
    }

    fn by_start(head: &[u8]) -> Option<Self> {
        // A tar archive starts with a name, which may be any other format's mark.
        Some(match head {
            _ if tar::is_header(head) => Self::Tar,
            _ if zip::is_start(head) => Self::Zip,
            _ if head.starts_with(seven_zip::MAGIC) => Self::SevenZip,
            _ if head.starts_with(ar::MAGIC) => Self::Ar,
            _ if head.starts_with(rpm::MAGIC) => Self::Rpm,
            _ if cpio::is_start(head) => Self::Cpio,
            _ => Self::Compressed(Compression::of(head)?),
        })
    }

    /// Whether `head` is surely an archive's. This is cheap enough to ask of every file.
    pub fn is_archive(head: &[u8]) -> bool {
        let format = Self::by_start(head).or(head.starts_with(b"#!").then_some(Self::MaybeZip));
        format.is_some_and(|format| format.is_convincing(head))
    }

    /// Whether the header after the mark makes sense, so that chance cannot explain it.
    pub fn is_convincing(self, head: &[u8]) -> bool {
        let has_crc = |bytes: std::ops::Range<usize>, at: usize| {
            let mut crc = flate2::Crc::new();
            crc.update(head.get(bytes).unwrap_or_default());
            head.get(at..at + 4) == Some(&crc.sum().to_le_bytes())
        };
        match self {
            Self::Tar | Self::Cpio => true,
            Self::Zip => zip::has_sound_header(head),
            Self::MaybeZip => head.starts_with(b"#!") && zip::has_sound_header(head),
            Self::SevenZip => head.len() >= 32 && has_crc(12..32, 8),
            Self::Ar => ar::parse(&head[ar::MAGIC.len()..]).is_some(),
            Self::Rpm => {
                head.get(rpm::LEAD..).is_some_and(|rest| rest.starts_with(rpm::HEADER_MAGIC))
            }
            Self::Compressed(Compression::Xz) => has_crc(6..8, 8),
            // After the block's CRC come an obsolete flag and a position of at most 900,000.
            Self::Compressed(Compression::Bzip2) => head.get(14).is_some_and(|&byte| byte < 8),
            Self::Compressed(Compression::Gzip) => is_sound_gzip(head),
            Self::Compressed(Compression::Zstd) => is_sound_zstd(head),
        }
    }
}

/// The header has a usual level and system, and the data starts as deflate's does.
fn is_sound_gzip(head: &[u8]) -> bool {
    let first_byte = || flate2::bufread::GzDecoder::new(head).read(&mut [0]);
    head.len() >= 18
        && matches!(head[8..10], [0 | 2 | 4, 0..20 | 255])
        && first_byte().err().is_none_or(|error| error.kind() == io::ErrorKind::UnexpectedEof)
}

/// The frame has no reserved bit set, and its first block has a known type and a possible size.
fn is_sound_zstd(head: &[u8]) -> bool {
    let [0x28, _, _, _, flags, rest @ ..] = head else { return false };
    let is_one_segment = usize::from(flags >> 5 & 1);
    let dictionary = [0, 1, 2, 4][usize::from(flags & 3)];
    let size = [is_one_segment, 2, 4, 8][usize::from(flags >> 6)];
    let Some(&[a, b, c, ..]) = rest.get(1 - is_one_segment + dictionary + size..) else {
        return false;
    };
    let block = u32::from_le_bytes([a, b, c, 0]);
    flags & 0x18 == 0 && block >> 1 & 3 != 3 && (1..=128 << 10).contains(&(block >> 3))
}
