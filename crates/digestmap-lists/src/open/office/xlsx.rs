//! A workbook's sheets, each as the text that saving it with tabs would give. A line is a row.

use std::io::Read;

use digestmap_unpack::Zip;
use quick_xml::events::Event;

use super::part::{Lines, MAX_COLUMNS, MAX_ROWS, Part, Visit, attribute};
use crate::Options;
use crate::error::{Fault, Halt};
use crate::xml_events::{Events, MAX_TEXT, push_text};

/// The strings that cells refer to by number.
#[derive(Default)]
struct Strings {
    text: Vec<u8>,
    ends: Vec<usize>,
}

pub(super) fn sheets(zip: &Zip<'_>, options: &Options, visit: Visit<'_>) -> Result<(), Halt> {
    let mut strings = Strings::default();
    let is_strings = |path: &[u8]| path.eq_ignore_ascii_case(b"xl/sharedStrings.xml");
    zip.files(is_strings, |_, input| strings.read(input, options.unpack_memory))?;
    fn sheet_name(path: &[u8]) -> Option<&[u8]> {
        path.strip_prefix(b"xl/worksheets/")?.strip_suffix(b".xml")
    }
    zip.files(
        |path| sheet_name(path).is_some(),
        |path, input| {
            let mut lines = Lines::new(&options.temp_dir)?;
            let uncomputed = read_sheet(input, &strings, &mut lines)?;
            let name = sheet_name(path).unwrap_or(path);
            visit(Part { name, text: lines.finish()?, is_sheet: true, uncomputed })
        },
    )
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
                return Err(Fault::NeedsMemory(
                    "the workbook's strings exceed the memory limit".to_owned(),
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

/// Writes a sheet's rows to `lines`. A formula with no stored value is written as it stands, since
/// it may quote a digest: `HYPERLINK("…", "D")`. Returns the first row with one that quotes nothing.
fn read_sheet(
    input: &mut dyn Read,
    strings: &Strings,
    lines: &mut Lines<'_>,
) -> Result<Option<u64>, Fault> {
    let (mut events, mut buffer) = (Events::new(input), Vec::new());
    let (mut value, mut formula, mut uncomputed) = (Vec::new(), None::<Vec<u8>>, None);
    let (mut rows, mut blank, mut column) = (0, 0, 0);
    let (mut in_value, mut in_formula, mut kind) = (false, false, String::new());
    loop {
        match events.next(&mut buffer)? {
            Event::Start(element) => match element.local_name().into_inner() {
                "row" => {
                    let number =
                        attribute(&element, "r").parse().unwrap_or(0).min(MAX_ROWS).max(rows + 1);
                    (blank, rows, column) = (number - rows - 1, number, 0);
                }
                "c" => {
                    let place = attribute(&element, "r");
                    let letters = place.bytes().take_while(u8::is_ascii_uppercase).take(3);
                    let number = letters
                        .fold(0, |number, letter| number * 26 + usize::from(letter - b'A') + 1);
                    let number = number.min(MAX_COLUMNS).max(column + 1);
                    lines.line.resize(lines.line.len() + number - column.max(1), b'\t');
                    (column, kind, value, formula) =
                        (number, attribute(&element, "t"), Vec::new(), None);
                }
                "f" => (in_formula, formula) = (true, Some(Vec::new())),
                name => in_value = name == "v" || name == "t",
            },
            Event::End(element) => match (element.local_name().into_inner(), &formula) {
                // XlsxWriter stores 0 for every formula, and Excel an empty string as the type `str`.
                ("c", Some(formula))
                    if value.is_empty() && kind != "str"
                        || value == b"0" && formula.contains(&b'"') =>
                {
                    uncomputed = uncomputed.or((!formula.contains(&b'"')).then_some(rows as u64));
                    lines.push(&[b"=", &formula[..]].concat())?;
                }
                ("c", _) => lines.push(if kind == "s" && !value.is_empty() {
                    strings.get(&value)?
                } else {
                    &value
                })?,
                ("row", _) => lines.end_row(blank)?,
                _ => (in_value, in_formula) = (false, false),
            },
            Event::Eof => return Ok(uncomputed),
            event if in_formula => push_text(&event, formula.get_or_insert_default()),
            event if in_value => push_text(&event, &mut value),
            _ => {}
        }
        if value.len() + formula.as_ref().map_or(0, Vec::len) > MAX_TEXT {
            return Err(Fault::TooLong("a cell", MAX_TEXT >> 20));
        }
    }
}
