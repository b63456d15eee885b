//! Recognises a regular table: by the line that names its columns, or by its rows alone.

use super::sample::Sample;
use crate::error::Fault;
use crate::formats::lines::shapes;
use crate::formats::table::delimited::{Delimited, header_cells, is_hashdeep};
use crate::formats::table::dialect::Dialect;
use crate::judge::columns::{has_column, named_keys, named_kind, names_of};
use crate::judge::spelling::is_digest;
use crate::judge::words::holds_digest;
use crate::judge::{Cells, Columns, Decoded, Meaning, names};

/// Titles above a header can quote a digest or two.
const DIGESTS_ABOVE_HEADER: usize = 3;
/// Lines above the first row that are tried as its header.
const HEADER_REACH: usize = 200;

/// Where the header is not that near, it is among this many lines at the top.
const TOP_LINES: usize = 20;
/// A header with blanks between its names has no more than this many. More are a sentence.
const MOST_BLANK_COLUMNS: usize = 12;
/// A comment with so few words, such as `# MD5;COMMENT`, is as likely an example as a header.
const FEW_COLUMNS: usize = 4;
/// A table may have one line that is no row, such as a total, for this many rows.
const ROWS_PER_MISFIT: usize = 10;
/// A longer first cell with a dot in it is a domain or a file, not a name such as `file.hash.md5`.
const LONGEST_DOTTED_NAME: usize = 24;

/// The columns that the user has named rather than numbered.
fn chosen_names<'a>(sample: &Sample<'a>) -> impl Iterator<Item = &'a String> {
    let options = sample.options;
    let all = options.columns.iter().chain(&options.value_column);
    all.filter(|name| name.parse::<usize>().is_err())
}

/// A table whose header names its digest columns, or the columns that the user chose.
pub(crate) fn under_header(sample: &Sample<'_>) -> Result<Option<Delimited>, Fault> {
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
    let above = (near..first).rev().chain(0..near.min(TOP_LINES));
    let below = (first..last).filter(|at| options.text_keys || !data.contains(at));
    // A header in a comment yields to one further up that is in none.
    let is_comment =
        |&at: &usize| shapes::is_comment(sample.line(at)) && !is_hashdeep(sample.line(at));
    let (comments, others): (Vec<_>, Vec<_>) = above.chain(below).partition(is_comment);
    let found = others.into_iter().chain(comments).find_map(|at| {
        sample.dialects().find_map(|dialect| Some((at, try_header(sample, at, dialect)?)))
    });
    let Some((position, (dialect, header, rows))) = found else { return Ok(None) };
    let columns = Columns::choose(&header, &rows, options)?;
    // The header may be a repeat, below rows that look like comments.
    let first = (0..position).find(|&at| sample.line(at) == sample.line(position));
    let start = lines[first.unwrap_or(position)].start;
    Ok(Some(Delimited { dialect, width: header.len(), header: header.to_static(), columns, start }))
}

/// The header and the rows under it, if the line at `position` is a header in `dialect`.
fn try_header<'a>(
    sample: &Sample<'a>,
    position: usize,
    mut dialect: Dialect,
) -> Option<(Dialect, Cells<'a>, Vec<Cells<'a>>)> {
    let (line, options) = (sample.line(position), sample.options);
    let header = header_cells(line, dialect);
    if is_hashdeep(line) {
        dialect.unquoted_fields = Some(header.len());
    }
    if chosen_names(sample).next().is_some() {
        let fits = chosen_names(sample).all(|wanted| has_column(&header, wanted, options));
        return fits.then(|| (dialect, header, sample.rows(position + 1, dialect)));
    }
    (!options.text_keys && dialect.delimiter != b':' && header.len() > 1).then_some(())?;
    (dialect.delimiter != b' ' || header.len() <= MOST_BLANK_COLUMNS).then_some(())?;
    let names: Vec<_> = names_of(&header, header.len(), options);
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
        // If the rows start with digests, a title could be posing as their header.
        let starts_with_digest = |row: &Cells<'_>| holds_digest(row.get(0), options);
        let are_lines = rows.iter().any(starts_with_digest);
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
    let is_powershell =
        by_blanks && kind.is_some_and(|(_, meaning)| meaning == Meaning::AlgorithmName);
    let is_lone = keys == [0]
        && kind.is_none()
        && (names.len() < FEW_COLUMNS || by_blanks || dialect.delimiter == b';');
    if is_powershell || is_lone || by_blanks && keys == [0] {
        return false;
    }
    let below =
        sample.data.iter().filter(|&&at| at > position).map(|&at| dialect.cells(sample.line(at)));
    let (mut agreeing, mut all) = (0, 0);
    for row in below {
        // A comment's `MD5` above a mixed list was only an example.
        if let [key] = *keys
            && let (Meaning::Algorithm(named), Some(decoded)) =
                (names[key].meaning, Decoded::new(row.get(key), None, options))
            && named.digest_len() != decoded.bytes().len()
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
        all > 0 && agreeing == all && keys.len() > 1
            || agreeing * 2 > all && names.len() <= FEW_COLUMNS
    } else {
        agreeing * 2 > all
    }
}

/// A table with no header, or with one whose names say nothing.
pub(crate) fn by_content(sample: &Sample<'_>, wanted: bool) -> Result<Option<Delimited>, Fault> {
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
    let wanted = wanted && (!by_name || options.text_keys);
    let mut dialects =
        sample.dialects().filter(|dialect| wanted || !b": ".contains(&dialect.delimiter));
    let dialect = match dialects.find(|&dialect| score(dialect) * 2 > sample.data.len()) {
        Some(dialect) => dialect,
        None if wanted => sample.dialects().next().unwrap_or(Dialect::new(b',')),
        None => return Ok(None),
    };

    let first = sample.data.iter().find(|&&at| is_row(&dialect.cells(sample.line(at))));
    let first = first.copied().unwrap_or(0);
    let width = dialect.cells(sample.line(first)).len();
    let is_header = |&at: &usize| {
        let cells = dialect.cells(sample.line(at));
        // A URL, a domain or an address is an indicator, and no name.
        let is_word = |cell: &[u8]| {
            cell.first().is_none_or(|byte| !byte.is_ascii_digit())
                && !cell.contains(&b'/')
                && (at == 0 && cell.len() < LONGEST_DOTTED_NAME || !cell.contains(&b'.'))
        };
        cells.len() == width
            && !cells.get(width - 1).is_empty()
            && cells.iter().all(is_word)
            && !shapes::is_comment(sample.line(at))
            && !sample.data.contains(&at)
    };
    let header_at = (0..first).find(is_header).or((by_name && first == 0).then_some(0));
    // One line with commas is a sentence, or several digests, as likely as a row.
    let is_several = shapes::is_several(sample.line(first), options);
    let has_width = |&at: &usize| dialect.cells(sample.line(at)).len() == width;
    let is_lone_row = (0..sample.lines.len()).filter(has_width).nth(1).is_none();
    // `Name:` and a tab make a pair, and no row.
    let is_pair = dialect.cells(sample.line(first)).iter().any(|cell| cell.ends_with(b":"));
    if ((is_several || is_lone_row) && header_at.is_none() || is_pair) && !wanted {
        return Ok(None);
    }
    let header = header_at.map_or_else(Cells::default, |at| dialect.cells(sample.line(at)));
    let rows = sample.rows(header_at.map_or(0, |at| at + 1), dialect);
    if options.text_keys && options.columns.is_empty() {
        return Err(Fault::NeedsColumn("a table"));
    }
    if !wanted && !is_regular(&rows, dialect, sample) {
        return Ok(None);
    }

    let columns = Columns::choose(&header, &rows, options)?;
    // Loki's lists and the like are lines that start with a digest, and take the fast path.
    let is_plain = header.len() == 0 && columns.keys == [0] && columns.kind.is_none();
    let is_plain = is_plain && !wanted && dialect.delimiter != b',';
    let start = header_at.map_or(0, |at| sample.lines[at].start);
    Ok((!is_plain).then(|| Delimited {
        dialect,
        header: header.to_static(),
        width,
        columns,
        start,
    }))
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
    !is_markup && !strays && misfits <= 1 + rows.len() / ROWS_PER_MISFIT
}
