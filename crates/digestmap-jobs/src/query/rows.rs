//! Answers batches of rows, and keeps the query's report.

use std::ops::ControlFlow;

use anyhow::Result;

use super::report::{Answer, QueryEvent, QueryReport};
use crate::error::check_cancelled;
use crate::indexes::{Answers, Asked, Asker, Counts};

type OnEvent<'a> = &'a mut dyn FnMut(QueryEvent<'_>) -> ControlFlow<()>;

pub(super) struct Rows<'a> {
    pub asker: &'a Asker<'a>,
    pub report: QueryReport,
    on_event: OnEvent<'a>,
    counts: Counts,
}

impl<'a> Rows<'a> {
    pub fn new(asker: &'a Asker<'a>, on_event: OnEvent<'a>) -> Self {
        Self { asker, report: QueryReport::default(), on_event, counts: [0; 3] }
    }

    /// Hands on the `answers` about `asked`. `given` has each row's text and the number of its line.
    /// `remedy` ends the error for a row that cannot be answered.
    pub fn hand_on<'t>(
        &mut self,
        asked: &[Asked<'_>],
        answers: Answers,
        given: impl Fn(usize) -> (&'t [u8], Option<u64>),
        remedy: &str,
    ) -> Result<()> {
        let Self { asker, on_event, counts, .. } = self;
        let unanswered = asker.hand_on(asked, answers, counts, |number, row| {
            let (text, line_number) = given(number);
            check_cancelled(on_event(QueryEvent::Row(&Answer { row, text, line_number })))
        })?;
        match unanswered {
            Some(algorithm) => Err(asker.indexes.no_table(algorithm, remedy)),
            None => check_cancelled(on_event(QueryEvent::CaughtUp)),
        }
    }

    pub fn warn(&mut self, warning: String) -> Result<()> {
        check_cancelled((self.on_event)(QueryEvent::Warning(&warning)))?;
        self.report.warnings.push(warning);
        Ok(())
    }

    pub fn finish(mut self) -> QueryReport {
        [self.report.found, self.report.absent, self.report.allowed] = self.counts;
        self.report.warnings.extend(self.asker.warnings());
        self.report
    }
}
