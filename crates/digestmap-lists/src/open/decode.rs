//! Undoes compression, and turns text of any usual encoding into bytes in which ASCII is ASCII.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Fault, Halt};

type Unpacked<'a> = Box<dyn Read + 'a>;

enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

fn compression(head: &[u8]) -> Option<Compression> {
    match head {
        [0x1f, 0x8b, 8, 0..32, ..] => Some(Compression::Gzip),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..0x60, 0x2a, 0x4d, 0x18, ..] => {
            Some(Compression::Zstd)
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Compression::Xz),
        // Then comes a block's mark, or the end's.
        [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
            if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P") =>
        {
            Some(Compression::Bzip2)
        }
        _ => None,
    }
}

pub(crate) fn is_compressed(head: &[u8]) -> bool {
    compression(head).is_some()
}

/// `input`, whose first bytes are `head`, unpacked if it is compressed. Joined streams are read
/// whole. The decompressor's window may take `memory` bytes.
pub(crate) fn unpacked<'a>(
    head: &[u8],
    input: impl Read + 'a,
    memory: u64,
) -> io::Result<Unpacked<'a>> {
    Ok(match compression(head) {
        Some(Compression::Gzip) => Box::new(flate2::read::MultiGzDecoder::new(input)),
        Some(Compression::Zstd) => zstd(input, memory)?,
        Some(Compression::Xz) => xz(input, memory),
        Some(Compression::Bzip2) => bzip2(input),
        None => Box::new(input),
    })
}

pub(crate) fn zstd<'a>(input: impl Read + 'a, memory: u64) -> io::Result<Unpacked<'a>> {
    let mut decoder = zstd::Decoder::new(input)?;
    decoder.window_log_max(memory.max(1).ilog2().clamp(10, 31))?;
    Ok(Box::new(decoder))
}

pub(crate) fn xz<'a>(input: impl Read + 'a, memory: u64) -> Unpacked<'a> {
    // The decoder's own buffers come on top of the window.
    let kib = u32::try_from((memory >> 10) + 1024).unwrap_or(u32::MAX);
    Box::new(lzma_rust2::XzReader::new_mem_limit(io::BufReader::new(input), true, kib))
}

pub(crate) fn bzip2<'a>(input: impl Read + 'a) -> Unpacked<'a> {
    Box::new(bzip2::read::MultiBzDecoder::new(input))
}

/// Adds the remedy, if a decompressor wanted a larger window than it may have.
pub(crate) fn explain_window(halt: Halt) -> Halt {
    match halt {
        Halt::Fault(fault) if ["too much memory", "mem_limit", "memory limit"].iter().any(|words| fault.cause.contains(words)) => {
            Fault { remedy: "raise --memory, or unpack it into a pipe with `xz -dc` or `zstd -dc --long=31`", ..fault }.into()
        }
        other => other,
    }
}

/// `input`, whose first bytes are `head`, without its byte-order mark and with UTF-16 made UTF-8.
/// All else passes unchanged: digests are ASCII in every legacy encoding.
pub(crate) fn text<'a>(
    head: &[u8],
    input: &'a mut dyn Read,
) -> Result<(Box<dyn Read + 'a>, &'static str), Fault> {
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(Fault::fatal("the text is UTF-32", "save it as UTF-8 or UTF-16"));
    }
    if head.starts_with(b"\xef\xbb\xbf") {
        io::copy(&mut input.take(3), &mut io::sink())?;
        return Ok((Box::new(input), ""));
    }
    Ok(
        match Encoding::for_bom(head).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(head))
        {
            Some(encoding) => (Box::new(to_utf8(encoding, input)), ", UTF-16"),
            None => (Box::new(input), ""),
        },
    )
}

/// Valid UTF-8 from text in `encoding`, with U+FFFD for what is not valid there.
fn to_utf8(encoding: &'static Encoding, input: impl Read) -> impl Read {
    DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(input)
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let mostly = |zero: usize| {
        let ascii =
            units.iter().filter(|unit| unit[zero] == 0 && matches!(unit[1 - zero], b'\t'..=b'~'));
        units.len() >= 4 && ascii.count() * 4 >= units.len() * 3
    };
    mostly(1).then_some(UTF_16LE).or(mostly(0).then_some(UTF_16BE))
}
