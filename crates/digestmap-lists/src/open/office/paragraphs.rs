//! The text of docx, ods and odt files, and of a workbook's text boxes and comments. All have the
//! same elements under other names: paragraphs, and tables of rows of cells.

use std::io::Read;
use std::path::Path;

use quick_xml::events::Event;

use super::part::{Lines, MAX_COLUMNS, MAX_ROWS, Part, Visit, attribute};
use crate::error::Halt;
use crate::xml_events::{Events, push_text};

/// Passes on the XML in `input` as a report, with a line for each paragraph and Markdown's tables.
/// If it is a spreadsheet, it passes on each sheet with tabs between the cells.
pub(super) fn read(
    path: &[u8],
    input: &mut dyn Read,
    folder: &Path,
    visit: Visit<'_>,
) -> Result<(), Halt> {
    let (mut events, mut buffer, mut lines) = (Events::new(input), Vec::new(), Lines::new(folder)?);
    let (mut is_sheet, mut sheet, mut is_first_row, mut is_hidden) =
        (false, String::new(), false, false);
    let (mut depth_in_cells, mut cell_repeats, mut row_repeats, mut blank_rows) =
        (0_usize, 1, 1, 0);
    loop {
        let event = events.next(&mut buffer)?;
        let repeats = |element, name| attribute(element, name).parse().unwrap_or(1_usize);
        match &event {
            Event::Start(element) => match element.local_name().into_inner() {
                "spreadsheet" => is_sheet = true,
                "tbl" | "table" => {
                    (sheet, is_first_row, blank_rows) = (attribute(element, "table:name"), true, 0)
                }
                "tr" | "table-row" => row_repeats = repeats(element, "table:number-rows-repeated"),
                "tc" | "table-cell" | "covered-table-cell" => {
                    (depth_in_cells, cell_repeats) =
                        (depth_in_cells + 1, repeats(element, "table:number-columns-repeated"));
                    lines.line.extend_from_slice(if is_sheet { b"" } else { b"| " });
                }
                "br" | "cr" | "line-break" if depth_in_cells == 0 => lines.end_line()?,
                "br" | "cr" | "line-break" | "tab" | "s" => lines.push(b" ")?,
                // These hold a drawing's position, an author, and text that a revision has deleted.
                name => {
                    is_hidden = "posOffset col colOff row rowOff author creator date delText"
                        .split(' ')
                        .any(|known| known == name)
                }
            },
            Event::End(element) => {
                match element.local_name().into_inner() {
                    "p" | "h" | "comment" | "threadedComment" if depth_in_cells == 0 => {
                        lines.end_line()?
                    }
                    "p" | "h" => lines.push(b" ")?,
                    "tc" | "table-cell" | "covered-table-cell" => {
                        depth_in_cells = depth_in_cells.saturating_sub(1);
                        lines.end_cell(cell_repeats.min(MAX_COLUMNS) * usize::from(is_sheet))?;
                    }
                    // A sheet ends with a million empty rows, which are written only if another follows.
                    "table-row" if is_sheet && lines.line.trim_ascii().is_empty() => {
                        blank_rows = row_repeats.saturating_add(blank_rows).min(MAX_ROWS);
                        lines.line.clear();
                    }
                    "table-row" if is_sheet => lines.end_row(std::mem::replace(
                        &mut blank_rows,
                        row_repeats.clamp(1, MAX_ROWS) - 1,
                    ))?,
                    "tr" | "table-row" => {
                        lines.line.extend_from_slice(if std::mem::take(&mut is_first_row) {
                            b"|\n|-|"
                        } else {
                            b"|"
                        });
                        lines.end_line()?;
                    }
                    "table" if is_sheet => {
                        let text = std::mem::replace(&mut lines, Lines::new(folder)?).finish()?;
                        visit(Part { name: sheet.as_bytes(), text, is_sheet, uncomputed: None })?;
                    }
                    // A rule with no row above it ends the table.
                    "tbl" | "table" => lines.line.extend_from_slice(b"|===\n|===\n\n"),
                    _ => is_hidden = false,
                }
            }
            Event::Eof if is_sheet => return Ok(()),
            Event::Eof => {
                lines.end_line()?;
                return visit(Part {
                    name: path,
                    text: lines.finish()?,
                    is_sheet,
                    uncomputed: None,
                });
            }
            _ if !is_hidden => {
                let mut text = Vec::new();
                push_text(&event, &mut text);
                lines.push(&text)?;
            }
            _ => {}
        }
    }
}
