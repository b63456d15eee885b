//! XML, such as OpenIOC, DFXML, STIX 1 and SBOMs. An element is an object, whose attributes, text
//! and plain children are its members.

use std::io::Read;

use quick_xml::events::{BytesStart, Event};
use quick_xml::name::QName;

use super::objects::Objects;
use crate::Reason;
use crate::bytes::{contains, head, newlines, trim};
use crate::error::Fault;
use crate::judge::{Evidence, Judge};
use crate::xml_events::{Events, MAX_TEXT, push_text};

/// A document shows within this many bytes what it is.
const START: usize = 1024;
/// Tags that start a piece of HTML.
const HTML: &str = "p div h1 h2 a img table pre b center details body head br script";
/// The `condition`s with which OpenIOC and CybOX say what a file does not have.
const NEGATIONS: [&[u8]; 4] = [b"isnot", b"containsnot", b"DoesNotEqual", b"DoesNotContain"];

/// The name of the tag that `text` starts with.
fn first_tag(text: &[u8]) -> &[u8] {
    let rest = text.trim_ascii_start().strip_prefix(b"<").unwrap_or_default();
    let is_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b":_-".contains(byte);
    &rest[..rest.iter().take_while(is_name).count()]
}

/// HTML seldom keeps XML's rules, and is read as a report.
pub(crate) fn is_html(text: &[u8]) -> bool {
    contains(head(text, START), b"<html")
        || HTML.split(' ').any(|tag| first_tag(text).eq_ignore_ascii_case(tag.as_bytes()))
}

/// Whether `text` starts as XML does.
pub(crate) fn recognise(text: &[u8]) -> bool {
    let (start, root) = (head(text, START).trim_ascii_start(), first_tag(text));
    let is_closed = || text.trim_ascii_end().ends_with(&[b"</", root, b">"].concat());
    let is_xml = start.starts_with(b"<?xml")
        || !root.is_empty() && (contains(start, b"xmlns") || is_closed());
    is_xml && !is_html(text)
}

/// The state of a document between two events.
#[derive(Default)]
struct Walk {
    objects: Objects,
    /// The names of the open elements.
    names: Vec<Vec<u8>>,
    /// Whether the innermost is not yet an object, having shown neither attributes nor children.
    is_plain: bool,
    /// The text since the last tag, and the number of lines before it.
    text: Vec<u8>,
    text_line: u64,
    /// What OpenIOC's latest `Context` says that the `Content` after it is.
    context: Vec<u8>,
}

pub(crate) struct Parser<R> {
    events: Events<R>,
    buffer: Vec<u8>,
    walk: Walk,
}

impl<R: Read> Parser<R> {
    pub fn new(input: R) -> Self {
        let walk = Walk { objects: Objects::new(true, true), ..Walk::default() };
        Self { events: Events::new(input), buffer: Vec::new(), walk }
    }

    /// Reads one tag or piece of text, and says whether more follows.
    pub fn step(&mut self, judge: &mut Judge<'_>) -> Result<bool, Fault> {
        let before = self.events.position();
        let outcome = self.events.next(&mut self.buffer).and_then(|event| {
            // The end of `<name/>` is made up, and has no words of its own.
            if let Event::End(element) = &event
                && self.events.position() > before
            {
                judge_name(judge, element.name());
            }
            let goes_on = self.walk.event(judge, &event)?;
            judge.result.line += newlines(event.as_bytes());
            Ok(goes_on)
        });
        if !matches!(outcome, Ok(true)) {
            self.walk.flush_text(judge);
            self.walk.objects.finish(judge);
            judge.result.end_row();
        }
        outcome
    }

    /// After a fault, the text from the faulty tag on.
    pub fn into_rest(self) -> impl Read {
        std::io::Cursor::new(self.buffer).chain(self.events.into_rest())
    }
}

/// Parses a document that is in memory.
pub(crate) fn parse(judge: &mut Judge<'_>, text: &[u8]) -> Result<(), Fault> {
    let mut parser = Parser::new(text);
    while parser.step(judge)? {}
    Ok(())
}

impl Walk {
    /// Says whether more follows.
    fn event(&mut self, judge: &mut Judge<'_>, event: &Event<'_>) -> Result<bool, Fault> {
        match event {
            Event::Start(element) => self.start(judge, element)?,
            Event::End(_) => self.end(judge),
            Event::Eof if self.names.is_empty() => return Ok(false),
            Event::Eof => {
                return Err(Fault::Malformed(
                    "the XML ends before its last element does".to_owned(),
                ));
            }
            Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) => {
                if self.text.is_empty() {
                    self.text_line = judge.result.line;
                }
                push_text(event, &mut self.text);
                if self.text.len() > MAX_TEXT {
                    self.flush_text(judge);
                }
            }
            other => judge.leave_all(other.as_bytes(), Evidence::Guess(Reason::Comment)),
        }
        Ok(true)
    }

    fn start(&mut self, judge: &mut Judge<'_>, element: &BytesStart<'_>) -> Result<(), Fault> {
        self.open(judge)?;
        self.flush_text(judge);
        judge_name(judge, element.name());
        let name = element.local_name().into_inner().as_bytes();
        let context = Some(std::mem::take(&mut self.context))
            .filter(|context| name == b"Content" && !context.is_empty());
        self.names.push(context.unwrap_or(name.to_vec()));
        self.is_plain = true;
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute.map_err(crate::xml_events::invalid)?;
            let (key, value) =
                (attribute.key.local_name().into_inner().as_bytes(), attribute.value.as_bytes());
            judge_name(judge, attribute.key);
            if key == b"search" {
                self.context =
                    value.iter().map(|&byte| if byte == b'/' { b' ' } else { byte }).collect();
            }
            // OpenIOC's types tell only how to compare.
            if !(key == b"type" && value == b"string") {
                self.open(judge)?;
                self.objects.scalar(judge, Some(key), value);
            }
            if key == b"condition" && NEGATIONS.contains(&value)
                || key == b"negate" && value == b"true"
            {
                self.objects.leave_out(Reason::Negated);
            }
        }
        Ok(())
    }

    /// Makes an object of the innermost element.
    fn open(&mut self, judge: &mut Judge<'_>) -> Result<(), Fault> {
        match std::mem::take(&mut self.is_plain) {
            true => self.objects.open(judge, self.names.last().map(Vec::as_slice), false),
            false => Ok(()),
        }
    }

    fn end(&mut self, judge: &mut Judge<'_>) {
        self.flush_text(judge);
        self.names.pop();
        if !std::mem::take(&mut self.is_plain) {
            self.objects.close(judge);
        }
    }

    fn flush_text(&mut self, judge: &mut Judge<'_>) {
        let line = judge.result.line;
        let key = self.names.last().map(Vec::as_slice).filter(|_| self.objects.depth() > 0);
        for (text, at) in self.text.split(|&byte| byte == b'\n').map(trim).zip(self.text_line..) {
            if !text.is_empty() {
                judge.result.line = at;
                self.objects.scalar(judge, key, text);
            }
        }
        self.text.clear();
        judge.result.line = line;
    }
}

/// Accounts for any word in the name of an element or an attribute.
fn judge_name(judge: &mut Judge<'_>, name: QName<'_>) {
    judge.leave_all(name.into_inner().as_bytes(), Evidence::Not(Reason::Identifier));
}
