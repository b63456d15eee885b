//! The JSON that the command line and the server have in common.

use std::io::Write;

use digestmap::{Index, Value, ValueKind};
use serde_json::json;

use crate::escape::acts;

/// Appends `value`. Unlike plain JSON, the result has no control characters for a terminal to obey.
pub fn push(out: &mut Vec<u8>, value: &(impl serde::Serialize + ?Sized)) {
    let start = out.len();
    // Strings, numbers and maps with string keys always serialise, and so does a write to memory.
    let _ = serde_json::to_writer(&mut *out, value);
    if out[start..].iter().any(|&byte| byte >= 0x7f) {
        for c in String::from_utf8_lossy(&out.split_off(start)).chars() {
            let _ =
                if acts(c) { write!(out, "\\u{:04x}", u32::from(c)) } else { write!(out, "{c}") };
        }
    }
}

/// Appends `,"value":` and the value, if there is one.
pub fn push_value(out: &mut Vec<u8>, value: Option<Value<'_>>) {
    let Some(value) = value else { return };
    out.extend_from_slice(b",\"value\":");
    match value {
        Value::Count(count) => push(out, &count),
        Value::Label(label) => push(out, label),
        other => push(out, &other.to_string()),
    }
}

/// What `--values` calls a kind.
pub fn kind_name(kind: ValueKind) -> &'static str {
    if kind == ValueKind::Count { "count" } else { "label" }
}

/// The checksum in the header of an index, in hex. It depends on every byte of the file.
pub fn checksum(index: &Index) -> String {
    let at = std::mem::offset_of!(digestmap::format::Header, checksum);
    format!("{:016x}", digestmap::format::read_le(&index.as_bytes()[at..at + 8]))
}

/// What is known of an index without reading its records.
pub fn describe(index: &Index) -> serde_json::Value {
    let tables = index.tables().map(|table| {
        let mut described = json!({
        "algorithm": table.algorithm().name(),
                   "keys": table.len(),
                   "digest_bytes": table.algorithm().digest_len(),
                   "record_bytes": table.record_len(),
                   "truncated": table.is_truncated(),
                   "filter": table.has_filter(),
                   });
        if table.is_ordered() {
            described["ordered"] = json!(true);
        }
        described
    });
    let meta = index.metadata().map(|(key, value)| (key.to_owned(), json!(value)));
    json!({
        "format_version": index.format_version(),
        "bytes": index.as_bytes().len(),
        "keys": index.len(),
        "values": index.value_kind().map(kind_name),
        "tables": tables.collect::<Vec<_>>(),
        "meta": meta.collect::<serde_json::Map<_, _>>(),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_survives_and_cannot_act() {
        let (text, mut out) = ("é\"\n\x1b\u{9b}\u{202e}", Vec::new());
        super::push(&mut out, text);
        assert_eq!(out, r#""é\"\n\u001b\u009b\u202e""#.as_bytes());
        assert_eq!(serde_json::from_slice::<String>(&out).unwrap(), text);
    }
}
