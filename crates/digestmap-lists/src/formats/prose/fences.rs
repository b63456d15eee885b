//! Fenced code in Markdown and AsciiDoc. JSON, XML and SQL there are read by their own parsers.

use crate::bytes::trim;
use crate::formats::chunks::{LineEnd, MAX_VALUE};
use crate::formats::table::sql;
use crate::formats::tree::{json, xml};
use crate::judge::Judge;
use crate::judge::verdict::dry_run;

const FENCES: [&[u8]; 4] = [b"```", b"~~~", b"----", b"...."];

/// What follows a line of a report.
pub(crate) enum Block {
    /// Lines to read as any others.
    Text,
    /// Code of this length, which has been judged.
    Read(usize),
    /// Code whose end has not arrived yet.
    Unfinished,
}

/// Reads the code at the start of `rest`, if the `line` before it is a fence. Code that does not
/// parse, such as an example with `...` in it, stays text.
pub(crate) fn read(judge: &mut Judge<'_>, line: &[u8], rest: &[u8], is_last: bool) -> Block {
    let Some(fence) = FENCES.iter().find(|fence| line.starts_with(fence)) else {
        return Block::Text;
    };
    if !matches!(rest.trim_ascii_start(), [] | [b'{' | b'[' | b'<' | b'A'..=b'Z', ..]) {
        return Block::Text;
    }
    let close = LineEnd::Any.lines(rest).find(|line| trim(&rest[line.clone()]).starts_with(fence));
    let code = &rest[..close.as_ref().map_or(rest.len(), |close| close.start)];
    let parse: fn(&mut Judge<'_>, &[u8]) -> bool = match code.trim_ascii_start() {
        [b'{' | b'[', ..] | [] => {
            |judge, code| json::Parser::new(true).parse(judge, code, true).is_ok()
        }
        [b'<', ..] if !xml::is_html(code) => |judge, code| xml::parse(judge, code).is_ok(),
        _ if sql::recognise(code) => {
            |judge, code| sql::Parser::new(code).parse(judge, code, true) > 0
        }
        _ => return Block::Text,
    };
    if close.is_none() && !is_last {
        return if rest.len() < MAX_VALUE { Block::Unfinished } else { Block::Text };
    }
    let (is_valid, trial) = dry_run(judge.options, |trial| parse(trial, code));
    if !is_valid || trial.tally.faults > 0 {
        return Block::Text;
    }
    let line = judge.result.line;
    judge.result.line += 1;
    parse(judge, code);
    judge.result.line = line + LineEnd::Any.lines(code).count() as u64;
    Block::Read(code.len())
}
