//! Reading lists: each kind of input gives exactly the right set.

mod bad_lists;
pub mod containers;
mod databases;
mod documents;
mod dumps;
mod ledger;
mod names;
pub mod reports;
pub mod shapes;
