//! The two ways in.

use std::io::Read;
use std::path::Path;
use std::rc::Rc;

use digestmap_support::pipeline;

use super::dispatch::Dispatcher;
use super::jobs::{Job, Jobs};
use super::totals::Totals;
use crate::batch::Batch;
use crate::error::{Error, Halt};
use crate::open::opener::Opener;
use crate::options::Options;
use crate::report::Report;

/// Reads the file or folder at `path`, and passes its digests to `sink` in input order.
///
/// Memory does not grow with the list. An input with no digests is not an error here: see
/// [`Report::digests`].
pub fn read<E: From<Error>>(
    path: impl AsRef<Path>,
    options: &Options,
    sink: impl FnMut(&Batch) -> Result<(), E>,
) -> Result<Report, E> {
    run(options, sink, &mut |opener| opener.path(path.as_ref()))
}

/// As [`read`], for a stream that errors call `name`.
pub fn read_stream<E: From<Error>>(
    name: &str,
    mut input: impl Read,
    options: &Options,
    sink: impl FnMut(&Batch) -> Result<(), E>,
) -> Result<Report, E> {
    run(options, sink, &mut |opener| opener.pipe(name, &mut input))
}

fn run<E: From<Error>>(
    options: &Options,
    mut sink: impl FnMut(&Batch) -> Result<(), E>,
    start: &mut dyn FnMut(&mut Opener<'_>) -> Result<(), Halt>,
) -> Result<Report, E> {
    let (mut totals, mut failure) = (Totals::default(), None);
    let (mut report, mut file) = (Report::default(), String::new());
    let halt = pipeline::run(
        options.threads,
        |(): &mut (), job: &mut Job| job.work(options),
        |job| {
            let stop = totals.add(job, options);
            // The rows before a bad one are handed on all the same.
            failure = sink(&job.sheet.batch).and_then(|()| Ok(stop?)).err();
            if failure.is_some() { Err(Halt::Drained) } else { Ok(()) }
        },
        |feed| {
            let bytes_read = Rc::default();
            let mut dispatcher = Dispatcher::new(Jobs::new(feed, options, Rc::clone(&bytes_read)));
            let result = start(&mut Opener::new(&mut dispatcher, options, bytes_read));
            let result = result.and_then(|()| dispatcher.jobs.finish_file());
            file = dispatcher.jobs.file().to_owned();
            report = dispatcher.into_report();
            result
        },
    );
    match (failure, halt) {
        (Some(failure), _) => Err(failure),
        (None, Err(Halt::Fault(fault))) => Err(Error { file, line: None, fault }.into()),
        _ => Ok(totals.finish(report)),
    }
}
