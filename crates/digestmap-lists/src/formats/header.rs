//! Recognises a regular table: by the line that names its columns, or by its rows alone.

use super::fields::Dialect;
use super::sample::Sample;
use super::shapes::{self, Shape};
use super::table::{Table, header_cells, is_hashdeep};
use crate::error::Fault;
use crate::judge::cells::Cells;
use crate::judge::columns::{Columns, named_keys, named_kind, names_of};
use crate::judge::names::{self, Sense};
use crate::judge::spelling::{Spelt, is_digest};
use crate::judge::verdict::Judge;
use crate::judge::words::holds_digest;

/// Titles above a header can quote a digest or two.
const DIGESTS_ABOVE_HEADER: usize = 3;
/// Lines above the first row that are tried as its header.
const HEADER_REACH: usize = 200;

/// The columns that the user has named rather than numbered.
fn chosen_names<'a>(sample: &Sample<'a>) -> impl Iterator<Item = &'a String> {
    let options = sample.options;
    options
        .columns
        .iter()
        .chain(&options.value_column)
        .filter(|name| name.parse::<usize>().is_err())
}

/// A table whose header names its digest columns, or the columns that the user chose.
pub(crate) fn under_header(
    sample: &Sample<'_>,
    judge: &mut Judge<'_>,
) -> Result<Option<Table>, Fault> {
    let Sample { lines, data, options, .. } = sample;
    let first = data.first().copied().unwrap_or(lines.len());
    let last = match options.text_keys {
        true => lines.len().min(HEADER_REACH),
        false => {
            data.get(DIGESTS_ABOVE_HEADER).map_or(lines.len(), |&at| at).min(first + HEADER_REACH)
        }
    };
    // The line nearest above the first row is the likeliest, and then the top of the file.
    let near = first.saturating_sub(HEADER_REACH);
    let above = (near..first).rev().chain(0..near.min(20));
    let below = (first..last).filter(|at| options.text_keys || !data.contains(at));
    let mut found = None;
    for position in above.chain(below) {
        // A header in a comment yields to a firm one further up.
        let line = sample.line(position);
        let is_firm = !shapes::is_comment(line) || is_hashdeep(line);
        if (found.is_none() || is_firm)
            && let Some(tried) =
                sample.dialects().find_map(|dialect| try_header(sample, judge, position, dialect))
        {
            found = Some((position, tried));
            if is_firm {
                break;
            }
        }
    }
    let Some((position, (dialect, header, rows))) = found else { return Ok(None) };
    let columns = Columns::choose(&header, &rows, judge)?;
    // The header may be a repeat, below rows that look like comments.
    let position =
        (0..position).find(|&at| sample.line(at) == sample.line(position)).unwrap_or(position);
    Ok(Some(Table {
        dialect,
        width: header.len(),
        header: header.to_static(),
        columns,
        start: lines[position].start,
    }))
}

fn try_header<'a>(
    sample: &Sample<'a>,
    judge: &mut Judge<'_>,
    position: usize,
    mut dialect: Dialect,
) -> Option<(Dialect, Cells<'a>, Vec<Cells<'a>>)> {
    let (line, options) = (sample.line(position), sample.options);
    let header = header_cells(line, dialect);
    if is_hashdeep(line) {
        dialect.unquoted_fields = Some(header.len());
    }
    if chosen_names(sample).next().is_some() {
        let fits = chosen_names(sample)
            .all(|wanted| header.iter().any(|name| names::matches(wanted, name, None)));
        return fits.then(|| (dialect, header, sample.rows(position + 1, dialect)));
    }
    (!options.text_keys && dialect.delimiter != b':' && header.len() > 1).then_some(())?;
    // So many words are a sentence.
    (dialect.delimiter != b' ' || header.len() <= 12).then_some(())?;
    let names: Vec<_> = header.iter().map(|name| judge.name(name)).collect();
    let keys = Some(named_keys(&names, options)).filter(|keys| !keys.is_empty())?;
    let rows = sample.rows(position + 1, dialect);
    let lists = |row: &Cells<'_>| {
        keys.iter().any(|&column| {
            holds_digest(row.get(column), options) || is_digest(row.get(column), options)
        })
    };
    let believed = if dialect.unquoted_fields.is_some() {
        true
    } else if dialect.delimiter == b' ' || shapes::is_comment(line) {
        // Prose, such as `# MD5;COMMENT` above a mixed list, must prove itself on the rows.
        agrees(sample, &names, &keys, dialect, position)
    } else {
        // If the rows are good lines as they are, a title could be posing as their header.
        let are_lines = !sample.data.is_empty()
            && sample.data_lines().all(|line| shapes::parse(judge, line, None).is_some());
        let fitting =
            rows.iter().filter(|row| row.len() == header.len() || row.len() > 1 && lists(row));
        rows.is_empty()
            || fitting.count() * 3 >= rows.len()
                && rows.iter().any(|row| row.len() > 1 && (!are_lines || lists(row)))
    };
    believed.then_some((dialect, header, rows))
}

/// Whether most rows have the header's width and digests where it says. A lone digest column at
/// the start needs no header, and may mix algorithms whatever a comment calls it.
fn agrees(
    sample: &Sample<'_>,
    names: &[names::Name],
    keys: &[usize],
    dialect: Dialect,
    position: usize,
) -> bool {
    let options = sample.options;
    let (by_blanks, kind) = (dialect.delimiter == b' ', named_kind(names));
    // PowerShell's tables and lists are lines that name their algorithm.
    let is_powershell = by_blanks && kind.is_some_and(|(_, sense)| sense == Sense::AlgorithmName);
    let is_lone = keys == [0]
        && kind.is_none()
        && (names.len() < 4 || by_blanks || dialect.delimiter == b';');
    if is_powershell || is_lone || by_blanks && keys == [0] {
        return false;
    }
    let below =
        sample.data.iter().filter(|&&at| at > position).map(|&at| dialect.cells(sample.line(at)));
    let (mut agreeing, mut all) = (0, 0);
    for row in below {
        // A comment's `MD5` above a mixed list was only an example.
        if let [key] = *keys
            && let (Sense::Algorithm(named), Some(spelt)) =
                (names[key].sense, Spelt::new(row.get(key), None, options))
            && named.digest_len() != spelt.bytes().len()
        {
            return false;
        }
        let mut listed = keys.iter().map(|&column| is_digest(row.get(column), options));
        all += 1;
        agreeing += usize::from(match by_blanks {
            true => listed.all(|listed| listed),
            false => row.len() == names.len() && (kind.is_some() || listed.any(|listed| listed)),
        });
    }
    // Words of a sentence above bulleted digests can line up with them by chance.
    if by_blanks {
        all > 0 && agreeing == all && keys.len() > 1 || agreeing * 2 > all && names.len() <= 4
    } else {
        agreeing * 2 > all
    }
}

/// A table with no header, or with one whose names say nothing.
pub(crate) fn by_content(
    sample: &Sample<'_>,
    judge: &mut Judge<'_>,
    wanted: bool,
) -> Result<Option<Table>, Fault> {
    let options = sample.options;
    let is_row = |row: &Cells<'_>| {
        row.len() > 1 && (options.text_keys || row.iter().any(|cell| is_digest(cell, options)))
    };
    let score = |dialect: Dialect| {
        let split = sample.data_lines().filter(|line| line.contains(&dialect.delimiter));
        split.filter(|line| is_row(&dialect.cells(line))).count()
    };
    let by_name = chosen_names(sample).next().is_some();
    // Column names are for the tables among the inputs. A plain list beside them needs none.
    let wanted = wanted && (!by_name || options.text_keys || options.value_column.is_some());
    let mut dialects =
        sample.dialects().filter(|dialect| wanted || !b": ".contains(&dialect.delimiter));
    let dialect = match dialects.find(|&dialect| score(dialect) * 2 > sample.data.len()) {
        Some(dialect) => dialect,
        None if wanted => sample.dialects().next().unwrap_or(Dialect::new(b',')),
        None => return Ok(None),
    };

    let first = sample
        .data
        .iter()
        .copied()
        .find(|&at| is_row(&dialect.cells(sample.line(at))))
        .unwrap_or(0);
    let width = dialect.cells(sample.line(first)).len();
    let is_header = |&at: &usize| {
        let cells = dialect.cells(sample.line(at));
        // A URL, a domain or an address is an indicator, and no name.
        let is_word = |cell: &[u8]| {
            cell.first().is_none_or(|byte| !byte.is_ascii_digit())
                && !cell.contains(&b'/')
                && (at == 0 && cell.len() < 24 || !cell.contains(&b'.'))
        };
        cells.len() == width
            && !cells.get(width - 1).is_empty()
            && cells.iter().all(is_word)
            && !shapes::is_comment(sample.line(at))
            && !sample.data.contains(&at)
    };
    let header_at = (0..first).find(is_header).or((by_name && first == 0).then_some(0));
    let is_several = shapes::parse(judge, sample.line(first), None)
        .is_some_and(|line| line.shape == Shape::Several);
    // `Name:` and a tab make a pair, and no row.
    let is_pair = dialect.cells(sample.line(first)).iter().any(|cell| cell.ends_with(b":"));
    if (is_several && header_at.is_none() || is_pair) && !wanted {
        return Ok(None);
    }
    let header = header_at.map_or_else(Cells::default, |at| dialect.cells(sample.line(at)));
    let rows = sample.rows(header_at.map_or(0, |at| at + 1), dialect);
    if options.text_keys && options.columns.is_empty() {
        return Err(Fault::fatal(
            "a table of text keys does not say where its keys are",
            "name their column with --column",
        ));
    }
    if !wanted && !is_regular(&rows, dialect, sample) {
        return Ok(None);
    }
    // A first row of other indicators can pass for a header, but then none of its words is known.
    let is_known =
        names_of(&header, header.len(), options).iter().any(|name| name.exact || name.lists());
    let is_mixed = rows.iter().filter(|row| is_row(row)).count() < rows.len();
    let header = if is_known || !is_mixed || wanted { header } else { Cells::default() };
    let columns = Columns::choose(&header, &rows, judge)?;
    // Loki's lists and the like are lines that start with a digest, and take the fast path.
    let is_plain = !wanted
        && header.len() == 0
        && dialect.delimiter != b','
        && columns.keys().eq([0])
        && columns.kind.is_none();
    let start = header_at.map_or(0, |at| sample.lines[at].start);
    Ok((!is_plain).then(|| Table { dialect, header: header.to_static(), width, columns, start }))
}

/// Whether `rows` are a table throughout, rather than a report with a table in it.
pub(crate) fn is_regular(rows: &[Cells<'_>], dialect: Dialect, sample: &Sample<'_>) -> bool {
    let options = sample.options;
    let is_misfit = |row: &&Cells<'_>| {
        row.len() == 1
            && row.get(0).iter().any(u8::is_ascii_alphanumeric)
            && !is_digest(row.get(0), options)
    };
    let misfits = rows.iter().filter(is_misfit).count();
    let strays = rows.iter().filter(is_misfit).any(|row| holds_digest(row.get(0), options));
    let is_markup = dialect.delimiter == b'|'
        && sample.data_lines().any(|line| line.trim_ascii_start().starts_with(b"|"));
    !is_markup && !strays && misfits <= 1 + rows.len() / 10
}
