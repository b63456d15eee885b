//! `digestmap build`.

mod args;
mod job;
mod plan;
mod summary;

use anyhow::Result;
pub use args::{Args, ValuesArg};
pub use job::{Built, Job, Order};

use crate::Status;
use crate::messages::warn;

pub fn run(args: &Args, threads: usize) -> Result<Status> {
    let mut warn = warn;
    let mut job = Job::start(args, threads, Default::default(), &mut warn)?;
    job.insert_lists()?;
    job.finish().map(|_| Status::Success)
}
