//! What the first bytes of a compressed stream say.

use std::io::{self, Read};

use crate::bytes::readers::{has_crc, little_endian};

/// A format that compresses one stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    /// The format of `xz --format=lzma`, which has no mark.
    Lzma,
    Lzip,
    Lz4,
    /// The format of `lz4 -l`, which Linux boots from.
    LegacyLz4,
}

/// The first byte of nearly every `.lzma` file: the default sizes of its contexts.
const USUAL_LZMA: u8 = 0x5d;

/// The length of the frame that `head` starts with, if it is one that zstd and lz4 skip.
pub(super) fn skippable_len(head: &[u8]) -> Option<u64> {
    let is_skippable = matches!(head, [0x50..0x60, 0x2a, 0x4d, 0x18, ..]);
    is_skippable.then(|| 8 + little_endian(head, 4, 4).unwrap_or(0))
}

/// What follows the skippable frames that `head` starts with.
fn after_skippable(mut head: &[u8]) -> &[u8] {
    while let Some(len) = skippable_len(head) {
        head = usize::try_from(len).ok().and_then(|len| head.get(len..)).unwrap_or_default();
    }
    head
}

impl Compression {
    /// The compression whose mark `head` has.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        Some(match after_skippable(head) {
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Zstd,
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Lz4,
            _ if skippable_len(head).is_some() => Self::Zstd,
            [0x1f, 0x8b, 8, 0..32, ..] => Self::Gzip,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x02, 0x21, 0x4c, 0x18, ..] => Self::LegacyLz4,
            [b'L', b'Z', b'I', b'P', 1, size, 0, ..] if (12..30).contains(&(size & 31)) => {
                Self::Lzip
            }
            // After the level comes the mark of a block, or of the end.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P") =>
            {
                Self::Bzip2
            }
            _ if is_lzma(head) => Self::Lzma,
            _ => return None,
        })
    }

    /// Whether the header after the mark makes so much sense that chance cannot explain it.
    pub(crate) fn has_sound_header(self, head: &[u8]) -> bool {
        match self {
            Self::Xz => has_crc(head, 6..8, 8),
            // After the block's CRC come an obsolete flag and a position of at most 900,000.
            Self::Bzip2 => head.get(14).is_some_and(|&byte| byte < 8),
            Self::Gzip => is_sound_gzip(head),
            // A long frame to skip hides the next one.
            Self::Zstd if head.len() > 4096 && after_skippable(head).is_empty() => true,
            Self::Zstd => is_sound_zstd(after_skippable(head)),
            Self::Lz4 => is_sound_lz4(after_skippable(head)),
            Self::LegacyLz4 => little_endian(head, 4, 4)
                .is_some_and(|len| (1..=super::lz4::MAX_PACKED_BLOCK as u64).contains(&len)),
            Self::Lzma | Self::Lzip => true,
        }
    }

    /// The time of the compressed file, in seconds since 1970, if `head` has one.
    pub(crate) fn modified(self, head: &[u8]) -> Option<u64> {
        little_endian(head, 4, 4).filter(|&seconds| self == Self::Gzip && seconds > 0)
    }

    /// The size of the window of the frame that starts with `head`.
    pub(super) fn window(self, head: &[u8]) -> u64 {
        let field = |at: usize, len: usize| little_endian(head, at, len).unwrap_or(0);
        let byte = |at: usize| field(at, 1);
        match self {
            Self::Gzip => 32 << 10,
            Self::Bzip2 => 4 << 20,
            // A frame in a single segment has no window of its own, and keeps all its output.
            Self::Zstd if byte(4) & 0x20 != 0 => {
                field(5 + [0, 1, 2, 4][byte(4) as usize & 3], [1, 2, 4, 8][byte(4) as usize >> 6])
            }
            Self::Zstd => (8 + (byte(5) & 7)) << (7 + (byte(5) >> 3)),
            // The first block's header ends with the LZMA2 filter, padding and a CRC.
            Self::Xz => {
                let header = head.get(14..12 + 4 * byte(12) as usize).unwrap_or_default();
                let filter = header.windows(3).rfind(|bytes| matches!(bytes, [0x21, 1, 0..=40]));
                filter.map_or(0, |bytes| Self::lzma2_window(bytes[2]))
            }
            Self::Lzma => field(1, 4),
            // A power of two, less some sixteenths of it.
            Self::Lzip => (16 - (byte(5) >> 5)) << (byte(5) & 31) >> 4,
            // Blocks of 64 KiB to 4 MiB.
            Self::Lz4 => 256 << (2 * (byte(5) >> 4 & 7)),
            Self::LegacyLz4 => 8 << 20,
        }
    }

    /// The size of the window that LZMA2's one byte of settings stands for.
    pub(crate) fn lzma2_window(setting: u8) -> u64 {
        u64::from(2 | setting & 1) << (setting.min(40) / 2 + 11)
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
    let [0x28, 0xb5, 0x2f, 0xfd, flags, rest @ ..] = head else { return false };
    let is_one_segment = usize::from(flags >> 5 & 1);
    let dictionary = [0, 1, 2, 4][usize::from(flags & 3)];
    let size = [is_one_segment, 2, 4, 8][usize::from(flags >> 6)];
    let Some(block) = little_endian(rest, 1 - is_one_segment + dictionary + size, 3) else {
        return false;
    };
    flags & 0x18 == 0 && block >> 1 & 3 != 3 && (1..=128 << 10).contains(&(block >> 3))
}

/// The version is 1, no reserved bit is set, and the blocks have one of the four sizes.
fn is_sound_lz4(head: &[u8]) -> bool {
    matches!(head, [_, _, _, _, flags, 0x40 | 0x50 | 0x60 | 0x70, _, ..] if flags & 0xc2 == 0x40)
}

/// The header is settings, a dictionary's size and a length, which a table of small numbers can
/// resemble. So unless it is the usual header of `xz`, the data has to decode too.
fn is_lzma(head: &[u8]) -> bool {
    let ([settings @ 0..225, ..], Some(0)) = (head, head.get(13)) else { return false };
    let field = |at, len| little_endian(head, at, len).unwrap_or(0);
    let (dictionary, len) = (field(1, 4), field(5, 8));
    // The writers round it to 2^n or 3 * 2^n, or to whole MiB.
    let is_round = dictionary >= 4096
        && (dictionary >> dictionary.trailing_zeros() <= 3 || dictionary % (1 << 20) == 0);
    if !is_round || !matches!(len, 1..0x40_0000_0000 | u64::MAX) {
        return false;
    }
    if *settings == USUAL_LZMA && len == u64::MAX {
        return true;
    }
    // Zeros decode to zeros, whatever the settings.
    if *settings != USUAL_LZMA && (field(14, 4) == 0 || settings % 9 + settings / 9 % 5 > 4) {
        return false;
    }
    let Ok(mut decoder) = lzma_rust2::LzmaReader::new_mem_limit(head, u32::MAX, None) else {
        return false;
    };
    decoder.set_relaxed_end_condition(false);
    match io::copy(&mut decoder.take(1 << 20), &mut io::sink()) {
        Ok(_) => true,
        Err(error) => error.kind() == io::ErrorKind::UnexpectedEof && head.len() >= 256,
    }
}
