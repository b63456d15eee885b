//! Makes users' text, such as a file name or a label, safe to show on a terminal. `escape_debug` does
//! not serve: it also escapes quotes and combining marks, and takes only valid UTF-8.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

/// `bytes` as text, with each byte that is not UTF-8 written as `\xNN`.
pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len() + 8);
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text.into()
}

/// The bytes that are not UTF-8, and of which [`text`] makes `escaped`, if there are such bytes.
pub fn bytes_of(escaped: &str) -> Option<Vec<u8>> {
    let (start, rest) = escaped.split_once("\\x")?;
    let mut bytes = start.as_bytes().to_vec();
    for piece in rest.split("\\x") {
        match piece.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte @ 0x80..) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            _ => bytes.extend(b"\\x".iter().chain(piece.as_bytes())),
        }
    }
    (bytes != escaped.as_bytes() && text(&bytes) == escaped).then_some(bytes)
}

/// Appends [`text`] of `bytes` to `utf8`. This is quick for short text in ASCII.
#[inline(always)]
pub fn append_text(utf8: &mut Vec<u8>, bytes: &[u8]) {
    let word = |bytes: &[u8; 8]| u64::from_ne_bytes(*bytes);
    let all = match bytes.last_chunk() {
        Some(last) => bytes.as_chunks().0.iter().fold(word(last), |all, chunk| all | word(chunk)),
        None => bytes.iter().fold(0, |all, &byte| all | u64::from(byte)),
    };
    if all & word(&[0x80; 8]) == 0 {
        utf8.extend_from_slice(bytes);
    } else {
        utf8.extend_from_slice(text(bytes).as_bytes());
    }
}

/// Whether `c` could end a line or act on a terminal. The two ranges reorder what a terminal
/// shows, which can disguise a file's extension.
pub(crate) fn acts(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// As [`text`], and with no character that could end a line or act on a terminal.
pub fn printable(bytes: &[u8]) -> Cow<'_, str> {
    let text = text(bytes);
    if !text.contains(acts) {
        return text;
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if acts(c) {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    escaped.into()
}

/// A path, as [`printable`] text.
pub fn path(path: &Path) -> String {
    printable(path.as_os_str().as_encoded_bytes()).into_owned()
}

/// The start of `bytes`, as [`printable`] text, for quoting in a message.
pub fn excerpt(bytes: &[u8]) -> String {
    const LONGEST: usize = 140;
    let ellipsis = if bytes.len() > LONGEST { "..." } else { "" };
    format!("{}{ellipsis}", printable(&bytes[..bytes.len().min(LONGEST)]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_byte_is_escaped_wherever_it_is() {
        for (len, at) in (1..40).flat_map(|len| (0..len).map(move |at| (len, at))) {
            let (mut bytes, mut utf8) = (vec![b'a'; len], Vec::new());
            bytes[at] = 0xe9;
            append_text(&mut utf8, &bytes);
            assert_eq!(utf8, text(&bytes).as_bytes());
        }
    }

    #[test]
    fn only_what_could_do_harm_changes() {
        assert_eq!(text(b"caf\xe9\n"), "caf\\xe9\n");
        assert_eq!(bytes_of("caf\\xe9\\x41").unwrap(), b"caf\xe9\\x41");
        assert_eq!([bytes_of("C:\\x41"), bytes_of("\\xc3\\xa9")], [None, None]);
        assert_eq!(printable("C:\\été".as_bytes()), "C:\\été");
        assert_eq!(printable("\x1b[2J\t\n\u{202e}".as_bytes()), r"\u{1b}[2J\t\n\u{202e}");
    }
}
