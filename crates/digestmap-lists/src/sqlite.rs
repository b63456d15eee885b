//! Reads an SQLite database, and never writes to it or beside it.

use std::fmt::Write;
use std::path::Path;

use digestmap::ValueKind;
use digestmap_support::escape::excerpt;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};

use crate::Options;
use crate::columns::{Columns, list};
use crate::detect::SAMPLE_ROWS;
use crate::error::Fault;
use crate::fields::Cells;
use crate::header::names_digests;
use crate::reader::{Halt, Reader};

pub(crate) const MAGIC: &[u8] = b"SQLite format 3\0";
const USE_SQL: &str = "say what to read with --sql 'SELECT column FROM table'";

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        Self::reported(format_args!("SQLite: {error}"), "")
    }
}

impl From<rusqlite::Error> for Halt {
    fn from(error: rusqlite::Error) -> Self {
        Fault::from(error).into()
    }
}

/// `head` is the start of the file at `path`.
pub(crate) fn open(path: &Path, head: &[u8]) -> Result<Connection, Fault> {
    // Even a read-only connection would create a write-ahead log's files. If there is no log, the
    // database is all in the one file.
    let path = path.canonicalize()?;
    let mut log = path.clone().into_os_string();
    log.push("-wal");
    let is_alone = head.get(18) == Some(&2) && !Path::new(&log).exists();
    let mut uri = "file:".to_owned();
    for &byte in path.as_os_str().as_encoded_bytes() {
        let _ = if byte == b'/' { write!(uri, "/") } else { write!(uri, "%{byte:02x}") };
    }
    uri.push_str(if is_alone { "?immutable=1" } else { "?mode=ro" });
    let database = Connection::open_with_flags(
        uri,
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
    )?;
    database.execute_batch("PRAGMA query_only = ON; PRAGMA trusted_schema = OFF")?;
    Ok(database)
}

pub(crate) fn read(reader: &mut Reader<'_, '_>, database: &Connection) -> Result<(), Halt> {
    let options = reader.options;
    let (query, source) = match &options.sql {
        Some(query) => (query.clone(), "query".to_owned()),
        None => default_query(database, options)?,
    };
    let mut statement = database.prepare(&query)?;
    if !statement.readonly() || statement.column_count() == 0 {
        return Err(Fault::fatal("the query selects nothing", USE_SQL).into());
    }
    let header = header(&statement);
    let mut rows = statement.query([])?;
    let mut sample = Vec::new();
    while sample.len() < SAMPLE_ROWS
        && let Some(row) = rows.next()?
    {
        let mut cells = Cells::default();
        fill(&mut cells, row, &header, |_| true, options)?;
        sample.push(cells);
    }
    let columns = Columns::choose(&header, &sample, options)?;
    if columns.keys.is_empty() && !sample.is_empty() {
        return Err(Fault::fatal("no column holds digests", "choose one with --column").into());
    }
    reader.format(format!("SQLite {source}, {}", columns.describe(&header)));
    let mut take = |cells: &Cells| {
        reader.row(|job| columns.read(cells, job, options))?;
        reader.job.tally.lines += 1;
        Ok::<(), Halt>(())
    };
    sample.iter().try_for_each(&mut take)?;
    let mut cells = Cells::default();
    while let Some(row) = rows.next()? {
        fill(&mut cells, row, &header, |column| columns.uses(column), options)?;
        take(&cells)?;
    }
    Ok(())
}

fn header(statement: &rusqlite::Statement<'_>) -> Cells {
    let mut header = Cells::default();
    statement.column_names().for_each(|name| header.push(name.as_bytes()));
    header
}

/// The query for a database that the user gave none for, and what it reads.
fn default_query(database: &Connection, options: &Options) -> Result<(String, String), Fault> {
    let mut listing = database.prepare("SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite%'")?;
    let tables = listing.query_map([], |row| row.get(0))?.collect::<Result<Vec<String>, _>>()?;
    let select = |table: &str| format!("SELECT * FROM \"{}\"", table.replace('"', "\"\""));
    let has_digests = |table: &&String| {
        database.prepare(&select(table)).is_ok_and(|all| names_digests(&header(&all), options))
    };
    let candidates: Vec<_> =
        tables.iter().filter(|table| tables.len() == 1 || has_digests(table)).collect();
    let is_sleuth_kit = ["hashes", "file_names", "db_properties"]
        .iter()
        .all(|name| tables.iter().any(|table| table == name));
    let table = match (candidates.iter().find(|table| **table == "FILE"), &candidates[..]) {
        _ if is_sleuth_kit && options.values == Some(ValueKind::Label) => {
            let query = "SELECT hashes.*, min(name) AS name FROM hashes LEFT JOIN file_names ON hash_id = id GROUP BY id";
            return Ok((query.to_owned(), "table \"hashes\"".to_owned()));
        }
        // The full NSRL set has other tables of digests, but `FILE` lists every file.
        (Some(table), _) | (None, [table]) => table,
        (None, several) => {
            let (cause, names) = match several {
                [] => (
                    "no table has a column named for digests; the tables are",
                    tables.iter().collect(),
                ),
                _ => ("several tables could hold the digests:", candidates),
            };
            let names = list(names.iter().map(|name| format!("\"{}\"", excerpt(name.as_bytes()))));
            return Err(Fault::fatal(format!("{cause} {names}"), USE_SQL));
        }
    };
    Ok((select(table), format!("table \"{}\"", excerpt(table.as_bytes()))))
}

/// Makes text of the `used` columns of `row`.
fn fill(
    cells: &mut Cells,
    row: &rusqlite::Row<'_>,
    header: &Cells,
    used: impl Fn(usize) -> bool,
    options: &Options,
) -> Result<(), Fault> {
    cells.clear();
    for column in 0..header.len() {
        match if used(column) { row.get_ref(column)? } else { ValueRef::Null } {
            ValueRef::Null => cells.push(b""),
            ValueRef::Integer(number) => cells.push(number.to_string().as_bytes()),
            ValueRef::Real(number) => {
                cells.push(format!("{number:?}").replace('e', "e+").as_bytes())
            }
            ValueRef::Blob(bytes) if !options.text_keys && !is_text(bytes) => {
                // Anything longer is no digest, and stays too long for one.
                let bytes = &bytes[..bytes.len().min(100)];
                cells.push(
                    faster_hex::hex_encode(bytes, &mut [0; 200]).map_or(&[], |hex| hex.as_bytes()),
                );
            }
            ValueRef::Text(text) | ValueRef::Blob(text) => cells.push(text),
        }
    }
    Ok(())
}

/// Whether a blob holds hex digits or a name, rather than a digest's bytes.
fn is_text(blob: &[u8]) -> bool {
    let is_hex = blob.len() >= 32
        && blob.iter().all(u8::is_ascii_hexdigit)
        && blob.iter().any(|&byte| byte != blob[0]);
    let could_be_digest = digestmap::Algorithm::from_digest_len(blob.len()).is_some();
    is_hex || !could_be_digest && blob.iter().all(|byte| (b' '..=b'~').contains(byte))
}
