//! A block is decoded by *coders*: a decompressor, and filters that undo what made code compress better.

use std::io::{self, BufReader, Read};

use lzma_rust2::filter::bcj::BcjReader;
use lzma_rust2::filter::delta::DeltaReader;
use lzma_rust2::{Lzma2Reader, LzmaReader};
use sevenz_rust2::{Block, EncoderMethod as Method};

use crate::bytes::readers::little_endian;
use crate::compression::Compression;
use crate::errors::unsupported;

/// The largest window that zstd's decoder allows unasked. The archive does not give the real one.
const ZSTD_WINDOW: u64 = 128 << 20;

/// The bytes that a coder's window or model comes to, by the time that it has made `len` bytes.
pub(super) fn coder_window(id: &[u8], settings: &[u8], len: u64) -> u64 {
    let field = |at, len| little_endian(settings, at, len).unwrap_or(0);
    // The LZMA decoder doubles its buffer.
    let filled = len.checked_next_power_of_two().unwrap_or(u64::MAX);
    match id {
        Method::ID_LZMA => field(1, 4).min(filled),
        Method::ID_LZMA2 => Compression::lzma2_window(field(0, 1) as u8).min(filled),
        Method::ID_ZSTD => ZSTD_WINDOW.min(len),
        Method::ID_PPMD => field(1, 4),
        _ => 0,
    }
}

/// The same, for all the coders of `block`.
pub(super) fn window(block: &Block) -> u64 {
    let windows = block.coders.iter().enumerate().map(|(number, coder)| {
        let len = block.get_unpack_size_at_index(number);
        coder_window(coder.encoder_method_id(), coder.properties(), len)
    });
    windows.sum()
}

/// Decodes `input` to `len` bytes. It has the coders of a directory, and those that go with Deflate64.
#[inline(never)]
pub(super) fn decoder(
    id: &[u8],
    settings: &[u8],
    len: u64,
    input: Box<dyn Read>,
) -> io::Result<Box<dyn Read>> {
    let first = settings.first().copied().unwrap_or(0);
    let window = u32::try_from(coder_window(id, settings, len)).unwrap_or(u32::MAX).max(4096);
    Ok(match id {
        Method::ID_COPY => input,
        Method::ID_LZMA => Box::new(LzmaReader::new_with_props(input, len, first, window, None)?),
        Method::ID_LZMA2 => Box::new(Lzma2Reader::new(input, window, None)),
        Method::ID_DEFLATE64 => {
            Box::new(deflate64::Deflate64Decoder::with_buffer(BufReader::new(input)))
        }
        Method::ID_DELTA => Box::new(DeltaReader::new(input, usize::from(first) + 1)),
        Method::ID_BCJ_X86 => Box::new(BcjReader::new_x86(input, 0)),
        Method::ID_BCJ_ARM => Box::new(BcjReader::new_arm(input, 0)),
        Method::ID_BCJ_ARM64 => Box::new(BcjReader::new_arm64(input, 0)),
        Method::ID_BCJ_ARM_THUMB => Box::new(BcjReader::new_arm_thumb(input, 0)),
        Method::ID_BCJ_PPC => Box::new(BcjReader::new_ppc(input, 0)),
        Method::ID_BCJ_IA64 => Box::new(BcjReader::new_ia64(input, 0)),
        Method::ID_BCJ_SPARC => Box::new(BcjReader::new_sparc(input, 0)),
        Method::ID_BCJ_RISCV => Box::new(BcjReader::new_riscv(input, 0)),
        Method::ID_AES256_SHA256 => return Err(unsupported("it is encrypted")),
        _ => {
            let name = Method::by_id(id).map_or(format!("{id:02x?}"), |it| it.name().to_owned());
            return Err(unsupported(format_args!("7z's method {name} is not read here")));
        }
    })
}
