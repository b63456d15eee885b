//! XML, such as OpenIOC, DFXML, STIX 1 and SBOMs. An element is an object, whose attributes, text
//! and plain children are its members.

use std::io::Read;

use quick_xml::events::{BytesStart, Event};
use quick_xml::name::QName;

use super::feed::Feed;
use super::prose;
use super::tree::Tree;
use crate::bytes::{contains, head, newlines, trim};
use crate::error::{Fault, Halt};
use crate::judge::claim::{Claim, Field};
use crate::judge::natural::Natural;
use crate::judge::verdict::Judge;
use crate::reason::Reason;
use crate::xml::{Events, MAX_TEXT, push_text};

/// Whether `text` starts as XML does. HTML seldom keeps XML's rules, and is read as a report.
pub(crate) fn recognise(text: &[u8]) -> bool {
    let start = head(text, 1024).trim_ascii_start();
    let [b'<', rest @ ..] = start else { return false };
    let root = &rest[..rest
        .iter()
        .take_while(|&&byte| byte.is_ascii_alphanumeric() || b":_-".contains(&byte))
        .count()];
    let is_markup = [
        "p", "div", "h1", "h2", "a", "img", "table", "pre", "b", "center", "details", "body",
        "head", "br", "script",
    ];
    !contains(start, b"<html")
        && (start.starts_with(b"<?xml")
            || !root.is_empty()
                && !is_markup.iter().any(|tag| root.eq_ignore_ascii_case(tag.as_bytes()))
                && (contains(start, b"xmlns")
                    || text.trim_ascii_end().ends_with(&[b"</", root, b">"].concat())))
}

struct Walk {
    tree: Tree,
    /// The names of the open elements.
    names: Vec<Vec<u8>>,
    /// Whether the innermost is not yet an object, having shown neither attributes nor children.
    is_plain: bool,
    /// The text in hand, and the lines before it.
    text: Vec<u8>,
    text_line: u64,
    /// What OpenIOC's latest `Context` says that the `Content` after it is.
    context: Vec<u8>,
}

pub(crate) fn read(feed: &mut dyn Feed, input: impl Read) -> Result<(), Halt> {
    let (names, text, context) = Default::default();
    let mut walk =
        Walk { tree: Tree::new(true, true), names, is_plain: false, text, text_line: 0, context };
    let (mut events, mut buffer) = (Events::new(input), Vec::new());
    loop {
        let judge = &mut feed.judge();
        let before = events.position();
        let outcome = events.next(&mut buffer).and_then(|event| {
            let lines = newlines(event.as_bytes());
            // The end of `<name/>` is made up, and has no words of its own.
            if let Event::End(element) = &event
                && events.position() > before
            {
                judge_name(judge, element.name());
            }
            let goes_on = walk.event(judge, &event);
            judge.sheet.line += lines;
            goes_on
        });
        match outcome {
            Ok(true) => feed.submit_if_full()?,
            outcome => {
                walk.tree.finish(judge);
                outcome.err().into_iter().for_each(|fault| judge.fault(b"", fault));
                return feed.submit();
            }
        }
    }
}

impl Walk {
    /// Says whether more follows.
    fn event(&mut self, judge: &mut Judge<'_>, event: &Event<'_>) -> Result<bool, Fault> {
        match event {
            Event::Start(element) => self.start(judge, element)?,
            Event::End(_) => self.end(judge),
            Event::Eof if self.names.is_empty() => {
                self.flush_text(judge);
                return Ok(false);
            }
            Event::Eof => return Err(Fault::broken("the XML ends before its last element does")),
            Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) => {
                if self.text.is_empty() {
                    self.text_line = judge.sheet.line;
                }
                push_text(event, &mut self.text);
                if self.text.len() > MAX_TEXT {
                    self.flush_text(judge);
                }
            }
            other => prose::cell(
                judge,
                other.as_bytes(),
                Field::new(Claim::Doubt(Reason::Comment)),
                &Natural::NONE,
            ),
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
            let attribute = attribute.map_err(crate::xml::invalid)?;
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
                self.tree.scalar(judge, Some(key), value);
            }
        }
        Ok(())
    }

    /// Makes an object of the innermost element.
    fn open(&mut self, judge: &mut Judge<'_>) -> Result<(), Fault> {
        match std::mem::take(&mut self.is_plain) {
            true => self.tree.open(judge, self.names.last().map(Vec::as_slice), false),
            false => Ok(()),
        }
    }

    fn end(&mut self, judge: &mut Judge<'_>) {
        self.flush_text(judge);
        self.names.pop();
        if !std::mem::take(&mut self.is_plain) {
            self.tree.close(judge);
        }
    }

    fn flush_text(&mut self, judge: &mut Judge<'_>) {
        let line = judge.sheet.line;
        let key = self.names.last().map(Vec::as_slice).filter(|_| self.tree.depth() > 0);
        for (text, at) in self.text.split(|&byte| byte == b'\n').map(trim).zip(self.text_line..) {
            if !text.is_empty() {
                judge.sheet.line = at;
                self.tree.scalar(judge, key, text);
            }
        }
        self.text.clear();
        judge.sheet.line = line;
    }
}

fn judge_name(judge: &mut Judge<'_>, name: QName<'_>) {
    judge.all_words(name.into_inner().as_bytes(), Claim::Not(Reason::Identifier), &Natural::NONE);
}
