//! Rows with columns: delimited text, SQL dumps and SQLite databases.

pub mod delimited;
pub mod dialect;
pub mod row;
pub mod sql;
pub mod sqlite;

mod sql_syntax;
