//! Drives the other stages across threads, hands on their batches in order, and adds up the ledger.

pub mod reader;

mod dispatch;
mod jobs;
mod ranges;
mod survey;
mod totals;
