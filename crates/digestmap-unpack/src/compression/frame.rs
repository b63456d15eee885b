//! Decodes one frame, and then gives its input back with nothing more consumed.

use std::io::{self, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::{LzmaReader, XzReader};

use super::header::Compression;
use super::lz4;
use crate::bytes::readers::little_endian;
use crate::bytes::source::Source;
use crate::errors::damaged;

/// A later block of an xz frame may have a larger window than the first, up to this.
const LATER_XZ_WINDOW: u64 = 16 << 20;

pub(super) enum Frame<'a> {
    Gzip(GzDecoder<Source<'a>>),
    Zstd(zstd::Decoder<'static, Source<'a>>),
    Xz(XzReader<Source<'a>>),
    Bzip2(BzDecoder<Source<'a>>),
    Lzma(LzmaReader<Source<'a>>),
    /// With the CRC of the output so far.
    Lzip(LzmaReader<Source<'a>>, crc32fast::Hasher),
    Lz4(lz4::Frame<'a>),
    LegacyLz4(lz4::Legacy<'a>),
}

impl<'a> Frame<'a> {
    /// Starts on the frame at `input`, whose header asks for `window` bytes. A decoder is large while
    /// it is being made, so this is kept out of the stack frames of nested archives.
    #[inline(never)]
    pub fn start(
        compression: Compression,
        mut input: Source<'a>,
        window: u64,
    ) -> io::Result<Box<Self>> {
        Ok(Box::new(match compression {
            Compression::Gzip => Self::Gzip(GzDecoder::new(input)),
            Compression::Bzip2 => Self::Bzip2(BzDecoder::new(input)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                // The window is counted as it fills.
                decoder.window_log_max(if cfg!(target_pointer_width = "64") { 31 } else { 30 })?;
                Self::Zstd(decoder)
            }
            // The decoder's own buffers come on top of the window.
            Compression::Xz => {
                let kib = u32::try_from((window.max(LATER_XZ_WINDOW) >> 10) + 1024);
                Self::Xz(XzReader::new_mem_limit(input, false, kib.unwrap_or(u32::MAX)))
            }
            Compression::Lzma => Self::Lzma(LzmaReader::new_mem_limit(input, u32::MAX, None)?),
            // The lzip reader of the LZMA crate would not show a later frame's window.
            Compression::Lzip => {
                input.skip(6)?;
                let decoder = LzmaReader::new(input, u64::MAX, 3, 0, 2, window as u32, None)?;
                Self::Lzip(decoder, crc32fast::Hasher::new())
            }
            Compression::Lz4 => Self::Lz4(lz4::Frame::start(input)?),
            Compression::LegacyLz4 => Self::LegacyLz4(lz4::Legacy::start(input)?),
        }))
    }

    /// The input, once a read has returned nothing.
    #[inline(never)]
    pub fn finish(self: Box<Self>) -> io::Result<Source<'a>> {
        let after_lzma = |decoder: LzmaReader<Source<'a>>| {
            let (mut input, unused) = decoder.into_parts();
            input.unread(unused);
            input
        };
        Ok(match *self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Lzma(decoder) => after_lzma(decoder),
            Self::Lzip(decoder, crc) => {
                let (mut input, mut trailer) = (after_lzma(decoder), [0; 20]);
                input.read_exact(&mut trailer)?;
                if little_endian(&trailer, 0, 4) != Some(crc.finalize().into()) {
                    return Err(damaged("its checksum is wrong"));
                }
                input
            }
            Self::Lz4(decoder) => decoder.finish(),
            Self::LegacyLz4(decoder) => decoder.finish(),
        })
    }
}

impl Read for Frame<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Zstd(decoder) => decoder.read(buffer),
            Self::Xz(decoder) => decoder.read(buffer),
            Self::Bzip2(decoder) => decoder.read(buffer),
            Self::Lzma(decoder) => decoder.read(buffer),
            Self::Lzip(decoder, crc) => {
                decoder.read(buffer).inspect(|&len| crc.update(&buffer[..len]))
            }
            Self::Lz4(decoder) => decoder.read(buffer),
            Self::LegacyLz4(decoder) => decoder.read(buffer),
        }
    }
}
