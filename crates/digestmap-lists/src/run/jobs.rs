//! A *job* is one chunk of a file on its way through the pipeline of threads.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use digestmap_support::escape::printable;
use digestmap_support::pipeline;

use super::survey;
use crate::batch::{FileName, Prepared};
use crate::error::Halt;
use crate::formats::scheduler::{Scheduler, Task};
use crate::judge::{ChunkResult, Judge};
use crate::report::Report;
use crate::side_tables::{Inputs, SideTables};
use crate::{Options, WarningKind};

#[derive(Default)]
pub(crate) struct Job {
    pub result: ChunkResult,
    /// What is to judge the chunk, and whether the chunk is its file's last. `None` if the chunk was
    /// judged as it was read.
    pub task: Option<(Task, bool)>,
    /// How much of the text the task has read.
    pub read: usize,
    pub prepared: Prepared,
}

impl Job {
    pub fn work(&mut self, options: &Options) {
        if let Some((task, is_last)) = &self.task {
            let text = std::mem::take(&mut self.result.batch.text);
            self.read = task(&mut Judge { options, result: &mut self.result }, &text, *is_last);
            self.result.batch.text = text;
        }
    }
}

pub(crate) struct Jobs<'f, 'a> {
    feed: &'f mut pipeline::Feed<'a, Job, Halt>,
    pub options: &'f Options,
    inputs: Arc<Inputs>,
    /// The job that is being filled.
    job: Job,
    bytes_read: &'f Cell<u64>,
    /// The count of bytes read before and after the file that `progress` is about.
    unstreamed: Range<u64>,
    /// What is known before any word is judged: formats and warnings.
    pub report: Report,
}

impl<'f, 'a> Jobs<'f, 'a> {
    pub fn new(
        feed: &'f mut pipeline::Feed<'a, Job, Halt>,
        options: &'f Options,
        inputs: Arc<Inputs>,
        bytes_read: &'f Cell<u64>,
    ) -> Self {
        let (job, report) = Default::default();
        Self { feed, options, inputs, job, bytes_read, unstreamed: 0..0, report }
    }

    pub fn file(&self) -> &str {
        self.job.result.batch.file()
    }

    pub fn start_file(&mut self, name: &[u8]) -> Result<(), Halt> {
        self.finish_file()?;
        let name = FileName {
            exact: name.to_vec(),
            printable: printable(name).into_owned(),
            ..FileName::default()
        };
        let result = &mut self.job.result;
        (result.batch.file, result.line, result.traits) = (Arc::new(name), 0, Default::default());
        Ok(())
    }

    /// Has `read` read a file of which `len` bytes do not pass through a stream, and counts them.
    pub fn counting(
        &mut self,
        len: u64,
        read: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        self.unstreamed = self.bytes_read.get()..self.bytes_read.get() + len;
        read(self).map(|()| self.progress(1, 1))
    }

    pub fn finish_file(&mut self) -> Result<(), Halt> {
        if self.job.result.is_blank() { Ok(()) } else { self.submit() }
    }
}

impl Scheduler for Jobs<'_, '_> {
    fn judge(&mut self) -> Judge<'_> {
        Judge { options: self.options, result: &mut self.job.result }
    }

    fn submit(&mut self) -> Result<(), Halt> {
        let (mut next, result) = (self.feed.job(), &mut self.job.result);
        next.result.clear();
        next.task = None;
        (next.result.line, next.result.traits) = (result.line, result.traits);
        next.result.batch.file = result.batch.file.clone();
        result.batch.bytes_read = self.bytes_read.get();
        let stops = result.tally.stop.is_some();
        self.feed.submit(std::mem::replace(&mut self.job, next))?;
        if stops { self.flush() } else { Ok(()) }
    }

    fn spawn(&mut self, task: Task, is_last: bool) -> Result<(), Halt> {
        self.job.task = Some((task, is_last));
        self.submit()
    }

    fn flush(&mut self) -> Result<(), Halt> {
        self.feed.flush()
    }

    fn recognised(&mut self, format: String) {
        self.job.result.batch.file.format.get_or_init(|| format.clone());
        self.report.count_format(format);
    }

    fn progress(&mut self, done: u64, all: u64) {
        let Range { start, end } = self.unstreamed;
        let share = (done as f64 / all as f64).min(1.0);
        self.bytes_read.set(start + ((end - start) as f64 * share) as u64);
    }

    fn side_tables(&self) -> Arc<SideTables> {
        let Inputs { paths, tables } = &*self.inputs;
        tables.get_or_init(|| Arc::new(survey::of(paths, self.options))).clone()
    }

    fn warn(&mut self, kind: WarningKind, line: u64, text: &'static str) {
        if !self.report.warnings.iter().any(|known| known.ends_with(text)) {
            self.report.warn(kind, format!("{}:{line}: {text}", self.file()));
        }
    }
}
