//! The named fields of a record, as a JSON object.

use std::io::Write;
use std::path::Path;

use digestmap::Value;
use digestmap_support::{escape, json};

use super::line::push_hex;

/// What one field holds.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// Users' text. Bytes that are not UTF-8 become `\xNN`.
    Text(&'a [u8]),
    /// A word of our own, which needs no escaping.
    Word(&'a str),
    Hex(&'a [u8]),
    Number(u64),
    Flag(bool),
}

impl<'a> Cell<'a> {
    pub fn path(path: &'a Path) -> Self {
        Self::Text(path.as_os_str().as_encoded_bytes())
    }
}

pub struct Fields<'a> {
    out: &'a mut Vec<u8>,
    is_first: bool,
}

impl Fields<'_> {
    /// Adds the JSON object of the fields that `add` gives.
    #[inline]
    pub fn object(out: &mut Vec<u8>, add: impl FnOnce(&mut Fields<'_>)) {
        out.push(b'{');
        add(&mut Fields { out, is_first: true });
        out.push(b'}');
    }

    #[inline]
    pub fn put(&mut self, name: &str, cell: Cell<'_>) {
        let out = self.member(name);
        match cell {
            Cell::Text(text) => json::push(out, &*escape::text(text)),
            Cell::Word(word) => {
                [b"\"", word.as_bytes(), b"\""].iter().for_each(|it| out.extend(*it))
            }
            Cell::Hex(bytes) => {
                out.push(b'"');
                push_hex(out, bytes);
                out.push(b'"');
            }
            Cell::Number(number) => json::push(out, &number),
            Cell::Flag(flag) => _ = write!(out, "{flag}"),
        }
    }

    /// Adds the field `value`, if there is one.
    #[inline]
    pub fn value(&mut self, value: Option<Value<'_>>) {
        match value {
            Some(Value::Count(count)) => self.put("value", Cell::Number(count)),
            Some(Value::Label(label)) => self.put("value", Cell::Text(label.as_bytes())),
            Some(other) => self.put("value", Cell::Text(other.to_string().as_bytes())),
            None => {}
        }
    }

    /// Adds a JSON array, in which `add` writes each of the `items`.
    pub fn array<T>(&mut self, name: &str, items: &[T], add: impl Fn(&mut Vec<u8>, &T)) {
        let out = self.member(name);
        out.push(b'[');
        for (i, item) in items.iter().enumerate() {
            out.extend((i > 0).then_some(b','));
            add(out, item);
        }
        out.push(b']');
    }

    #[inline]
    fn member(&mut self, name: &str) -> &mut Vec<u8> {
        let start = if std::mem::take(&mut self.is_first) { "\"" } else { ",\"" };
        [start, name, "\":"].iter().for_each(|it| self.out.extend_from_slice(it.as_bytes()));
        self.out
    }
}
