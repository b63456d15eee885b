//! gzip, zstd, xz and bzip2.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

/// How much compressed input is read at a time.
const BUFFER: usize = 64 << 10;

/// A format that compresses one stream.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    /// The compression of the stream whose first bytes are `head`.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, 0..32, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..0x60, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // After the level comes the mark of a block, or of the end.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P") =>
            {
                Some(Self::Bzip2)
            }
            _ => None,
        }
    }

    /// About the most memory that decompressing the stream that starts with `head` takes. It is
    /// mostly the *window*: the recent output that the decoder keeps to copy from.
    pub(crate) fn window(self, head: &[u8]) -> u64 {
        let byte = |at: usize| u64::from(head.get(at).copied().unwrap_or(0));
        match self {
            Self::Gzip => 128 << 10,
            Self::Bzip2 => 4 << 20,
            // A frame in a single segment has no window of its own, and keeps all its output.
            Self::Zstd if head[0] == 0x28 && byte(4) & 0x20 != 0 => {
                let start = 5 + [0, 1, 2, 4][byte(4) as usize & 3];
                let len = [1, 2, 4, 8][byte(4) as usize >> 6];
                (0..len).map(|i| byte(start + i) << (8 * i)).sum()
            }
            Self::Zstd if head[0] == 0x28 => (8 + (byte(5) & 7)) << (7 + (byte(5) >> 3)),
            // A frame to skip comes first. This is what the default levels use at most.
            Self::Zstd => 8 << 20,
            // The first block's header ends with the LZMA2 filter, padding and a CRC.
            Self::Xz => {
                let header = head.get(14..12 + 4 * byte(12) as usize).unwrap_or_default();
                let filter = header.windows(3).rfind(|bytes| matches!(bytes, [0x21, 1, 0..=40]));
                filter.map_or(0, |bytes| u64::from(2 | bytes[2] & 1) << (bytes[2] / 2 + 11))
            }
        }
    }

    /// Decompresses `input`, with a window of up to `memory` bytes. Streams that were joined are
    /// read as one, and zeros after a stream are padding, as bsdtar writes to a pipe.
    #[inline(never)]
    pub fn decoder<'a>(self, input: impl Read + 'a, memory: u64) -> io::Result<Box<dyn Read + 'a>> {
        let input = BufReader::with_capacity(BUFFER, input);
        match self {
            Self::Gzip => joined(input, |input| Ok(GzDecoder::new(input)), GzDecoder::into_inner),
            Self::Bzip2 => joined(input, |input| Ok(BzDecoder::new(input)), BzDecoder::into_inner),
            Self::Zstd => {
                let start = move |input| {
                    let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                    decoder.window_log_max(memory.max(1).ilog2().clamp(10, 31))?;
                    Ok(decoder)
                };
                joined(input, start, zstd::Decoder::finish)
            }
            // The format itself allows padding. The decoder's own buffers come on top of the window.
            Self::Xz => {
                let kib = u32::try_from((memory >> 10) + 1024).unwrap_or(u32::MAX);
                Ok(Box::new(lzma_rust2::XzReader::new_mem_limit(input, true, kib)))
            }
        }
    }
}

/// Decodes one stream after another. The crates' own decoders for joined streams refuse padding.
fn joined<'a, R: BufRead + 'a, D: Read + 'a>(
    input: R,
    start: impl Fn(R) -> io::Result<D> + 'a,
    finish: fn(D) -> R,
) -> io::Result<Box<dyn Read + 'a>> {
    Ok(Box::new(Joined { decoder: Some(start(input)?), start, finish }))
}

struct Joined<R, D, S> {
    /// `None` after the last stream.
    decoder: Option<D>,
    start: S,
    finish: fn(D) -> R,
}

impl<R: BufRead, D: Read, S: Fn(R) -> io::Result<D>> Read for Joined<R, D, S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = self.decoder.as_mut().filter(|_| !buffer.is_empty()) {
            if let len @ 1.. = decoder.read(buffer)? {
                return Ok(len);
            }
            if let Some(mut input) = self.decoder.take().map(self.finish)
                && skip_zeros(&mut input)?
            {
                self.decoder = Some((self.start)(input)?);
            }
        }
        Ok(0)
    }
}

/// Passes over zeros, and says whether anything follows them.
pub(crate) fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}
