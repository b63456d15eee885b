//! A member of a zip archive before it is decompressed. Any thread can do that.

use std::io::{self, Read};
use std::sync::Arc;

use rawzip::CompressionMethod as Method;

use crate::bytes::readers::{Observed, Verified};
use crate::bytes::source::Source;
use crate::bytes::stored::Stored;
use crate::compression::{Compression, Decoder, Windowed};
use crate::errors::{damaged, unsupported};
use crate::limits::{Level, Memory};

/// A member that is compressed on its own.
#[derive(Clone)]
pub struct Packed {
    pub(crate) bytes: Stored,
    pub(crate) method: Method,
    /// The length and the CRC that it must unpack to.
    pub(crate) len: u64,
    pub(crate) crc: u32,
    /// Its archive's.
    pub(crate) level: Arc<Level>,
}

impl Packed {
    /// The length that it must unpack to.
    pub fn unpacked_len(&self) -> u64 {
        self.len
    }

    /// Its bytes. Their CRC is compared when a read finds their end.
    pub fn open<'a>(self, memory: &'a Memory<'a>) -> io::Result<impl Read + 'a> {
        let Self { bytes, method, len, crc, level } = self;
        let verified = Verified::new(decoder(bytes, method, len, memory)?, len, Some(crc));
        Ok(Observed::new(verified, move |bytes| level.add_member_bytes(bytes.len() as u64)))
    }
}

/// A decoder is large while it is being made, so this is kept out of the frames of nested archives.
#[inline(never)]
fn decoder<'a>(
    bytes: Stored,
    method: Method,
    len: u64,
    memory: &'a Memory<'a>,
) -> io::Result<Box<dyn Read + 'a>> {
    // Some writers name a method for an empty member, and store nothing.
    if method == Method::STORE || bytes.is_empty() {
        return Ok(Box::new(bytes));
    }
    let mut input = Source::of_stored(bytes, 0);
    Ok(match method {
        Method::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(input)),
        Method::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::with_buffer(input)),
        Method::BZIP2 => Box::new(Decoder::new(Compression::Bzip2, input, memory)?),
        Method::XZ => Box::new(Decoder::new(Compression::Xz, input, memory)?),
        Method::ZSTD | Method::ZSTD_DEPRECATED => {
            Box::new(Decoder::new(Compression::Zstd, input, memory)?)
        }
        Method::LZMA => {
            // The writer's version and the length of the settings come before the settings.
            let mut header = [0; 9];
            input.read_exact(&mut header)?;
            let [_, _, _, _, settings, window @ ..] = header;
            let window = u32::from_le_bytes(window);
            let decoder =
                lzma_rust2::LzmaReader::new_with_props(input, len, settings, window, None);
            Box::new(Windowed::new(decoder?, window.into(), memory)?)
        }
        Method::PPMD => {
            let mut header = [0; 2];
            input.read_exact(&mut header)?;
            let settings = u32::from(u16::from_le_bytes(header));
            let (order, size) = ((settings & 15) + 1, ((settings >> 4 & 255) + 1) << 20);
            // A model fills much faster than a window, so all of it counts at once.
            let mut held = memory.hold(0)?;
            held.fill_window(size.into(), size.into())?;
            let decoder = ppmd_rust::Ppmd8Decoder::new(input, order, size, (settings >> 12).into());
            let decoder = decoder.map_err(damaged)?.take(len);
            Box::new(Observed::new(decoder, move |_| held.add(0)))
        }
        method => return Err(unsupported(format_args!("zip's method {method} is not read"))),
    })
}
