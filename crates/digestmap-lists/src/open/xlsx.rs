//! A workbook's sheets, each as the text that saving it with tabs would give. A line is a row.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};

use quick_xml::events::{BytesStart, Event};

use super::content::Member;
use super::spool::no_room;
use super::zip::Zip;
use crate::error::{Fault, Halt};
use crate::options::Options;
use crate::xml::{Events, MAX_TEXT, push_text};

pub(crate) const WORKBOOK: &[u8] = b"xl/workbook.xml";
/// Excel's own limits.
const MAX_ROWS: usize = 1 << 20;
const MAX_COLUMNS: usize = 1 << 14;

/// The strings that cells refer to by number.
#[derive(Default)]
struct Strings {
    text: Vec<u8>,
    ends: Vec<usize>,
}

pub(crate) fn sheets(zip: &Zip, options: &Options, member: Member<'_>) -> Result<(), Halt> {
    let mut strings = Strings::default();
    let is_strings = |path: &[u8]| path.eq_ignore_ascii_case(b"xl/sharedStrings.xml");
    zip.members(is_strings, drop, &mut |_, input| Ok(strings.read(input, options.unpack_memory)?))?;
    let is_sheet = |path: &[u8]| path.starts_with(b"xl/worksheets/") && path.ends_with(b".xml");
    zip.members(is_sheet, drop, &mut |path, input| {
        member(&path[14..path.len() - 4], &mut as_text(input, &strings, options)?)
    })?;
    zip.members(|path| path.starts_with(b"xl/comments"), drop, member)
}

impl Strings {
    fn read(&mut self, input: &mut dyn Read, most: u64) -> Result<(), Fault> {
        let (mut events, mut buffer) = (Events::new(input), Vec::new());
        let (mut in_text, mut in_reading) = (false, false);
        loop {
            match events.next(&mut buffer)? {
                // A phonetic reading is no part of the string.
                Event::Start(element) if element.local_name().into_inner() == "rPh" => {
                    in_reading = true
                }
                Event::Start(element) => {
                    in_text = element.local_name().into_inner() == "t" && !in_reading
                }
                Event::End(element) => {
                    let name = element.local_name().into_inner();
                    (in_text, in_reading) = (false, in_reading && name != "rPh");
                    self.ends.extend((name == "si").then_some(self.text.len()));
                }
                Event::Eof => return Ok(()),
                event if in_text => push_text(&event, &mut self.text),
                _ => {}
            }
            if (self.text.len() + 8 * self.ends.len()) as u64 > most {
                return Err(Fault::fatal(
                    "the workbook's strings exceed the memory limit",
                    "raise --memory, or save it as CSV",
                ));
            }
        }
    }

    fn get(&self, number: &[u8]) -> Result<&[u8], Fault> {
        let number =
            std::str::from_utf8(number).ok().and_then(|number| number.trim().parse::<usize>().ok());
        let number = number.filter(|&number| number < self.ends.len());
        let number = number
            .ok_or_else(|| Fault::broken("a cell refers to a string that the workbook lacks"))?;
        Ok(&self.text
            [number.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[number]])
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> String {
    element
        .try_get_attribute(name)
        .ok()
        .flatten()
        .map_or(String::new(), |found| found.value.into_owned())
}

fn as_text(input: &mut dyn Read, strings: &Strings, options: &Options) -> Result<File, Fault> {
    let no_room = no_room(&options.temp_dir);
    let mut out = BufWriter::new(tempfile::tempfile_in(&options.temp_dir).map_err(&no_room)?);
    let (mut events, mut buffer) = (Events::new(input), Vec::new());
    let (mut line, mut cell) = (Vec::new(), Vec::new());
    let (mut rows, mut column, mut width) = (0, 0, 0);
    let (mut in_value, mut is_shared) = (false, false);
    loop {
        match events.next(&mut buffer)? {
            Event::Start(element) => match element.local_name().into_inner() {
                "row" => {
                    let above = attribute(&element, "r")
                        .parse()
                        .map_or(0, |number: usize| number.clamp(1, MAX_ROWS) - 1);
                    line.resize(above.saturating_sub(rows), b'\n');
                    (rows, column) = (rows.max(above) + 1, 0);
                }
                "c" => {
                    let place = attribute(&element, "r");
                    let letters = place.bytes().take_while(u8::is_ascii_uppercase).take(3);
                    let number = letters
                        .fold(0, |number, letter| number * 26 + usize::from(letter - b'A') + 1);
                    let number = number.min(MAX_COLUMNS).max(column + 1);
                    line.resize(line.len() + number - column.max(1), b'\t');
                    (column, is_shared) = (number, attribute(&element, "t") == "s");
                    cell.clear();
                }
                name => in_value = name == "v" || name == "t",
            },
            Event::End(element) => match element.local_name().into_inner() {
                "c" if !cell.is_empty() => {
                    let text = if is_shared { strings.get(&cell)? } else { &cell };
                    // Quotes would be taken for the start of a field that spans cells.
                    let text = crate::bytes::skip(text, b" \"");
                    line.extend(text.iter().map(|&byte| if byte < b' ' { b' ' } else { byte }));
                }
                "row" => {
                    width = width.max(column).min(MAX_COLUMNS);
                    line.resize(line.len() + width.saturating_sub(column.max(1)), b'\t');
                    line.push(b'\n');
                    out.write_all(&line).map_err(&no_room)?;
                    line.clear();
                }
                _ => in_value = false,
            },
            Event::Eof => break,
            event if in_value => push_text(&event, &mut cell),
            _ => {}
        }
        if line.len() + cell.len() > MAX_TEXT {
            return Err(Fault::fatal(
                "a row is longer than the limit of 16 MiB",
                "check that this is a list",
            ));
        }
    }
    let mut file = out.into_inner().map_err(|error| no_room(error.into_error()))?;
    file.rewind()?;
    Ok(file)
}
