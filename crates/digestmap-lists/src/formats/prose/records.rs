//! Finds the label or count of a digest that stands in a record of `key: value` lines, as in YAML:
//!
//! ```yaml
//! - sha256: D
//!   label: Emotet
//! ```

use std::ops::Range;

use crate::bytes::{skip, split_once, trim};
use crate::formats::chunks::LineEnd;
use crate::judge::Judge;
use crate::judge::spelling::unwrap;

/// A record is followed for this many lines each way, which keeps the time linear.
const REACH: usize = 64;

/// A line's indent, with a list item's dash counted as a blank, and whether it has that dash.
fn indent(line: &[u8]) -> (usize, bool) {
    let indent = line.len() - skip(line, b" \t-").len();
    (indent, line[..indent].contains(&b'-'))
}

/// The value of the record that has the `line` of `text`. A record such as `hashes:` that has no
/// value of its own takes that of the record around it.
pub(crate) fn value<'t>(
    judge: &mut Judge<'_>,
    text: &'t [u8],
    line: Range<usize>,
) -> Option<&'t [u8]> {
    let (depth, mut is_first) = indent(&text[line.clone()]);
    let above = text[..line.start].rsplit(|&byte| byte == b'\n').skip(1).take(REACH);
    let below = LineEnd::Any.lines(&text[line.start..]).skip(1).map(|at| &text[line.start..][at]);
    let (mut members, mut parent) = (Vec::new(), None);
    let is_break = |other: &[u8]| matches!(trim(other), b"" | b"---");
    for other in above.take_while(|other| !is_break(other)) {
        let (other_depth, is_item) = indent(other);
        if other_depth < depth {
            parent = Some(other);
            break;
        } else if other_depth == depth && !is_first {
            members.push(other);
            is_first = is_item;
        }
    }
    let is_within = |other: &&[u8]| {
        !is_break(other) && (indent(other).0 > depth || indent(other) == (depth, false))
    };
    members
        .extend(below.take(REACH).take_while(is_within).filter(|other| indent(other).0 == depth));

    let pairs = members.iter().filter_map(|member| split_once(member, b':'));
    let mut ranked: Vec<_> = pairs
        .filter_map(|(key, value)| Some((judge.name(skip(key, b" \t-")).value_rank?, value)))
        .collect();
    ranked.sort_unstable();
    match ranked[..] {
        // Records with nothing between them cannot be told apart.
        [(best, _), (next, _), ..] if best == next => None,
        [(_, value), ..] => Some(unwrap(value)),
        [] => {
            let parent = parent.filter(|parent| judge.name(parent).is_exact_digest())?;
            let start = text.element_offset(parent.first()?)?;
            value(judge, text, start..start + parent.len())
        }
    }
}
