//! Recognises an archive by its first bytes, its *head*.
//!
//! A format's *mark* is a few bytes, which other files can have by chance. A list that has one is
//! taken for an archive. Any other file is one only if what follows the mark makes sense too.

use std::io::{self, Read};

use super::unsupported;
use crate::archives::{ar, cpio, rpm, seven_zip, tar, zip_end};
use crate::bytes::source::Source;
use crate::compression::{Compression, Decoder};
use crate::limits::{Limits, Memory};

/// The length of a head. It reaches the mark of an ISO image, which lies at 32 KiB.
pub const HEAD: usize = 36 << 10;

/// A kind of archive, or of compressed file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Format {
    Compressed(Compression),
    Zip,
    Tar,
    SevenZip,
    Ar,
    Cpio,
    Rpm,
    /// A kind that is not opened, such as "RAR".
    Unsupported(&'static str),
}

impl Format {
    /// The format whose mark `head` has.
    pub fn by_mark(head: &[u8]) -> Option<Self> {
        // A tar archive starts with a name, which may be any other format's mark.
        Some(match head {
            _ if tar::is_header(head) => Self::Tar,
            _ if head.starts_with(digestmap_support::inputs::DELTA_MARK.as_bytes()) => return None,
            _ if zip_end::start(head).is_some() => Self::Zip,
            _ if head.starts_with(seven_zip::MAGIC) => Self::SevenZip,
            _ if head.starts_with(ar::MAGIC) => Self::Ar,
            _ if head.starts_with(rpm::MAGIC) => Self::Rpm,
            _ if cpio::is_start(head) => Self::Cpio,
            _ => match Compression::of(head) {
                Some(compression) => Self::Compressed(compression),
                None => Self::Unsupported(unsupported::kind(head)?),
            },
        })
    }

    /// The format of `head`, if chance cannot explain it. This is cheap enough to ask of every file.
    pub fn of(head: &[u8]) -> Option<Self> {
        // To a list reader, this is text.
        if head.starts_with(b"WARC/1.") && !tar::is_header(head) {
            return Some(Self::Unsupported("WARC"));
        }
        Self::by_mark(head).filter(|format| match *format {
            Self::Tar | Self::Cpio | Self::Unsupported(_) => true,
            Self::Zip => {
                zip_end::start(head).is_some_and(|at| zip_end::is_sound_member(&head[at..]))
            }
            Self::SevenZip => seven_zip::has_sound_header(head),
            Self::Ar => ar::parse(&head[ar::MAGIC.len()..]).is_some(),
            Self::Rpm => {
                head.get(rpm::LEAD..).is_some_and(|rest| rest.starts_with(rpm::HEADER_MAGIC))
            }
            Self::Compressed(compression) => {
                compression.has_sound_header(head) || decodes(compression, head)
            }
        })
    }

    /// Whether it is read from its start to its end, so that a stream of it need not be copied.
    pub fn is_read_in_order(self) -> bool {
        !matches!(self, Self::Zip | Self::SevenZip)
    }
}

/// Whether `head` decodes without a fault, though its header is an odd one.
#[cold]
fn decodes(compression: Compression, head: &[u8]) -> bool {
    let (memory, mut output) = (Memory::new(Limits::for_scan(1), None), Vec::new());
    let decoded = Decoder::new(compression, Source::of_stream(head), &memory)
        .and_then(|decoder| decoder.take(HEAD as u64).read_to_end(&mut output));
    match decoded {
        // A mark and then zeros can decode to nothing. So does an empty file, whose stream is short.
        Ok(len) => len > 0 || head.len() < 64,
        Err(error) => error.kind() == io::ErrorKind::UnexpectedEof && output.len() > 256,
    }
}
