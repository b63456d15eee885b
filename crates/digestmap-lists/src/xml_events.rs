//! XML events from bytes of any encoding that extends ASCII, in bounded memory.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::rc::Rc;

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use quick_xml::events::Event;

use crate::error::Fault;

/// The longest run of text, or tag.
pub(crate) const MAX_TEXT: usize = 16 << 20;

pub(crate) struct Events<R> {
    reader: quick_xml::Reader<BufReader<Metered<R>>>,
    since_event: Rc<Cell<usize>>,
}

impl<R: Read> Events<R> {
    pub fn new(input: R) -> Self {
        let since_event = Rc::<Cell<usize>>::default();
        let input = DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding_rs::UTF_8))
            .strip_bom(true)
            .build(input);
        let mut reader = quick_xml::Reader::from_reader(BufReader::new(Metered {
            input,
            since_event: since_event.clone(),
            limit: MAX_TEXT,
        }));
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().allow_dangling_amp = true;
        Self { reader, since_event }
    }

    pub fn position(&self) -> u64 {
        self.reader.buffer_position()
    }

    /// The input that has not been read as events.
    pub fn into_rest(self) -> impl Read {
        let mut rest = self.reader.into_inner();
        rest.get_mut().limit = usize::MAX;
        rest
    }

    pub fn next<'b>(&mut self, buffer: &'b mut Vec<u8>) -> Result<Event<'b>, Fault> {
        buffer.clear();
        self.since_event.set(0);
        self.reader.read_event_into(buffer).map_err(|error| match error {
            quick_xml::Error::Io(error) => Fault::broken(error),
            error => invalid(error),
        })
    }
}

pub(crate) fn invalid(error: impl std::fmt::Display) -> Fault {
    Fault::quoting(Fault::Malformed, format_args!("invalid XML: {error}"))
}

/// Appends the text that `event` stands for, if it is text or an entity.
pub(crate) fn push_text(event: &Event<'_>, text: &mut Vec<u8>) {
    match event {
        Event::Text(_) | Event::CData(_) => text.extend_from_slice(event.as_bytes()),
        Event::GeneralRef(entity) => {
            let named = quick_xml::escape::resolve_predefined_entity(entity)
                .and_then(|text| text.chars().next());
            match entity.resolve_char_ref().ok().flatten().or(named) {
                Some(c) => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                None => text.extend([b"&", entity.as_bytes(), b";"].concat()),
            }
        }
        _ => {}
    }
}

/// Refuses an event that has no end.
struct Metered<R> {
    input: DecodeReaderBytes<R, Vec<u8>>,
    limit: usize,
    since_event: Rc<Cell<usize>>,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        self.since_event.set(self.since_event.get() + len);
        match self.since_event.get() > self.limit {
            true => Err(io::Error::other("a piece of XML is longer than the limit of 16 MiB")),
            false => Ok(len),
        }
    }
}
