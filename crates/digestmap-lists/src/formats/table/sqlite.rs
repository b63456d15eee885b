//! Reads an SQLite database, and never writes to it or beside it.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use digestmap::ValueKind;
use digestmap_support::escape::excerpt;
use digestmap_support::system::files::{SQLITE_WITHOUT_LOCKS, stamp};
use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, Row, Statement};

use super::row;
use crate::Options;
use crate::error::{Fault, Halt};
use crate::formats::inline::cell;
use crate::formats::scheduler::Scheduler;
use crate::judge::columns::{SAMPLE_ROWS, list, named_keys, names_of};
use crate::judge::verdict::learn;
use crate::judge::{Cells, Columns, Judge};
use crate::open::content::DatabaseFile;
use crate::side_tables::{Packages, joins};

/// Rows that one thread reads at a time.
const STEP: i64 = 4096;

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error().map(|error| error.extended_code.get()) {
            Some(rusqlite::ffi::SQLITE_READONLY_ROLLBACK) => Self::HotJournal,
            _ => Self::quoting(Self::Reported, format_args!("SQLite: {error}")),
        }
    }
}

/// Connections to one database, which all see the same rows.
pub(crate) struct Database {
    connections: Vec<Connection>,
    /// If no lock keeps writers out: its path, and what showed its state before it was opened.
    unlocked: Option<(PathBuf, Option<[u64; 5]>)>,
}

impl Database {
    pub fn open(file: &DatabaseFile, threads: usize) -> Result<Self, Fault> {
        let (path, has_log) = (file.path.canonicalize()?, file.has_log);
        let before = (path.clone(), stamp(&path));
        let exists = |suffix: &str| {
            let mut beside = path.clone().into_os_string();
            beside.push(suffix);
            Path::new(&beside).exists()
        };
        let unlocked = format!("mode=ro&vfs={SQLITE_WITHOUT_LOCKS}");
        // Even a read-only connection would create a log's files, or write to them.
        let (mode, setup, connections) = match (has_log, exists("-wal"), exists("-shm")) {
            (false, ..) => ("mode=ro", "", threads),
            (true, false, _) => ("immutable=1", "", threads),
            (true, true, true) => ("mode=ro&readonly_shm=1", "", 1),
            // Nobody has it open. With no locks, and all to itself, SQLite indexes the log in memory.
            (true, true, false) => (unlocked.as_str(), "PRAGMA locking_mode = EXCLUSIVE;", 1),
        };
        let mut uri = "file:".to_owned();
        for &byte in path.as_os_str().as_encoded_bytes() {
            let _ = if byte == b'/' { write!(uri, "/") } else { write!(uri, "%{byte:02x}") };
        }
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
            | OpenFlags::SQLITE_OPEN_URI
            | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connect = |_| {
            let connection = Connection::open_with_flags(format!("{uri}?{mode}"), flags)?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            // The first connection's lock keeps writers out until the last has finished.
            connection.execute_batch(&format!(
                "{setup} PRAGMA query_only = ON; PRAGMA trusted_schema = OFF; BEGIN"
            ))?;
            connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
            Ok(connection)
        };
        let connections = (0..=connections * usize::from(connections > 1)).map(connect);
        let is_unlocked = has_log && !mode.contains("shm") && file.copies.is_empty();
        Ok(Self {
            connections: connections.collect::<Result<_, Fault>>()?,
            unlocked: is_unlocked.then_some(before),
        })
    }

    pub fn add_packages(&self, packages: &mut Packages, options: &Options) -> Result<(), Fault> {
        add_packages(&self.connections[0], packages, options)
    }
}

/// Adds the rows of the tables that say what NSRL's packages are.
fn add_packages(
    database: &Connection,
    packages: &mut Packages,
    options: &Options,
) -> Result<(), Fault> {
    let is_full = database.prepare("SELECT package_id FROM APPLICATION").is_ok();
    for [table, from, to] in joins(options).filter(|join| join[0] != "PKG" || !is_full) {
        let Ok(mut statement) = database.prepare(&format!("SELECT {from}, {to} FROM {table}"))
        else {
            continue;
        };
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let cell = |name: &str| text_of(row, usize::from(name == to), true, options).into();
            packages.add(table.as_bytes(), options, cell);
        }
    }
    Ok(())
}

pub(crate) fn read(
    scheduler: &mut dyn Scheduler,
    database: Database,
    options: &Options,
) -> Result<(), Halt> {
    let read = read_rows(scheduler, database.connections, options);
    match database.unlocked.filter(|(path, before)| stamp(path) != *before) {
        Some(_) => {
            Err(Fault::Reported("the database was written to while it was read; try again".into())
                .into())
        }
        None => read,
    }
}

fn read_rows(
    scheduler: &mut dyn Scheduler,
    mut others: Vec<Connection>,
    options: &Options,
) -> Result<(), Halt> {
    let database = others.remove(0);
    let (query, table) = match &options.sql {
        Some(query) => (query.clone(), None),
        None => default_query(&database, options)?,
    };
    let mut statement = database.prepare(&query)?;
    if !statement.readonly() || statement.column_count() == 0 {
        return Err(Fault::NeedsQuery("the query selects nothing".to_owned()).into());
    }
    let header = header(&statement);
    let mut rows = statement.query([])?;
    let mut sample = Vec::new();
    while sample.len() < SAMPLE_ROWS
        && let Some(row) = rows.next()?
    {
        sample.push(
            Cells((0..header.len()).map(|column| text_of(row, column, true, options)).collect())
                .to_static(),
        );
    }
    let mut columns = Columns::choose(&header, &sample, options)?;
    if let Some(column) = columns.package {
        let mut packages = Packages::default();
        add_packages(&database, &mut packages, options)?;
        columns.labels = packages.labels(column);
    }

    let source = table
        .as_ref()
        .map_or("query".to_owned(), |table| format!("table \"{}\"", excerpt(table.as_bytes())));
    scheduler.recognised(format!("SQLite {source}, {}", columns.describe(&header, options)));
    let read_sample =
        |judge: &mut Judge<'_>| sample.iter().for_each(|cells| read_cells(judge, &columns, cells));
    scheduler.judge().result.traits = learn(options, read_sample);

    let is_large_table =
        sample.len() == SAMPLE_ROWS && table.is_some() && query.starts_with("SELECT * ");
    if is_large_table && !others.is_empty() && is_dense(&database, &query) {
        return in_parallel(scheduler, &database, others, &query, columns);
    }
    read_sample(&mut scheduler.judge());
    while let Some(row) = rows.next()? {
        read_row(&mut scheduler.judge(), &columns, row);
        scheduler.submit_if_full()?;
    }
    scheduler.submit()
}

/// Whether `query` is of a table whose rows are numbered closely enough to share out by number.
fn is_dense(database: &Connection, query: &str) -> bool {
    let numbers = query.replacen('*', "_rowid_ AS n", 1);
    let span = format!("SELECT max(n) - min(n) FROM ({numbers} ORDER BY n LIMIT {SAMPLE_ROWS})");
    database
        .query_row(&span, [], |row| row.get::<_, i64>(0))
        .is_ok_and(|span| span < 4 * SAMPLE_ROWS as i64)
}

fn in_parallel(
    scheduler: &mut dyn Scheduler,
    database: &Connection,
    others: Vec<Connection>,
    query: &str,
    columns: Columns,
) -> Result<(), Halt> {
    let some = format!("{query} WHERE _rowid_ BETWEEN ? AND ? ORDER BY _rowid_");
    let shared = Arc::new((Mutex::new(others), some, columns));
    let mut first = database
        .prepare(&format!("{} WHERE _rowid_ >= ?", query.replacen('*', "min(_rowid_)", 1)))?;
    let end =
        |function| database.query_row(&query.replacen('*', function, 1), [], |row| row.get(0));
    let (lowest, highest): (i64, i64) = (end("min(_rowid_)")?, end("max(_rowid_)")?);
    let mut from = Some(i64::MIN);
    while let Some(least) = from
        && let Some(start) = first.query_row([least], |row| row.get::<_, Option<i64>>(0))?
    {
        let (shared, last) = (shared.clone(), start.saturating_add(STEP - 1));
        let task = move |judge: &mut Judge<'_>, _: &[u8], _| {
            let (idle, query, columns) = &*shared;
            let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
            // There is a connection for each thread.
            let Some(connection) = idle().pop() else {
                unreachable!("more tasks run than threads")
            };
            let read = connection.prepare(query).and_then(|mut statement| {
                let mut rows = statement.query([start, last])?;
                while let Some(row) = rows.next()? {
                    read_row(judge, columns, row);
                }
                Ok(())
            });
            idle().push(connection);
            read.unwrap_or_else(|error| judge.fault(b"", error.into()));
            0
        };
        scheduler.progress(last.abs_diff(lowest), highest.abs_diff(lowest));
        scheduler.spawn(Arc::new(task), true)?;
        from = last.checked_add(1);
    }
    scheduler.flush()
}

#[inline(always)]
fn read_row(judge: &mut Judge<'_>, columns: &Columns, row: &Row<'_>) {
    let (options, len) = (judge.options, columns.fields.len());
    let text = |column| {
        text_of(row, column, columns.is_key(column) || columns.value == Some(column), options)
    };
    if columns.kind.is_some() {
        return read_cells(judge, columns, &Cells((0..len).map(text).collect()));
    }
    // No cell depends on another, so none needs keeping.
    let value = columns.value.map(text);
    let value = value.as_deref().map(|text| columns.value_of(text)).unwrap_or_default();
    judge.row(0..0, |judge| {
        for (column, &field) in columns.fields.iter().enumerate() {
            cell::read(judge, &text(column), field, &value);
        }
    });
    judge.result.line += 1;
}

fn read_cells(judge: &mut Judge<'_>, columns: &Columns, cells: &Cells<'_>) {
    judge.row(0..0, |judge| row::read(judge, columns, cells.len(), |column| cells.get(column)));
    judge.result.line += 1;
}

/// A cell as text. A number is no word, so it is written out only where a key or a value `is_due`.
#[inline(always)]
fn text_of<'a>(row: &'a Row<'_>, column: usize, is_due: bool, options: &Options) -> Cow<'a, [u8]> {
    match row.get_ref(column).unwrap_or(ValueRef::Null) {
        ValueRef::Integer(number) if is_due => number.to_string().into_bytes().into(),
        ValueRef::Real(number) if is_due => {
            format!("{number:?}").replace('e', "e+").into_bytes().into()
        }
        // Anything longer is no digest, and stays too long for one.
        ValueRef::Blob(bytes) if !options.text_keys && !is_text(bytes) => {
            faster_hex::hex_string(&bytes[..bytes.len().min(100)]).into_bytes().into()
        }
        ValueRef::Text(text) | ValueRef::Blob(text) => text.into(),
        _ => Cow::Borrowed(&[]),
    }
}

fn header(statement: &Statement<'_>) -> Cells<'static> {
    Cells(statement.column_names().map(|name| name.as_bytes().to_vec().into()).collect())
}

/// The query for a database that the user gave none for, and the table that it reads.
fn default_query(
    database: &Connection,
    options: &Options,
) -> Result<(String, Option<String>), Fault> {
    let mut listing = database.prepare("SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite%'")?;
    let tables = listing.query_map([], |row| row.get(0))?.collect::<Result<Vec<String>, _>>()?;
    let select = |table: &str| format!("SELECT * FROM \"{}\"", table.replace('"', "\"\""));
    let has_digests = |table: &&String| {
        let Ok(header) = database.prepare(&select(table)).map(|all| header(&all)) else {
            return false;
        };
        let names = names_of(&header, header.len(), options);
        if options.columns.is_empty() {
            !named_keys(&names, options).is_empty()
        } else {
            names.iter().any(|name| name.chosen)
        }
    };
    let candidates: Vec<_> =
        tables.iter().filter(|table| tables.len() == 1 || has_digests(table)).collect();
    let is_sleuth_kit = ["hashes", "file_names", "db_properties"]
        .iter()
        .all(|name| tables.iter().any(|table| table == name));
    let table = match (candidates.iter().find(|table| **table == "FILE"), &candidates[..]) {
        _ if is_sleuth_kit && options.values == Some(ValueKind::Label) => {
            let query = "SELECT hashes.*, min(name) AS name FROM hashes LEFT JOIN file_names ON hash_id = id GROUP BY id";
            return Ok((query.to_owned(), Some("hashes".to_owned())));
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
            return Err(Fault::NeedsQuery(format!("{cause} {names}")));
        }
    };
    Ok((select(table), Some((*table).clone())))
}

/// Whether a blob holds hex digits or a name, rather than a digest's bytes.
fn is_text(blob: &[u8]) -> bool {
    let is_hex = blob.len() >= 32
        && blob.iter().all(u8::is_ascii_hexdigit)
        && blob.iter().any(|&byte| byte != blob[0]);
    let could_be_digest = digestmap::Algorithm::from_digest_len(blob.len()).is_some();
    is_hex || !could_be_digest && blob.iter().all(|byte| (b' '..=b'~').contains(byte))
}
