//! SQL's quoting and comments, as far as a dump must be understood to find its rows.

use std::borrow::Cow;

use super::dialect::undouble;
use crate::bytes::{contains, find, starts_with, unescape};

#[derive(Clone, Copy, Default)]
pub(crate) struct Syntax {
    /// In MySQL a backslash escapes a quote, and `$$` quotes nothing.
    is_mysql: bool,
}

impl Syntax {
    /// The syntax of the dump that starts with `sample`. SQLite allows MySQL's backticks too.
    pub fn of(sample: &[u8]) -> Self {
        let has = |marks: &[&str]| marks.iter().any(|mark| contains(sample, mark.as_bytes()));
        let is_sqlite = has(&["BEGIN TRANSACTION", "PRAGMA ", "\\');\n"]);
        Self {
            is_mysql: has(&["/*!", "-- MySQL", "-- MariaDB"])
                || has(&["INTO `", "TABLE `"]) && !is_sqlite,
        }
    }

    /// Where the string, comment or single byte at `at` ends. `None` if that is beyond `text`.
    #[inline(always)]
    pub fn after_token(self, text: &[u8], at: usize) -> Option<usize> {
        let after = |from: usize, end: &[u8]| {
            Some(from + memchr::memmem::find(&text[from..], end)? + end.len())
        };
        match text.get(at..)? {
            [quote @ (b'\'' | b'"' | b'`'), ..] => {
                let has_escapes = self.is_mysql || text[..at].ends_with(b"E");
                after_quoted(text, at, if has_escapes && *quote != b'`' { b'\\' } else { *quote })
            }
            [b'-', b'-', ..] => after(at, b"\n"),
            [b'/', b'*', ..] => after(at + 2, b"*/"),
            // PostgreSQL's `$$ … $$`, or `$body$ … $body$`.
            [b'$', rest @ ..]
                if !self.is_mysql && !text[..at].last().is_some_and(u8::is_ascii_alphanumeric) =>
            {
                let len =
                    rest.iter().position(|&byte| !byte.is_ascii_alphabetic() && byte != b'_')?;
                if rest[len] == b'$' {
                    after(at + len + 2, &text[at..at + len + 2])
                } else {
                    Some(at + 1)
                }
            }
            rest => rest.first().map(|_| at + 1),
        }
    }

    /// The items of the list in brackets that `text` starts with, and the list's length.
    pub fn list(self, text: &[u8]) -> Option<(Vec<&[u8]>, usize)> {
        let (mut items, mut start, mut at, mut depth) = (Vec::new(), 1, 1, 0);
        loop {
            match (*text.get(at)?, depth) {
                (mark @ (b',' | b')'), 0) => {
                    items.push(text[start..at].trim_ascii());
                    if mark == b')' {
                        return Some((items, at + 1));
                    }
                    start = at + 1;
                }
                (b'(', _) => depth += 1,
                (b')', _) => depth -= 1,
                _ => {}
            }
            at = self.after_token(text, at)?;
        }
    }

    /// `item` without the comments that it starts with.
    pub fn without_comments(self, mut item: &[u8]) -> &[u8] {
        while item.starts_with(b"--") || item.starts_with(b"/*") {
            item = item[self.after_token(item, 0).unwrap_or(item.len())..].trim_ascii_start();
        }
        item
    }

    /// The text of a row's `item`, and whether MySQL has marked it as binary.
    pub fn value(self, item: &[u8]) -> (Cow<'_, [u8]>, bool) {
        let is_binary = starts_with(item, b"_binary");
        let text = match if is_binary { item[7..].trim_ascii_start() } else { item } {
            [b'\'', inner @ .., b'\''] if self.is_mysql && inner.contains(&b'\\') => {
                unescape(inner, b"0bnrtZ", b"\0\x08\n\r\t\x1a").into()
            }
            [b'\'', inner @ .., b'\''] if inner.contains(&b'\'') => undouble(inner, b'\'').into(),
            [b'\'', text @ .., b'\''] | text => text.into(),
        };
        (text, is_binary)
    }
}

/// Where the string that starts at `start` ends. The byte after an `escape` is text.
fn after_quoted(text: &[u8], start: usize, escape: u8) -> Option<usize> {
    let (quote, mut at) = (text[start], start + 1);
    loop {
        at = find(text, at, [quote, escape])?;
        if text[at] == quote && text.get(at + 1) != Some(&quote) {
            return Some(at + 1);
        }
        at += 2;
    }
}
