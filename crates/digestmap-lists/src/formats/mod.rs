//! Finds the words in a stream, with their places and the names that stand around them. A format
//! passes every word to the judge, and cannot drop one.

pub mod binary;
pub mod feed;
pub mod sqlite;
pub mod text;

mod chunks;
mod detect;
mod fields;
mod header;
mod json;
mod lines;
mod outline;
mod place;
mod prose;
mod range;
mod report;
mod row;
mod sample;
mod shapes;
mod sql;
mod table;
mod tree;
mod xml;
