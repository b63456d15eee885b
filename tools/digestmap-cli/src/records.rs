//! The pieces of a line of results, as text and as JSON.

use std::io::Write;
use std::path::{MAIN_SEPARATOR, Path};

use anyhow::Result;
use digestmap::{Algorithm, Table};
use digestmap_match::{Row, Verdict};
use digestmap_support::watched::Owned;
use digestmap_support::{escape, json};

use crate::output::Output;

pub fn push_hex(out: &mut Vec<u8>, digest: &[u8]) {
    let start = out.len();
    out.resize(start + 2 * digest.len(), 0);
    let _ = faster_hex::hex_encode(digest, &mut out[start..]);
}

/// Adds a tab and the value, if there is one. A label stays one field of one line.
#[inline]
pub fn push_value(out: &mut Vec<u8>, value: Option<&Owned>) {
    let _ = match value {
        Some(Owned::Label(label)) => write!(out, "\t{}", escape::printable(label.as_bytes())),
        Some(Owned::Count(count)) => write!(out, "\t{count}"),
        None => Ok(()),
    };
}

/// Adds three fields, each after a tab. The last is empty if there is no value.
pub fn push_match(out: &mut Vec<u8>, list: &[u8], algorithm: Algorithm, value: Option<&Owned>) {
    let _ = write!(out, "\t{}\t{algorithm}", escape::printable(list));
    push_value(out, value.or(Some(&Owned::Label(String::new()))));
}

/// What follows a row's text with `--details`.
pub fn matches(row: &Row<'_>) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    for one in row.matches() {
        push_match(&mut out, one.list(), one.algorithm(), one.value()?.as_ref());
    }
    Ok(out)
}

/// Starts the JSON object for a digest, and leaves it open.
pub fn open_object(
    out: &mut Vec<u8>,
    (algorithm, digest): (Algorithm, &[u8]),
    value: Option<&Owned>,
) {
    out.extend_from_slice(b"{\"digest\":\"");
    push_hex(out, digest);
    out.extend_from_slice(b"\",\"algorithm\":\"");
    out.extend_from_slice(algorithm.name().as_bytes());
    out.push(b'"');
    json::push_value(out, value);
}

/// Starts the JSON object for a key of `table`, and leaves it open.
pub fn open_key(out: &mut Vec<u8>, table: &Table<'_>, key: &[u8], value: Option<&Owned>) {
    open_object(out, (table.algorithm(), key), value);
    if table.is_truncated() {
        out.extend_from_slice(b",\"truncated\":true");
    }
}

/// Starts the JSON object for a row, and leaves it open. After an error, nothing has been added.
pub fn open_row(out: &mut Vec<u8>, row: &Row<'_>, details: bool) -> Result<()> {
    let best = row.best();
    let value = best.map(|best| best.value()).transpose()?.flatten();
    let matches = row.matches().filter(|_| details).map(|one| Ok((one, one.value()?)));
    let matches: Vec<_> = matches.collect::<Result<_>>()?;
    open_object(out, row.digest(), value.as_ref());
    out.extend_from_slice(if best.is_some() { b",\"found\":true" } else { b",\"found\":false" });
    if row.verdict() == Verdict::Allowed {
        out.extend_from_slice(b",\"allowed\":true");
    }
    if details {
        out.extend_from_slice(b",\"matches\":[");
        for (i, (one, value)) in matches.iter().enumerate() {
            out.extend_from_slice(if i > 0 { b",{\"index\":" } else { b"{\"index\":" });
            json::push(out, &*escape::text(one.list()));
            push_member(out, "algorithm", one.algorithm().name().as_bytes());
            json::push_value(out, value.as_ref());
            out.push(b'}');
        }
        out.push(b']');
    }
    Ok(())
}

pub fn push_member(out: &mut Vec<u8>, name: &str, text: &[u8]) {
    let _ = write!(out, ",\"{name}\":");
    json::push(out, &*escape::text(text));
}

pub fn push_path(out: &mut Vec<u8>, path: &Path) {
    let bytes = path.as_os_str().as_encoded_bytes();
    push_member(out, "path", bytes);
    if path.to_str().is_none() {
        // JSON cannot hold such a name, so its exact bytes go beside it.
        push_member(out, "path_hex", faster_hex::hex_string(bytes).as_bytes());
    }
}

/// Which bytes of a path are written with a backslash.
#[derive(Clone, Copy, PartialEq)]
pub enum Escaping {
    Nothing,
    /// As md5sum does.
    LineEnds,
    /// For when fields follow.
    LineEndsAndTabs,
}

/// Adds `path` after what `before` adds. If the path is escaped, the line starts with a backslash.
pub fn push_named(
    output: &mut Output<'_>,
    path: &Path,
    escaping: Escaping,
    before: impl FnOnce(&mut Vec<u8>),
) {
    let path = path.as_os_str().as_encoded_bytes();
    let escape = |byte: &u8| match byte {
        _ if escaping == Escaping::Nothing => None,
        b'\\' => Some(b"\\\\"),
        b'\n' => Some(b"\\n"),
        b'\r' => Some(b"\\r"),
        b'\t' if escaping == Escaping::LineEndsAndTabs => Some(b"\\t"),
        _ => None,
    };
    // Where every path has backslashes, they alone are no reason to escape it.
    if path.iter().all(|&byte| escape(&byte).is_none() || byte == MAIN_SEPARATOR as u8) {
        before(&mut output.buffer);
        return output.text(path);
    }
    output.buffer.push(b'\\');
    before(&mut output.buffer);
    let escaped =
        path.iter().flat_map(|byte| escape(byte).map_or(std::slice::from_ref(byte), |pair| pair));
    output.text(&escaped.copied().collect::<Vec<_>>());
}
