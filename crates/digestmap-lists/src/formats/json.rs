//! JSON and JSON Lines.
//!
//! A general parser would hide the line of each string, refuse bytes that are not UTF-8, and need a
//! whole document in memory to be fast. This one resumes wherever a chunk ends.

use std::borrow::Cow;

use super::chunks::LineEnd;
use super::tree::Tree;
use super::{prose, shapes};
use crate::bytes::{find, head, skip, trim};
use crate::error::Fault;
use crate::judge::claim::{Claim, Field};
use crate::judge::natural::Natural;
use crate::judge::verdict::Judge;
use crate::reason::Reason;

/// The longest string. MISP events carry whole attachments in theirs.
const MAX_STRING: usize = 16 << 20;

/// JSON Lines may have comments, or stand in a Markdown fence.
fn is_aside(line: &[u8]) -> bool {
    let line = trim(line);
    line.is_empty() || line.starts_with(b"```") || shapes::is_comment(line)
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Document,
    Lines,
}

/// Which JSON `text` starts as, if not as a heading such as `[md5]` or a report with an example.
pub(crate) fn recognise(text: &[u8], judge: &mut Judge<'_>) -> Option<Kind> {
    let first = LineEnd::Any.lines(text).find(|line| !is_aside(&text[line.clone()]))?;
    let rest = skip(&text[first.start..], b"[ \t\r\n");
    let starts = match (text[first.start..].trim_ascii_start().first()?, rest) {
        (b'{' | b'[', [b'{', rest @ ..]) => {
            matches!(rest.trim_ascii_start(), [] | [b'"' | b'}', ..])
        }
        (b'[', [] | [b'"' | b']', ..]) => true,
        (b'[', [b'0'..=b'9', ..]) => text[first.start..].starts_with(b"[[") && rest.contains(&b'"'),
        _ => false,
    };
    starts.then_some(())?;
    let (line, next) = (trim(&text[first.clone()]), first.end);
    let is_whole = line.starts_with(b"{") && Parser::new(false).line(judge, line).is_ok();
    let second = LineEnd::Any
        .lines(&text[next..])
        .map(|line| trim(&text[next..][line]))
        .find(|line| !is_aside(line));
    let above = text[..first.start].trim_ascii();
    match is_whole {
        true => (above.is_empty() || second.is_none_or(|line| line.starts_with(b"{")))
            .then_some(Kind::Lines),
        false => (above.is_empty() || above.starts_with(b"//")).then_some(Kind::Document),
    }
}

/// Parses a chunk of JSON Lines.
pub(crate) fn parse_lines(judge: &mut Judge<'_>, text: &[u8]) {
    let mut parser = Parser::new(false);
    for line in LineEnd::Any.lines(text) {
        let whole = trim(&text[line.clone()]);
        if judge.stopped() {
            return;
        } else if !whole.is_empty() {
            judge.row(line, |judge| {
                if !whole.starts_with(b"{") && is_aside(whole) {
                    prose::cell(
                        judge,
                        whole,
                        Field::new(Claim::Not(Reason::Comment)),
                        &Natural::NONE,
                    );
                } else if let Err((at, fault)) = parser.line(judge, whole) {
                    let remedy = "fix the line, or if values span lines, pass --format json";
                    judge.fault(head(&whole[at..], 20), Fault::line(fault.cause, remedy));
                    if !judge.options.text_keys {
                        prose::read(
                            judge,
                            &whole[at..],
                            Field::new(Claim::Doubt(Reason::Column)),
                            &Natural::NONE,
                        );
                    }
                }
            });
        }
        judge.sheet.line += 1;
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Expect {
    /// Or the end of the array.
    Value,
    /// Or the end of the object.
    Key,
    Colon,
    MemberValue,
    Comma,
}

pub(crate) struct Parser {
    tree: Tree,
    expect: Expect,
    key: Vec<u8>,
}

/// Where a fault is, and what.
type Invalid = (usize, Fault);

impl Parser {
    pub fn new(has_rows: bool) -> Self {
        Self { tree: Tree::new(false, has_rows), expect: Expect::Value, key: Vec::new() }
    }

    fn line(&mut self, judge: &mut Judge<'_>, text: &[u8]) -> Result<(), Invalid> {
        let parsed = self.tokens(judge, text, true);
        self.tree.finish(judge);
        self.expect = Expect::Value;
        parsed.map(drop)
    }

    /// Parses as much of a document as `text` has whole, and returns its length.
    pub fn parse(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> usize {
        let parsed = self.tokens(judge, text, is_last);
        if is_last || parsed.is_err() {
            self.tree.finish(judge);
        }
        match parsed {
            Ok(0) if text.len() > MAX_STRING => {
                judge.fault(
                    b"",
                    Fault::fatal(
                        "a JSON string is longer than the limit of 16 MiB",
                        "check that this is a list",
                    ),
                );
            }
            Ok(len) => return len,
            Err((at, fault)) => judge.fault(head(&text[at..], 20), fault),
        }
        text.len()
    }

    fn tokens(
        &mut self,
        judge: &mut Judge<'_>,
        text: &[u8],
        is_last: bool,
    ) -> Result<usize, Invalid> {
        let invalid = |at: usize, cause: &str| {
            let remedy = "fix or fetch the file again, or pass --format text to take digests wherever they stand";
            (at, Fault::fatal(format!("invalid JSON: {cause}"), remedy))
        };
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            let is_value = matches!(self.expect, Expect::Value | Expect::MemberValue);
            let key = (self.expect == Expect::MemberValue).then_some(&self.key[..]);
            let mut end = at + 1;
            self.expect = match byte {
                b' ' | b'\t' => self.expect,
                b'\n' | b'\r' => {
                    judge.sheet.line += u64::from(byte == b'\n');
                    self.expect
                }
                b':' if self.expect == Expect::Colon => Expect::MemberValue,
                // A comma before a closing bracket loses nothing, and people leave it there.
                b',' if self.expect == Expect::Comma => {
                    if self.tree.in_array() {
                        Expect::Value
                    } else {
                        Expect::Key
                    }
                }
                b'"' if is_value || self.expect == Expect::Key => {
                    let Some((string, after)) =
                        string(text, end).map_err(|cause| invalid(at, cause))?
                    else {
                        return if is_last {
                            Err(invalid(at, "it ends inside a string"))
                        } else {
                            Ok(at)
                        };
                    };
                    end = after;
                    if is_value {
                        self.tree.scalar(judge, key, &string);
                        self.after_value()
                    } else {
                        self.key.clear();
                        self.key.extend_from_slice(&string);
                        Expect::Colon
                    }
                }
                b'{' | b'[' if is_value => {
                    self.tree.open(judge, key, byte == b'[').map_err(|fault| (at, fault))?;
                    if byte == b'[' { Expect::Value } else { Expect::Key }
                }
                b'}' | b']'
                    if self.tree.depth() > 0
                        && self.tree.in_array() == (byte == b']')
                        && !matches!(self.expect, Expect::Colon | Expect::MemberValue) =>
                {
                    self.tree.close(judge);
                    if judge.stopped() {
                        return Ok(text.len());
                    }
                    self.after_value()
                }
                b'-' | b'0'..=b'9' | b't' | b'f' | b'n' | b'N' | b'I' if is_value => {
                    let is_part =
                        |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
                    end = at + text[at..].iter().take_while(is_part).count();
                    match &text[at..end] {
                        _ if end == text.len() && !is_last => return Ok(at),
                        b"null" | b"NaN" | b"Infinity" | b"-Infinity" => {
                            self.tree.scalar(judge, key, b"")
                        }
                        word @ (b"true" | b"false") => self.tree.scalar(judge, key, word),
                        word if word.iter().all(|byte| b"0123456789+-.eE".contains(byte)) => {
                            self.tree.scalar(judge, key, word)
                        }
                        _ => return Err(invalid(at, "a word is not in quotes")),
                    }
                    self.after_value()
                }
                b'/' if text.get(end).map_or(!is_last, |&next| next == b'/') => {
                    let Some(after) =
                        find(text, at, [b'\n', b'\r']).or(is_last.then_some(text.len()))
                    else {
                        return Ok(at);
                    };
                    end = after;
                    judge.all_words(&text[at..end], Claim::Not(Reason::Comment), &Natural::NONE);
                    self.expect
                }
                // What joining files leaves between their values.
                0xef | 0xbb | 0xbf | 0x1a | 0x1e if self.tree.depth() == 0 => self.expect,
                _ => return Err(invalid(at, &format!("unexpected \"{}\"", byte.escape_ascii()))),
            };
            at = end;
        }
        if is_last && self.tree.depth() > 0 {
            Err(invalid(at, "it ends before its last bracket"))
        } else {
            Ok(at)
        }
    }

    fn after_value(&self) -> Expect {
        if self.tree.depth() == 0 { Expect::Value } else { Expect::Comma }
    }
}

/// A string's text, and where the string ends.
type Decoded<'a> = (Cow<'a, [u8]>, usize);

/// The string whose text starts at `start`. `None` if it does not end in `text`.
#[inline(always)]
fn string(text: &[u8], start: usize) -> Result<Option<Decoded<'_>>, &'static str> {
    let (mut at, mut has_escapes) = (start, false);
    loop {
        let Some(mark) = find(text, at, [b'"', b'\\', b'\n']) else { return Ok(None) };
        match text[mark] {
            b'\\' => (at, has_escapes) = (mark + 2, true),
            b'\n' => return Err("a line ends inside a string"),
            _ if has_escapes => return Ok(Some((unescape(&text[start..mark]).into(), mark + 1))),
            _ => return Ok(Some((text[start..mark].into(), mark + 1))),
        }
    }
}

/// An escape that JSON does not have, as in a Windows path, stands for itself.
fn unescape(mut text: &[u8]) -> Vec<u8> {
    let unit = |text: &[u8]| {
        let digits = std::str::from_utf8(text.strip_prefix(b"\\u")?.get(..4)?).ok()?;
        u16::from_str_radix(digits, 16).ok()
    };
    let mut plain = Vec::with_capacity(text.len());
    while let Some(at) = memchr::memchr(b'\\', text) {
        plain.extend_from_slice(&text[..at]);
        text = &text[at..];
        let simple = b"\"\\/bfnrt".iter().position(|known| Some(known) == text.get(1));
        let used = if let Some(which) = simple {
            plain.push(b"\"\\/\x08\x0c\n\r\t"[which]);
            2
        } else if let Some(first) = unit(text) {
            let decoded = char::decode_utf16([first].into_iter().chain(unit(&text[6..]))).next();
            let c = decoded.and_then(Result::ok).unwrap_or(char::REPLACEMENT_CHARACTER);
            plain.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            6 * c.len_utf16()
        } else {
            plain.push(b'\\');
            1
        };
        text = &text[used..];
    }
    plain.extend_from_slice(text);
    plain
}
