//! Finds the words in a stream, with their places and the names that stand around them. A format
//! passes every word to the judge, and cannot drop one.
//!
//! `text` reads a text file: `detect` chooses its format, and one of the next four folders parses it.
//!
//! | folder | reads |
//! |---|---|
//! | `prose` | reports, Markdown, YAML and logs, which may have the three below in fenced code |
//! | `tree` | JSON and XML |
//! | `table` | CSV and its kin, SQL dumps and SQLite |
//! | `lines` | checksum files and other lists with a row on each line |
//! | `inline` | the words within one cell or line, for all of the above |

pub mod binary;
pub mod chunks;
pub mod detect;
pub mod lines;
pub mod scheduler;
pub mod table;
pub mod text;

mod inline;
mod prose;
mod tree;
