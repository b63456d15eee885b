//! Decides what becomes of each word: taken, left out for a reason, or a fault. It knows what
//! names mean and how digests are spelt, and nothing of any format's syntax.

pub mod cells;
pub mod claim;
pub mod columns;
pub mod damage;
pub mod names;
pub mod natural;
pub mod sheet;
pub mod spelling;
pub mod verdict;
mod vocabulary;
pub mod words;
