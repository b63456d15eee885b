//! Runs the jobs of one input across threads, and hands their batches on in order.

use std::cell::Cell;
use std::io::Read;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use digestmap_support::pipeline::{self, Feed};

use crate::error::Fault;
use crate::job::Job;
use crate::source::{self, Origin};
use crate::{Batch, Error, Options, Report};

/// Reads the file or folder at `path`, and passes its digests to `sink` in input order.
///
/// Memory does not grow with the list. An input with no digests is not an error here: see
/// [`Report::digests`].
pub fn read<E: From<Error>>(
    path: impl AsRef<Path>,
    options: &Options,
    sink: impl FnMut(&Batch) -> Result<(), E>,
) -> Result<Report, E> {
    run(options, sink, &mut |reader| source::path(reader, path.as_ref(), 0))
}

/// As [`read`], for a stream that errors call `name`.
pub fn read_stream<E: From<Error>>(
    name: &str,
    mut input: impl Read,
    options: &Options,
    sink: impl FnMut(&Batch) -> Result<(), E>,
) -> Result<Report, E> {
    run(options, sink, &mut |reader| {
        reader.open(digestmap_support::escape::printable(name.as_bytes()).into_owned())?;
        source::counted(reader, &mut input, Origin::STREAM)
    })
}

/// Why reading stopped.
pub(crate) enum Halt {
    /// Something is wrong with the file in hand.
    Fault(Fault),
    /// A job was refused, and its error is kept.
    Drained,
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<std::io::Error> for Halt {
    fn from(error: std::io::Error) -> Self {
        Self::Fault(error.into())
    }
}

/// What parsers write to.
pub(crate) struct Reader<'f, 'a> {
    feed: &'f mut Feed<'a, Job, Halt>,
    pub options: &'f Options,
    /// The job that is being filled.
    pub job: Job,
    pub report: Report,
    pub bytes_read: Rc<Cell<u64>>,
    pub excluded: Option<std::fs::Metadata>,
}

impl Reader<'_, '_> {
    /// Starts the next file.
    pub fn open(&mut self, name: String) -> Result<(), Halt> {
        self.finish_file()?;
        self.job.file = Arc::new(name);
        self.job.tally.lines = 0;
        Ok(())
    }

    pub fn format(&mut self, format: String) {
        self.report.count_format(format);
    }

    /// Reads a row that has no text of its own.
    pub fn row(&mut self, read: impl FnOnce(&mut Job) -> Result<bool, Fault>) -> Result<(), Halt> {
        self.job.start_row(0..0);
        let outcome = read(&mut self.job);
        if !self.job.end_row(outcome, self.options) || self.job.is_full() {
            self.submit()
        } else {
            Ok(())
        }
    }

    /// Sends the job on its way, and starts another for the same file.
    pub fn submit(&mut self) -> Result<(), Halt> {
        let mut next = self.feed.job();
        next.batch.clear();
        next.file = self.job.file.clone();
        let mut job = std::mem::replace(&mut self.job, next);
        job.batch.bytes_read = self.bytes_read.get();
        let stops = job.tally.stop.is_some();
        self.feed.submit(job)?;
        if stops { self.flush() } else { Ok(()) }
    }

    /// Waits until the sink has had every job submitted.
    pub fn flush(&mut self) -> Result<(), Halt> {
        self.feed.flush()
    }

    fn finish_file(&mut self) -> Result<(), Halt> {
        let tally = &self.job.tally;
        if tally.digests + tally.other_algorithms + tally.passed_over + tally.skipped > 0 {
            self.submit()
        } else {
            Ok(())
        }
    }
}

fn run<E: From<Error>>(
    options: &Options,
    mut sink: impl FnMut(&Batch) -> Result<(), E>,
    start: &mut dyn FnMut(&mut Reader<'_, '_>) -> Result<(), Halt>,
) -> Result<Report, E> {
    let (mut totals, mut failure) = (Totals::default(), None);
    let (mut report, mut last_file) = (Report::default(), Arc::default());
    let halt = pipeline::run(
        options.threads,
        |(): &mut (), job: &mut Job| {
            if let Some(parser) = job.parser.take() {
                let text = std::mem::take(&mut job.batch.text);
                parser(job, &text, options);
                job.batch.text = text;
            }
        },
        |job| {
            // The rows before a bad one are handed on all the same.
            failure = sink(&job.batch).and_then(|()| Ok(totals.add(job)?)).err();
            if failure.is_some() { Err(Halt::Drained) } else { Ok(()) }
        },
        |feed| {
            let excluded = options.exclude.as_ref().and_then(|path| path.metadata().ok());
            let (job, bytes_read) = (Job::default(), Rc::default());
            let mut reader =
                Reader { feed, options, job, report: Report::default(), bytes_read, excluded };
            let result = start(&mut reader).and_then(|()| reader.finish_file());
            (report, last_file) = (reader.report, reader.job.file);
            result
        },
    );
    match (failure, halt) {
        (Some(failure), _) => Err(failure),
        (None, Err(Halt::Fault(fault))) => {
            Err(Error { file: last_file.to_string(), line: None, fault }.into())
        }
        _ => Ok(Report { formats: report.formats, has_index: report.has_index, ..totals.report }),
    }
}

/// Adds up the jobs, and so learns the line at which each starts.
#[derive(Default)]
struct Totals {
    report: Report,
    file: Arc<String>,
    lines: u64,
}

impl Totals {
    fn add(&mut self, job: &mut Job) -> Result<(), Error> {
        if !Arc::ptr_eq(&self.file, &job.file) {
            (self.file, self.lines) = (job.file.clone(), 0);
        }
        let (tally, report) = (std::mem::take(&mut job.tally), &mut self.report);
        let first_line = self.lines + 1;
        let place = |(before, fault)| Error {
            file: job.file.to_string(),
            line: Some(first_line + before),
            fault,
        };
        self.lines += tally.lines;
        report.digests += tally.digests;
        report.other_algorithms += tally.other_algorithms;
        report.unlabelled += tally.unlabelled;
        report.passed_over += tally.passed_over;
        report.skipped += tally.skipped;
        report.first_skipped = report.first_skipped.take().or(tally.first_skipped.map(place));
        tally.stop.map(place).map_or(Ok(()), Err)
    }
}
