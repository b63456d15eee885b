//! How a format hands its chunks on: judged on its own thread, or as tasks for any thread.

use std::sync::Arc;

use crate::WarningKind;
use crate::error::Halt;
use crate::judge::Judge;
use crate::side_tables::SideTables;

/// Judges a piece of text on any thread, counting its lines from 0. Unless the piece is its file's
/// last, it may stop before an unfinished row: it returns how much it read, and is given the rest
/// again with the next piece.
pub(crate) type Task = Arc<dyn Fn(&mut Judge<'_>, &[u8], bool) -> usize + Send + Sync>;

pub(crate) trait Scheduler {
    /// Judges on this thread, into the current result.
    fn judge(&mut self) -> Judge<'_>;

    /// Hands on the result, and starts another at the same line.
    fn submit(&mut self) -> Result<(), Halt>;

    /// Has `task` judge the result's text, and starts another result after its lines.
    fn spawn(&mut self, task: Task, is_last: bool) -> Result<(), Halt>;

    /// Waits until every result has reached the caller.
    fn flush(&mut self) -> Result<(), Halt>;

    /// Says what the file was recognised as.
    fn recognised(&mut self, format: String);

    /// For a file that is read by its path and not as a stream: says that `done` of `all` parts are read.
    fn progress(&mut self, done: u64, all: u64);

    /// Warns of something about the file, at its line `line` from 1.
    fn warn(&mut self, kind: WarningKind, line: u64, text: &'static str);

    /// What the job's other files say about this one's rows. The first call reads them.
    fn side_tables(&self) -> Arc<SideTables>;

    fn submit_if_full(&mut self) -> Result<(), Halt> {
        if self.judge().result.is_full() { self.submit() } else { Ok(()) }
    }
}
