//! The pieces of a line of results, as text and as JSON.

use std::io::Write;
use std::path::{MAIN_SEPARATOR, Path};

use anstyle::Style;
use digestmap::{Algorithm, Value};
use digestmap_jobs::Match;
use digestmap_jobs::internal::Verdict;
use digestmap_support::{escape, json};

use super::output::Output;

pub fn push_hex(out: &mut Vec<u8>, digest: &[u8]) {
    let start = out.len();
    out.resize(start + 2 * digest.len(), 0);
    let _ = faster_hex::hex_encode(digest, &mut out[start..]);
}

/// Adds a tab and the value, if there is one. A label stays one field of one line.
#[inline]
pub fn push_value(out: &mut Vec<u8>, value: Option<Value<'_>>) {
    let _ = match value {
        Some(Value::Label(label)) => write!(out, "\t{}", escape::printable(label.as_bytes())),
        Some(count) => write!(out, "\t{count}"),
        None => Ok(()),
    };
}

/// Adds the three fields of `--details`, each after a tab: the index, the algorithm and the value.
/// The last is empty if there is no value.
pub fn push_match(out: &mut Vec<u8>, one: &Match) {
    let _ = write!(out, "\t{}\t{}", escape::path(one.index()), one.algorithm());
    push_value(out, one.value().or(Some(Value::Label(""))));
}

/// Starts the JSON object for a digest, and leaves it open.
pub fn open_object(
    out: &mut Vec<u8>,
    (algorithm, digest): (Algorithm, &[u8]),
    value: Option<Value<'_>>,
) {
    out.extend_from_slice(b"{\"digest\":\"");
    push_hex(out, digest);
    out.extend_from_slice(b"\",\"algorithm\":\"");
    out.extend_from_slice(algorithm.name().as_bytes());
    out.push(b'"');
    json::push_value(out, value);
    if digest.len() < algorithm.digest_len() {
        out.extend_from_slice(b",\"truncated\":true");
    }
}

/// Adds the members that say what the indexes made of a file or a row. `is_found` is whether a
/// selecting index has it, which an allowed row may be too. `matches` is for `--details`.
pub fn push_answer(out: &mut Vec<u8>, is_found: bool, verdict: Verdict, matches: Option<&[Match]>) {
    out.extend_from_slice(if is_found { b",\"found\":true" } else { b",\"found\":false" });
    if verdict == Verdict::Allowed {
        out.extend_from_slice(b",\"allowed\":true");
    }
    let Some(matches) = matches else { return };
    out.extend_from_slice(b",\"matches\":[");
    for (i, one) in matches.iter().enumerate() {
        out.extend_from_slice(if i > 0 { b",{\"index\":" } else { b"{\"index\":" });
        json::push(out, &*escape::text(one.index().as_os_str().as_encoded_bytes()));
        push_member(out, "algorithm", one.algorithm().name().as_bytes());
        json::push_value(out, one.value());
        out.push(b'}');
    }
    out.push(b']');
}

/// Adds a member whose value is `text` to an open JSON object.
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

/// Adds the pieces of the path of an archive's member. A file that is in no archive has none.
pub fn push_chain(out: &mut Vec<u8>, chain: &[std::ffi::OsString]) {
    if !chain.is_empty() {
        out.extend_from_slice(b",\"chain\":");
        json::push(
            out,
            &Vec::from_iter(chain.iter().map(|piece| escape::text(piece.as_encoded_bytes()))),
        );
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

impl Escaping {
    /// `path` with its escapes, or `None` if it needs none.
    pub fn apply(self, path: &[u8]) -> Option<Vec<u8>> {
        let escape = |byte: &u8| match byte {
            _ if self == Self::Nothing => None,
            b'\\' => Some(b"\\\\"),
            b'\n' => Some(b"\\n"),
            b'\r' => Some(b"\\r"),
            b'\t' if self == Self::LineEndsAndTabs => Some(b"\\t"),
            _ => None,
        };
        // Where every path has backslashes, they alone are no reason to escape it.
        let is_needed =
            path.iter().any(|&byte| escape(&byte).is_some() && byte != MAIN_SEPARATOR as u8);
        let escaped = path
            .iter()
            .flat_map(|byte| escape(byte).map_or(std::slice::from_ref(byte), |pair| pair));
        is_needed.then(|| escaped.copied().collect())
    }
}

/// Adds `path` after what `before` adds. If the path is escaped, the line starts with a backslash.
pub fn push_named(
    output: &mut Output<'_>,
    path: &Path,
    escaping: Escaping,
    style: Style,
    before: impl FnOnce(&mut Output<'_>),
) {
    let path = path.as_os_str().as_encoded_bytes();
    let escaped = escaping.apply(path);
    output.buffer.extend(escaped.as_ref().map(|_| b'\\'));
    before(output);
    output.styled(style, |output| output.text(escaped.as_deref().unwrap_or(path)));
}
