//! Reading lists: each kind of input gives exactly the right set.

mod bad_lists;
pub mod containers;
mod databases;
mod documents;
mod dumps;
mod ledger;
mod manifests;
mod names;
mod products;
pub mod reports;
pub mod shapes;
mod withdrawn;
