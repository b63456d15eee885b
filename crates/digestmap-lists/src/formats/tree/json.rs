//! JSON and JSON Lines.
//!
//! A general parser would hide the line of each string, refuse bytes that are not UTF-8, and need a
//! whole document in memory to be fast. This one resumes wherever a chunk ends.

use std::borrow::Cow;

use super::objects::Objects;
use crate::Reason;
use crate::bytes::{find, head, skip, trim};
use crate::error::Fault;
use crate::formats::chunks::{LineEnd, MAX_VALUE};
use crate::formats::inline::cell;
use crate::formats::lines::shapes;
use crate::judge::{Evidence, Field, Judge, Name, RowValue};

/// How much of the text at a fault is shown.
const EXCERPT: usize = 20;

/// JSON Lines may have comments, or stand in a Markdown fence.
fn is_aside(line: &[u8]) -> bool {
    let line = trim(line);
    line.is_empty() || line.starts_with(b"```") || shapes::is_comment(line)
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Framing {
    Document,
    Lines,
}

/// Which JSON `text` starts as, if not as a heading such as `[md5]` or a report with an example.
pub(crate) fn recognise(text: &[u8], judge: &mut Judge<'_>) -> Option<Framing> {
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
            .then_some(Framing::Lines),
        false => (above.is_empty() || above.starts_with(b"//")).then_some(Framing::Document),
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
                    judge.leave_all(whole, Evidence::Not(Reason::Comment));
                } else if let Err((at, fault)) = parser.line(judge, whole) {
                    judge.fault(head(&whole[at..], EXCERPT), Fault::BadJsonLine(fault.to_string()));
                    if !judge.options.text_keys {
                        let field = Field::of(&Name::OPEN, false, judge.options);
                        cell::read_words(judge, &whole[at..], field, &RowValue::default());
                    }
                }
            });
        }
        judge.result.line += 1;
    }
}

/// What may come next.
#[derive(Clone, Copy, PartialEq)]
enum Expect {
    /// An item, or the end of the array.
    Value,
    /// A key, or the end of the object.
    Key,
    Colon,
    MemberValue,
    Comma,
}

pub(crate) struct Parser {
    objects: Objects,
    expect: Expect,
    key: Vec<u8>,
}

/// A fault, and its position in the text.
type Invalid = (usize, Fault);
/// How much text was read, or the fault that ended the reading.
pub(crate) type Parsed = Result<usize, Invalid>;

impl Parser {
    pub fn new(has_rows: bool) -> Self {
        Self { objects: Objects::new(false, has_rows), expect: Expect::Value, key: Vec::new() }
    }

    fn line(&mut self, judge: &mut Judge<'_>, text: &[u8]) -> Result<(), Invalid> {
        let parsed = self.tokens(judge, text, true);
        self.objects.finish(judge);
        self.expect = Expect::Value;
        parsed.map(drop)
    }

    /// Parses as much of a document as `text` has whole, and returns its length.
    pub fn parse(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> Parsed {
        let parsed = self.tokens(judge, text, is_last);
        if is_last || parsed.is_err() {
            self.objects.finish(judge);
        }
        judge.result.end_row();
        match parsed {
            Ok(0) if text.len() > MAX_VALUE => {
                Err((0, Fault::TooLong("a JSON string", MAX_VALUE >> 20)))
            }
            parsed => parsed,
        }
    }

    fn tokens(&mut self, judge: &mut Judge<'_>, text: &[u8], is_last: bool) -> Parsed {
        let invalid =
            |at: usize, cause: &str| (at, Fault::Malformed(format!("invalid JSON: {cause}")));
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            let is_value = matches!(self.expect, Expect::Value | Expect::MemberValue);
            let key = (self.expect == Expect::MemberValue).then_some(&self.key[..]);
            let mut end = at + 1;
            self.expect = match byte {
                b' ' | b'\t' => self.expect,
                b'\n' | b'\r' => {
                    judge.result.line += u64::from(byte == b'\n');
                    self.expect
                }
                b':' if self.expect == Expect::Colon => Expect::MemberValue,
                // A comma before a closing bracket loses nothing, and people leave it there.
                b',' if self.expect == Expect::Comma => {
                    if self.objects.in_array() {
                        Expect::Value
                    } else {
                        Expect::Key
                    }
                }
                b'"' if is_value || self.expect == Expect::Key => {
                    let Some((string, after)) =
                        string(text, end, is_value).map_err(|cause| invalid(at, cause))?
                    else {
                        return if is_last {
                            Err(invalid(at, "it ends inside a string"))
                        } else {
                            Ok(at)
                        };
                    };
                    end = after;
                    if is_value {
                        self.objects.scalar(judge, key, &string);
                        self.after_value()
                    } else {
                        self.key.clear();
                        self.key.extend_from_slice(&string);
                        let has_colon = text.get(end) == Some(&b':');
                        end += usize::from(has_colon);
                        if has_colon { Expect::MemberValue } else { Expect::Colon }
                    }
                }
                b'{' | b'[' if is_value => {
                    self.objects.open(judge, key, byte == b'[').map_err(|fault| (at, fault))?;
                    if byte == b'[' { Expect::Value } else { Expect::Key }
                }
                b'}' | b']'
                    if self.objects.depth() > 0
                        && self.objects.in_array() == (byte == b']')
                        && !matches!(self.expect, Expect::Colon | Expect::MemberValue) =>
                {
                    self.objects.close(judge);
                    if judge.stopped() {
                        return Ok(text.len());
                    }
                    self.after_value()
                }
                b'-' | b'0'..=b'9' | b't' | b'f' | b'n' | b'N' | b'I' if is_value => {
                    let is_part = |byte: &&u8| {
                        byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.')
                    };
                    end = at + text[at..].iter().take_while(is_part).count();
                    match &text[at..end] {
                        _ if end == text.len() && !is_last => return Ok(at),
                        b"null" | b"NaN" | b"Infinity" | b"-Infinity" => {
                            self.objects.scalar(judge, key, b"")
                        }
                        word @ (b"true" | b"false") => self.objects.scalar(judge, key, word),
                        word if word.iter().all(|it| {
                            matches!(it, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E')
                        }) =>
                        {
                            self.objects.scalar(judge, key, word)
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
                    judge.leave_all(&text[at..end], Evidence::Not(Reason::Comment));
                    self.expect
                }
                // What joining files leaves between their values.
                0xef | 0xbb | 0xbf | 0x1a | 0x1e if self.objects.depth() == 0 => self.expect,
                _ => return Err(invalid(at, &format!("unexpected \"{}\"", byte.escape_ascii()))),
            };
            at = end + usize::from(text.get(end) == Some(&b' '));
        }
        if is_last && self.objects.depth() > 0 {
            Err(invalid(at, "it ends before its last bracket"))
        } else {
            Ok(at)
        }
    }

    fn after_value(&self) -> Expect {
        if self.objects.depth() == 0 { Expect::Value } else { Expect::Comma }
    }
}

/// A string's text, and where the string ends.
type Unescaped<'a> = (Cow<'a, [u8]>, usize);

/// The string whose text starts at `start`. `None` if it does not end in `text`.
#[inline(always)]
fn string(
    text: &[u8],
    start: usize,
    is_value: bool,
) -> Result<Option<Unescaped<'_>>, &'static str> {
    let (mut at, mut has_escapes) = (start, false);
    loop {
        // A key is short, and a value is often a digest, for which a call to `memchr` pays.
        let mark = match is_value {
            true => text
                .get(at..)
                .and_then(|rest| Some(at + memchr::memchr3(b'"', b'\\', b'\n', rest)?)),
            false => find(text, at, [b'"', b'\\', b'\n']),
        };
        let Some(mark) = mark else { return Ok(None) };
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
