//! The entry points: reading a path, and reading a stream.

use std::cell::Cell;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use digestmap_support::pipeline::{self, Workers};
use digestmap_unpack::{Limits, Memory};

use super::dispatch::Dispatcher;
use super::jobs::{Job, Jobs};
use super::totals::Totals;
use crate::Options;
use crate::batch::{Batch, Prepared};
use crate::error::{Error, Halt};
use crate::open::opener::Opener;
use crate::report::Report;
use crate::side_tables::Inputs;

/// Reads the file or folder at `path`, and passes its digests to `sink` in input order.
///
/// Memory does not grow with the list. An input with no digests is not an error here: see
/// [`Report::digests`].
pub fn read<E: From<Error>>(
    path: impl AsRef<Path>,
    options: &Options,
    mut sink: impl FnMut(&Batch) -> Result<(), E>,
) -> Result<Report, E> {
    read_prepared(Input::Path(path.as_ref()), options, &|_| None, &mut |batch, _, _| sink(batch))
}

/// As [`read`], for a stream that errors call `name`.
pub fn read_stream<E: From<Error>>(
    name: &str,
    mut input: impl Read,
    options: &Options,
    mut sink: impl FnMut(&Batch) -> Result<(), E>,
) -> Result<Report, E> {
    read_prepared(Input::Stream(name, &mut input), options, &|_| None, &mut |batch, _, _| {
        sink(batch)
    })
}

#[doc(hidden)]
pub enum Input<'a> {
    Path(&'a Path),
    Stream(&'a str, &'a mut dyn Read),
}

type Sink<'a, E> = &'a mut dyn FnMut(&Batch, Prepared, &Workers) -> Result<(), E>;

/// As [`read`], but each batch goes to `prepare` first, on any thread and in any order. That may see
/// a batch that is then parsed again, so it must have no other effect.
#[doc(hidden)]
pub fn read_prepared<E: From<Error>>(
    input: Input<'_>,
    options: &Options,
    prepare: &(dyn Fn(&Batch) -> Prepared + Sync),
    sink: Sink<'_, E>,
) -> Result<Report, E> {
    let (mut totals, mut failure) = (Totals::default(), None);
    let (mut report, mut file) = (Report::default(), String::new());
    let paths = if let Input::Path(path) = input { vec![path.to_owned()] } else { Vec::new() };
    let inputs =
        options.inputs.clone().unwrap_or(Arc::new(Inputs { paths, tables: Default::default() }));
    let halt = pipeline::run(
        options.threads,
        |(): &mut (), job: &mut Job| {
            job.work(options);
            job.prepared = prepare(&job.result.batch);
        },
        |job, workers| {
            let stop = totals.add(job, options);
            // The rows before a bad one are handed on all the same.
            failure = sink(&job.result.batch, job.prepared.take(), workers)
                .and_then(|()| Ok(stop?))
                .err();
            if failure.is_some() { Err(Halt::BatchFailed) } else { Ok(()) }
        },
        |feed| {
            let bytes_read = &Cell::new(0);
            let mut dispatcher = Dispatcher::new(Jobs::new(feed, options, inputs, bytes_read));
            let memory = &Memory::new(Limits::for_list(options.unpack_memory), None);
            let mut opener = Opener::new(&mut dispatcher, options, bytes_read, memory);
            let result = match input {
                Input::Path(path) => opener.path(path),
                Input::Stream(name, stream) => opener.pipe(name, stream),
            };
            let result = result.and_then(|()| dispatcher.jobs.finish_file());
            file = dispatcher.jobs.file().to_owned();
            report = dispatcher.into_report();
            result
        },
    );
    match (failure, halt) {
        (Some(failure), _) => Err(failure),
        (None, Err(Halt::Fault(fault))) => Err(Error::new(&file, None, fault).into()),
        _ => Ok(totals.finish(report)),
    }
}
