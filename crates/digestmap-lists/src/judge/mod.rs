//! Decides what becomes of each word: it is taken, left out for a reason, or a fault.
//!
//! A *word* is a run of hex digits as long as a digest, or a digest in another spelling. A *name* is
//! text that says what a word is: a label, a column's header, a key or a heading. `names` finds a
//! name's *meaning* in the `vocabulary`. `precedence` says what that meaning counts for where the
//! name stands, which is *evidence*. `verdict` acts on the evidence.
//!
//! Nothing here knows the syntax of any format.

pub mod chunk_result;
pub mod columns;
pub mod damage;
mod evidence;
mod field;
mod name_survey;
pub mod names;
mod packing;
mod precedence;
pub mod row_value;
pub mod spelling;
pub mod standing;
pub mod verdict;
mod vocabulary;
pub mod words;

pub(crate) use crate::cells::Cells;
pub(crate) use chunk_result::{ChunkResult, FileTraits};
pub(crate) use columns::Columns;
pub(crate) use evidence::Evidence;
pub(crate) use field::Field;
pub(crate) use name_survey::NameSurvey;
pub(crate) use names::{Meaning, Name};
pub(crate) use precedence::Place;
pub(crate) use row_value::RowValue;
pub(crate) use spelling::Decoded;
pub(crate) use verdict::Judge;
pub(crate) use vocabulary::Topic;
