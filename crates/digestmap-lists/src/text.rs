//! Reads one file of text: decodes it, detects its layout, and feeds its chunks to the parser.

use std::io::Read;
use std::sync::Arc;

use crate::chunks::{CHUNK, Chunks, LineEnd, MAX_LINE};
use crate::detect::{self, Layout};
use crate::error::Fault;
use crate::job::Parser;
use crate::lines::Lines;
use crate::reader::{Halt, Reader};
use crate::table::Table;
use crate::{Format, Options, decode, json, shapes};

/// ClamAV signatures that can look like file digests, by extension.
const NOT_FILE_DIGESTS: [(&[&str], &str); 3] = [
    (&["mdb", "mdu", "msb", "msu"], "executables' sections"),
    (&["imp"], "executables' import tables"),
    (&["ndb", "ndu", "ldb", "ldu"], "byte patterns"),
];

/// `name` is the file's own name, and `head` the first bytes of `input`.
pub(crate) fn read(
    reader: &mut Reader<'_, '_>,
    name: &[u8],
    head: &[u8],
    input: &mut dyn Read,
    prompt: bool,
) -> Result<(), Halt> {
    let options = reader.options;
    check_extension(name, options)?;
    let (mut input, encoding) = decode::text(head, input)?;
    let mut chunks = Chunks::new(&mut *input, prompt);
    let layout = loop {
        chunks.fill()?;
        let is_all = chunks.at_end || chunks.pending.len() > MAX_LINE;
        if chunks.whole().is_empty() && !is_all && !chunks.pending.contains(&0) {
            continue;
        }
        let may_be_json = options.format.is_none_or(|format| format == Format::Base64)
            && !(options.text_keys && options.columns.is_empty());
        if options.format == Some(Format::Json) || may_be_json && json::is_json(&chunks.pending) {
            return read_json(reader, chunks, encoding);
        }
        // A text key may hold any bytes.
        if !options.text_keys && ends_lines_with_nul(&chunks.pending, options) {
            chunks.line_end = LineEnd::Nul;
            break Layout::Lines(Lines::default(), "lines that end in NUL");
        }
        if !options.text_keys && decode::is_binary(&chunks.pending) {
            return Err(Fault::line(
                "this is binary data, not a list",
                "for packed digests, pass --format raw and --algo",
            )
            .into());
        }
        if let Some(layout) = detect::layout(name, chunks.whole(), is_all, options)? {
            break layout;
        }
    };
    match layout {
        Layout::Lines(lines, shape) => {
            reader.format(format!("{shape}{encoding}"));
            let line_end = chunks.line_end;
            in_parallel(
                reader,
                chunks,
                Arc::new(move |job, text, options| lines.parse(job, text, line_end, options)),
            )
        }
        Layout::Table(table) => {
            reader.format(format!(
                "{}{encoding}, {}",
                table.dialect.name(),
                table.columns.describe(&table.header)
            ));
            read_table(reader, chunks, &table)
        }
    }
}

fn check_extension(name: &[u8], options: &Options) -> Result<(), Fault> {
    let extensions =
        name.rsplit(|&byte| byte == b'.').take(name.iter().filter(|&&byte| byte == b'.').count());
    let extension = extensions
        .map(<[u8]>::to_ascii_lowercase)
        .find(|last| !matches!(&last[..], b"gz" | b"zst"));
    let is_refused = |(known, _): &&(&[&str], &str)| {
        known.iter().any(|known| Some(known.as_bytes()) == extension.as_deref())
    };
    match NOT_FILE_DIGESTS.iter().find(is_refused) {
        Some((_, what)) if options.format.is_none() && !options.text_keys => {
            Err(shapes::not_file_digests(what))
        }
        _ => Ok(()),
    }
}

/// Whether `text` is what `md5sum -z` writes, rather than lines with a hole in them.
fn ends_lines_with_nul(text: &[u8], options: &Options) -> bool {
    let Some(first) = memchr::memchr(0, text).map(|len| &text[..len]) else { return false };
    let lists = |line: &[u8]| matches!(shapes::parse(line, options), Ok(Some(_)));
    let is_one_record =
        lists(first) && LineEnd::Any.lines(first).skip(1).all(|line| !lists(&first[line]));
    let ends_in_newline = text.len() < CHUNK && text.ends_with(b"\n");
    is_one_record && !ends_in_newline && memchr::memmem::find(text, b"\0\0").is_none()
}

fn read_json(reader: &mut Reader<'_, '_>, chunks: Chunks<'_>, encoding: &str) -> Result<(), Halt> {
    let keys = json::keys_by_content(&chunks.pending, reader.options)?;
    let is_long = reader.options.format == Some(Format::Json) && !reader.options.rows;
    if !is_long && json::is_json_lines(chunks.whole()) {
        reader.format(format!("JSON Lines{encoding}"));
        in_parallel(
            reader,
            chunks,
            Arc::new(move |job, text, options| json::parse_lines(job, text, &keys, options)),
        )
    } else {
        reader.format(format!("JSON{encoding}"));
        json::read(reader, chunks.into_rest(), &keys)
    }
}

/// Whether `chunks` has another line. A fault is reported at that line.
fn more(reader: &mut Reader<'_, '_>, chunks: &mut Chunks<'_>) -> Result<bool, Halt> {
    if chunks.prompt {
        reader.flush()?;
    }
    chunks.more().or_else(|fault| reader.row(|_| Err(fault)).map(|()| false))
}

fn in_parallel(
    reader: &mut Reader<'_, '_>,
    mut chunks: Chunks<'_>,
    parser: Parser,
) -> Result<(), Halt> {
    while more(reader, &mut chunks)? {
        chunks.take(chunks.whole().len(), &mut reader.job.batch.text);
        reader.job.parser = Some(parser.clone());
        reader.submit()?;
    }
    Ok(())
}

fn read_table(
    reader: &mut Reader<'_, '_>,
    mut chunks: Chunks<'_>,
    table: &Table,
) -> Result<(), Halt> {
    let options = reader.options;
    let above = &chunks.pending[..table.start];
    if options.text_keys {
        reader.job.tally.lines += LineEnd::Any.lines(above).count() as u64;
    } else {
        Lines::default().parse(&mut reader.job, above, LineEnd::Any, options);
    }
    chunks.take(table.start, &mut reader.job.batch.text);
    reader.submit()?;
    while more(reader, &mut chunks)? {
        match table.parse(&mut reader.job, chunks.whole(), chunks.at_end, options) {
            0 => chunks.fill()?,
            len => {
                chunks.take(len, &mut reader.job.batch.text);
                reader.submit()?;
            }
        }
    }
    Ok(())
}
