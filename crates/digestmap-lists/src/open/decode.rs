//! Turns text of any usual encoding into bytes in which ASCII is ASCII.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::Fault;

/// `input`, whose first bytes are `head`, without its byte-order mark and with UTF-16 made UTF-8.
/// All else passes unchanged: digests are ASCII in every legacy encoding.
pub(crate) fn text<'a>(
    head: &[u8],
    input: &'a mut dyn Read,
) -> Result<(Box<dyn Read + 'a>, &'static str), Fault> {
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(Fault::Utf32);
    }
    if head.starts_with(b"\xef\xbb\xbf") {
        io::copy(&mut input.take(3), &mut io::sink())?;
        return Ok((Box::new(input), ""));
    }
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    Ok(match marked.or_else(|| unmarked_utf16(head)) {
        Some(encoding) => (Box::new(to_utf8(encoding, input)), ", UTF-16"),
        None => (Box::new(input), ""),
    })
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
