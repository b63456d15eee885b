//! The lines of a delta, as "Deltas" in `docs/format.md` has them.

use std::io::{self, BufRead, Read, Write};

use anyhow::{Context, Result, ensure};
use digestmap::format::{MAX_DIGEST_LEN, TRUNCATED_LEN};
use digestmap::{Algorithm, Value, ValueKind};
use digestmap_support::inputs::DELTA_MARK;
use digestmap_support::{escape, json};
use xxhash_rust::xxh3::Xxh3Default;

use super::content::{Content, TableName, halves};
use crate::ErrorKind;

const VERSION: &str = "1";
const BUFFER: usize = 64 << 10;

/// All of a delta but its changes.
#[derive(Default)]
pub struct Header {
    /// The names of the content that it starts from, and that it leads to.
    pub from: String,
    pub to: String,
    /// The rest is about the new index.
    pub content: Content,
    pub has_filter: bool,
    pub is_ordered: bool,
}

pub struct Writer<W> {
    out: W,
    buffer: Vec<u8>,
    checksum: Xxh3Default,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W, header: &Header) -> Self {
        let Header { from, to, content, has_filter, is_ordered } = header;
        let mut buffer = format!("{DELTA_MARK} {VERSION}\n# from {from}\n# to {to}\n").into_bytes();
        let values = content.values.map(|kind| format!("# values {}\n", json::kind_name(kind)));
        let lines = [
            values.as_deref(),
            has_filter.then_some("# filter\n"),
            is_ordered.then_some("# ordered\n"),
        ];
        buffer.extend(lines.into_iter().flatten().flat_map(str::bytes));
        for note in &content.notes {
            buffer.extend(b"# note ");
            json::push(&mut buffer, note);
            buffer.push(b'\n');
        }
        Self { out, buffer, checksum: Xxh3Default::new() }
    }

    /// Starts the changes of a table, which the new index has unless it `is_gone`.
    pub fn table(&mut self, name: TableName, is_gone: bool) -> io::Result<()> {
        writeln!(self.buffer, "# {} {name}", if is_gone { "gone" } else { "table" })
    }

    pub fn change(&mut self, sign: u8, record: &[u8], value: Option<Value<'_>>) -> io::Result<()> {
        let mut hex = [0; 2 * MAX_DIGEST_LEN];
        self.buffer.push(sign);
        self.buffer
            .extend(faster_hex::hex_encode(record, &mut hex).map_or(&[][..], |hex| hex.as_bytes()));
        match value {
            None => {}
            Some(Value::Label(label))
                if label.starts_with('"') || escape::printable(label.as_bytes()) != label =>
            {
                self.buffer.push(b'\t');
                json::push(&mut self.buffer, label);
            }
            Some(value) => write!(self.buffer, "\t{value}")?,
        }
        self.buffer.push(b'\n');
        if self.buffer.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.checksum.update(&self.buffer);
        self.out.write_all(&self.buffer).map(|()| self.buffer.clear())
    }

    /// Until this has been called, what has been written is a delta that is cut off.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        self.out.write_all(format!("# end {}\n", halves(self.checksum.digest128())).as_bytes())?;
        self.out.flush()
    }
}

/// One line of changes. A key that is removed has no value.
pub struct Change<'a> {
    pub table: TableName,
    pub is_removal: bool,
    pub record: &'a [u8],
    pub value: Option<Value<'a>>,
}

/// Gives `take` each change of the delta in `input`. They count only if the whole delta proves to be sound.
pub fn read(
    name: &str,
    input: &mut dyn BufRead,
    longest_line: u64,
    take: &mut dyn FnMut(Change<'_>) -> Result<()>,
) -> Result<Header> {
    let (mut header, mut table, mut checksum) = (Header::default(), None, Xxh3Default::new());
    let (mut bytes, mut record, mut label) = (Vec::new(), [0; MAX_DIGEST_LEN], String::new());
    let mut number = 0;
    loop {
        number += 1;
        let place = || format!("{name}:{number}");
        let fault = |cause: &str| {
            ErrorKind::List.error(format!("{}: {cause}; fetch the delta again", place()))
        };
        bytes.clear();
        input
            .take(longest_line)
            .read_until(b'\n', &mut bytes)
            .map_err(|error| fault(&error.to_string()))?;
        ensure!(
            (bytes.len() as u64) < longest_line,
            ErrorKind::Memory.advising("the line is too long; raise [memory]").context(place())
        );
        let line = bytes.strip_suffix(b"\n").ok_or_else(|| fault("the delta is cut off"))?;
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let damaged = || fault(&format!("the delta is damaged at \"{}\"", escape::excerpt(line)));
        let text = std::str::from_utf8(line).map_err(|_| damaged())?;
        if number == 1 {
            let version = text.strip_prefix(DELTA_MARK).ok_or_else(damaged)?;
            let newer = "the delta is of a later version, or is damaged; upgrade digestmap, or fetch it again";
            ensure!(
                version.strip_prefix(' ') == Some(VERSION),
                ErrorKind::List.error(newer).context(place())
            );
        } else if let Some(stored) = text.strip_prefix("# end ") {
            ensure!(
                stored == halves(checksum.digest128()),
                fault("the delta is damaged: its checksum is wrong")
            );
            let rest = input.fill_buf().map_err(|error| fault(&error.to_string()))?;
            let followed =
                "other text follows the end of the delta; give each delta to a [patch] of its own";
            return rest
                .is_empty()
                .then_some(header)
                .ok_or_else(|| ErrorKind::List.advising(followed))
                .with_context(place);
        } else if let Some(setting) = text.strip_prefix("# ") {
            read_setting(setting, &mut header, &mut table).ok_or_else(damaged)?;
        } else {
            let change = table.and_then(|table| {
                read_change(text, table, header.content.values, &mut record, &mut label)
            });
            take(change.ok_or_else(damaged)?)?;
        }
        checksum.update(line);
        checksum.update(b"\n");
    }
}

fn read_setting(text: &str, header: &mut Header, table: &mut Option<TableName>) -> Option<()> {
    match text.split_once(' ').unwrap_or((text, "")) {
        ("from", name) => header.from = escape::excerpt(name.as_bytes()),
        ("to", name) => header.to = escape::excerpt(name.as_bytes()),
        ("values", "count") => header.content.values = Some(ValueKind::Count),
        ("values", "label") => header.content.values = Some(ValueKind::Label),
        ("filter", "") => header.has_filter = true,
        ("ordered", "") => header.is_ordered = true,
        ("note", pair) => header.content.notes.push(serde_json::from_str(pair).ok()?),
        (word @ ("table" | "gone"), rest) => {
            let whole = rest.strip_suffix(" truncated");
            let (name, len) = whole.unwrap_or(rest).split_once(' ')?;
            let algorithm = Algorithm::new(name, len.parse().ok()?).ok()?;
            let record_len = whole.map_or(algorithm.digest_len(), |_| TRUNCATED_LEN);
            let name = *table.insert(TableName { algorithm, record_len });
            header.content.tables.extend((word == "table").then_some((name, 0)));
        }
        _ => return None,
    }
    Some(())
}

fn read_change<'a>(
    text: &'a str,
    table: TableName,
    values: Option<ValueKind>,
    record: &'a mut [u8; MAX_DIGEST_LEN],
    label: &'a mut String,
) -> Option<Change<'a>> {
    let is_removal = text.starts_with('-');
    let (hex, rest) = text.strip_prefix(['-', '+', '~'])?.split_at_checked(2 * table.record_len)?;
    let record = &mut record[..table.record_len];
    faster_hex::hex_decode(hex.as_bytes(), record).ok()?;
    let value = match (values.filter(|_| !is_removal), rest.strip_prefix('\t')) {
        (None, _) => rest.is_empty().then_some(None)?,
        (Some(ValueKind::Count), count) => Some(Value::Count(count?.parse().ok()?)),
        (Some(_), Some(quoted)) if quoted.starts_with('"') => {
            *label = serde_json::from_str(quoted).ok()?;
            Some(Value::Label(label))
        }
        (Some(_), label) => Some(Value::Label(label?)),
    };
    Some(Change { table, is_removal, record, value })
}
