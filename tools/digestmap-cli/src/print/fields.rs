//! The named fields of a record, as a JSON object or a row of CSV.

use std::io::Write;
use std::path::Path;
use std::time::SystemTime;

use digestmap::Value;
use digestmap_support::{escape, json};
use jiff::fmt::temporal::DateTimePrinter;

use super::csv::Row;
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
    Time(jiff::Timestamp),
    /// Four octal digits.
    Mode(u32),
    Null,
}

impl<'a> Cell<'a> {
    pub fn path(path: &'a Path) -> Self {
        Self::Text(path.as_os_str().as_encoded_bytes())
    }

    /// RFC 3339 has no form for a time outside the years 0 to 9999.
    pub fn time(time: SystemTime) -> Self {
        const YEAR_0: i64 = -62_167_219_200;
        let time = jiff::Timestamp::try_from(time).ok().filter(|it| it.as_second() >= YEAR_0);
        time.map_or(Self::Null, Self::Time)
    }

    /// Adds it with no quotes and no escapes.
    #[inline(always)]
    pub(super) fn push_bare(self, out: &mut Vec<u8>) {
        match self {
            Self::Text(text) => out.extend_from_slice(text),
            Self::Word(word) => out.extend_from_slice(word.as_bytes()),
            Self::Hex(bytes) => push_hex(out, bytes),
            Self::Number(number) => json::push(out, &number),
            Self::Flag(flag) => json::push(out, &flag),
            Self::Time(time) => _ = DateTimePrinter::new().print_timestamp(&time, out),
            Self::Mode(mode) => _ = write!(out, "{mode:04o}"),
            Self::Null => {}
        }
    }
}

pub enum Fields<'a> {
    Json { out: &'a mut Vec<u8>, is_first: bool },
    Csv(&'a mut Row),
}

impl Fields<'_> {
    /// Adds the JSON object of the fields that `add` gives.
    #[inline]
    pub fn object(out: &mut Vec<u8>, add: impl FnOnce(&mut Fields<'_>)) {
        out.push(b'{');
        add(&mut Fields::Json { out, is_first: true });
        out.push(b'}');
    }

    #[inline(always)]
    pub fn put(&mut self, name: &str, cell: Cell<'_>) {
        let out = match self {
            Self::Json { out, is_first } => member(out, is_first, name),
            Self::Csv(row) => return row.put(name, cell),
        };
        match cell {
            Cell::Text(text) => json::push(out, &*escape::text(text)),
            Cell::Number(_) | Cell::Flag(_) => cell.push_bare(out),
            Cell::Null => out.extend_from_slice(b"null"),
            _ => {
                out.push(b'"');
                cell.push_bare(out);
                out.push(b'"');
            }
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

    /// Adds a JSON array, in which `add` writes each of the `items`. CSV has no arrays.
    pub fn array<T>(&mut self, name: &str, items: &[T], add: impl Fn(&mut Vec<u8>, &T)) {
        let Self::Json { out, is_first } = self else { return };
        let out = member(out, is_first, name);
        out.push(b'[');
        for (i, item) in items.iter().enumerate() {
            out.extend((i > 0).then_some(b','));
            add(out, item);
        }
        out.push(b']');
    }

    pub fn is_csv(&self) -> bool {
        matches!(self, Self::Csv(_))
    }
}

#[inline(always)]
fn member<'a>(out: &'a mut Vec<u8>, is_first: &mut bool, name: &str) -> &'a mut Vec<u8> {
    let start = if std::mem::take(is_first) { "\"" } else { ",\"" };
    [start, name, "\":"].iter().for_each(|it| out.extend_from_slice(it.as_bytes()));
    out
}
