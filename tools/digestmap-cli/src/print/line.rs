//! The pieces of a line of results, and how users' text is written in one.

use std::borrow::Cow;
use std::io::Write;
use std::path::{MAIN_SEPARATOR, Path};

use anstyle::Style;
use digestmap::Value;
use digestmap_jobs::Match;
use digestmap_support::escape;

pub fn push_hex(out: &mut Vec<u8>, digest: &[u8]) {
    let start = out.len();
    out.resize(start + 2 * digest.len(), 0);
    let _ = faster_hex::hex_encode(digest, &mut out[start..]);
}

/// The `text` of a list's row, made to fit in one line, and if `is_field`, in one field.
#[inline]
pub fn in_one_line(text: &[u8], is_field: bool) -> Cow<'_, [u8]> {
    let tab = if is_field { b'\t' } else { b'\n' };
    if memchr::memchr3(b'\n', b'\r', tab, text).is_none() {
        return text.into();
    }
    let mut escaped = Vec::with_capacity(text.len() + 8);
    for &byte in text {
        match [b'\n', b'\r', tab].contains(&byte) {
            true => escaped.extend(byte.escape_ascii()),
            false => escaped.push(byte),
        }
    }
    escaped.into()
}

/// A line that is being written.
pub struct Line<'a> {
    pub out: &'a mut Vec<u8>,
    /// What ends it.
    pub end: u8,
    /// Whether control characters in users' text must be escaped.
    pub is_terminal: bool,
    pub is_colored: bool,
}

impl Line<'_> {
    /// Adds words of our own.
    #[inline]
    pub fn words(&mut self, words: &str) {
        self.out.extend_from_slice(words.as_bytes());
    }

    pub fn hex(&mut self, digest: &[u8]) {
        push_hex(self.out, digest);
    }

    /// Adds users' text: exactly for a program, and made harmless for a terminal.
    #[inline]
    pub fn text(&mut self, text: &[u8]) {
        if self.is_terminal {
            let fields: Vec<_> = text.split(|&byte| byte == b'\t').map(escape::printable).collect();
            self.words(&fields.join("\t"));
        } else {
            self.out.extend_from_slice(text);
        }
    }

    /// Colours what `add` adds, if colour is on.
    #[inline]
    pub fn styled(&mut self, style: Style, add: impl FnOnce(&mut Self)) {
        if !self.is_colored {
            return add(self);
        }
        let _ = style.write_to(self.out);
        add(self);
        let _ = style.write_reset_to(self.out);
    }

    /// Adds a tab and the value, if there is one. A label stays one field of one line.
    #[inline]
    pub fn value(&mut self, value: Option<Value<'_>>) {
        let _ = match value {
            Some(Value::Label(label)) => {
                write!(self.out, "\t{}", escape::printable(label.as_bytes()))
            }
            Some(count) => write!(self.out, "\t{count}"),
            None => Ok(()),
        };
    }

    /// Adds the three fields of `--details`, each after a tab: the index, the algorithm and the value.
    /// The last is empty if there is no value.
    pub fn details(&mut self, one: &Match) {
        let _ = write!(self.out, "\t{}\t{}", escape::path(one.index()), one.algorithm());
        self.value(one.value().or(Some(Value::Label(""))));
    }

    /// `path` with md5sum's escapes, or `None` if it needs none. Among fields, a tab is escaped too.
    pub fn escaped(&self, path: &Path, has_fields: bool) -> Option<Vec<u8>> {
        let escape = |byte: &u8| match byte {
            b'\\' => Some(b"\\\\"),
            b'\n' => Some(b"\\n"),
            b'\r' => Some(b"\\r"),
            b'\t' if has_fields => Some(b"\\t"),
            _ => None,
        };
        let bytes = || path.as_os_str().as_encoded_bytes().iter();
        // Where every path has backslashes, they alone are no reason to escape it.
        let is_needed =
            bytes().any(|&byte| escape(&byte).is_some() && byte != MAIN_SEPARATOR as u8);
        let escaped =
            bytes().flat_map(|byte| escape(byte).map_or(std::slice::from_ref(byte), |pair| pair));
        (is_needed && self.end != 0).then(|| escaped.copied().collect())
    }

    /// Adds a tab and `path`, which is escaped with no mark.
    pub fn path_field(&mut self, path: &Path) {
        self.words("\t");
        let (escaped, own) = (self.escaped(path, true), path.as_os_str().as_encoded_bytes());
        self.styled(super::color::PATH, |line| line.text(escaped.as_deref().unwrap_or(own)));
    }

    /// Adds `path` after what `before` adds. If the path is escaped, a backslash comes first of all.
    pub fn path_after(
        &mut self,
        path: &Path,
        has_fields: bool,
        style: Style,
        before: impl FnOnce(&mut Self),
    ) {
        let escaped = self.escaped(path, has_fields);
        self.out.extend(escaped.as_ref().map(|_| b'\\'));
        before(self);
        let text = escaped.as_deref().unwrap_or(path.as_os_str().as_encoded_bytes());
        self.styled(style, |line| line.text(text));
    }
}
