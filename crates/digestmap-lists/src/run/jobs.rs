//! Pieces of a file on their way through the pipeline.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use digestmap_support::pipeline;

use crate::batch::Prepared;
use crate::error::Halt;
use crate::formats::feed::{Feed, Task};
use crate::judge::sheet::Sheet;
use crate::judge::verdict::Judge;
use crate::options::Options;
use crate::report::Report;

#[derive(Default)]
pub(crate) struct Job {
    pub sheet: Sheet,
    /// `None` if the sheet was filled in as it was read. Else also whether its text is the last.
    pub task: Option<(Task, bool)>,
    /// How much of the text the task has read.
    pub read: usize,
    pub prepared: Prepared,
}

impl Job {
    pub fn work(&mut self, options: &Options) {
        if let Some((task, is_last)) = &self.task {
            let text = std::mem::take(&mut self.sheet.batch.text);
            self.read = task(&mut Judge { options, sheet: &mut self.sheet }, &text, *is_last);
            self.sheet.batch.text = text;
        }
    }
}

pub(crate) struct Jobs<'f, 'a> {
    feed: &'f mut pipeline::Feed<'a, Job, Halt>,
    pub options: &'f Options,
    /// The one that is being filled.
    job: Job,
    bytes_read: Rc<Cell<u64>>,
    /// What is known before any word is judged: formats and warnings.
    pub report: Report,
}

impl<'f, 'a> Jobs<'f, 'a> {
    pub fn new(
        feed: &'f mut pipeline::Feed<'a, Job, Halt>,
        options: &'f Options,
        bytes_read: Rc<Cell<u64>>,
    ) -> Self {
        Self { feed, options, job: Job::default(), bytes_read, report: Report::default() }
    }

    pub fn file(&self) -> &str {
        self.job.sheet.batch.file()
    }

    pub fn start_file(&mut self, name: String) -> Result<(), Halt> {
        self.finish_file()?;
        let sheet = &mut self.job.sheet;
        (sheet.batch.file, sheet.line, sheet.policy) = (Arc::new(name), 0, Default::default());
        Ok(())
    }

    pub fn finish_file(&mut self) -> Result<(), Halt> {
        if self.job.sheet.is_blank() { Ok(()) } else { self.submit() }
    }
}

impl Feed for Jobs<'_, '_> {
    fn judge(&mut self) -> Judge<'_> {
        Judge { options: self.options, sheet: &mut self.job.sheet }
    }

    fn submit(&mut self) -> Result<(), Halt> {
        let (mut next, sheet) = (self.feed.job(), &mut self.job.sheet);
        next.sheet.clear();
        next.task = None;
        (next.sheet.line, next.sheet.policy) = (sheet.line, sheet.policy);
        next.sheet.batch.file = sheet.batch.file.clone();
        sheet.batch.bytes_read = self.bytes_read.get();
        let stops = sheet.tally.stop.is_some();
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
        self.report.count_format(format);
    }

    fn warn(&mut self, line: u64, text: &'static str) {
        if !self.report.warnings.iter().any(|known| known.ends_with(text)) {
            self.report.warnings.push(format!("{}:{line}: {text}", self.job.sheet.batch.file));
        }
    }
}
