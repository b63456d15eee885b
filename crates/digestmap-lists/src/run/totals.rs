//! Adds up the results of the chunks in order, and so learns the line at which each chunk starts.

use std::sync::Arc;

use digestmap::Algorithm;
use digestmap_support::escape;

use super::jobs::Job;
use crate::batch::FileName;
use crate::error::Error;
use crate::judge::ChunkResult;
use crate::judge::chunk_result::Count;
use crate::report::{FileReport, LeftOut, Report};
use crate::{Options, WarningKind};

/// Digests of one length are strays if there are no more than `FEW`, or than one in `RARE`, and
/// another length has `MANY_TIMES` as many.
const FEW: u64 = 10;
const RARE: u64 = 10_000;
const MANY_TIMES: u64 = 20;
const MOST_WARNINGS: usize = 10;
/// So many files get an entry of their own in the report. A download of a million ranges must not.
const MOST_FILES: usize = 50_000;

const MISNAMED: &str =
    "a digest has another algorithm's length than its label says, and is taken by its length";
const SUSPECT: &str = "a word is taken although the text before it speaks of keys or identifiers";

#[derive(Default)]
pub(crate) struct Totals {
    report: Report,
    file: Arc<FileName>,
    /// The lines of the file that tasks have read.
    lines: u64,
    /// The start of a row that the last task could not finish.
    unread: Vec<u8>,
    /// The file's digests by algorithm, if only their lengths tell.
    lengths: Vec<(Algorithm, Count)>,
    /// How many digests were taken against their labels, and the place of the first.
    misnamed: Option<(u64, String)>,
    /// The same for the digests taken under a heading about keys or identifiers.
    suspect: Option<(u64, String)>,
}

impl Totals {
    /// Returns the fault that stops the reading, if the job has one.
    pub fn add(&mut self, job: &mut Job, options: &Options) -> Result<(), Error> {
        if !Arc::ptr_eq(&self.file, &job.result.batch.file) {
            self.warn_of_strays();
            (self.file, self.lines) = (job.result.batch.file.clone(), 0);
            let (path, format) = match self.report.files.len() < MOST_FILES {
                true => (
                    escape::text(&self.file.exact),
                    self.file.format.get().map_or("", String::as_str),
                ),
                false => ("(further files)".into(), "any"),
            };
            let entry =
                FileReport { path: path.into(), format: format.into(), ..FileReport::default() };
            self.report.files.extend((self.report.files.len() <= MOST_FILES).then_some(entry));
        }
        if job.task.is_some() {
            // A task supposes that its text starts with a row. If it does not, it is run again.
            if !self.unread.is_empty() {
                self.unread.append(&mut job.result.batch.text);
                job.result.clear();
                std::mem::swap(&mut self.unread, &mut job.result.batch.text);
                job.work(options);
                job.prepared = None;
            }
            self.unread.extend_from_slice(&job.result.batch.text[job.read..]);
        }
        let stop = self.add_result(&mut job.result);
        self.lines += job.task.take().map_or(0, |_| job.result.line);
        stop
    }

    fn add_result(&mut self, result: &mut ChunkResult) -> Result<(), Error> {
        let (tally, report, file) =
            (std::mem::take(&mut result.tally), &mut self.report, &self.file.printable);
        let first_line = self.lines + 1;
        let place = |(before, fault)| Error::new(file, Some(first_line + before), fault);
        if let Some(entry) = report.files.last_mut() {
            entry.digests += tally.digests;
            for &(reason, _, Count { times, .. }) in &tally.left_out {
                match entry.left_out.iter_mut().find(|(known, _)| *known == reason) {
                    Some((_, count)) => *count += times,
                    None => entry.left_out.push((reason, times)),
                }
            }
        }
        report.digests += tally.digests;
        report.other_algorithms += tally.other_algorithms;
        report.unlabelled += tally.unlabelled;
        report.passed_over += tally.passed_over;
        report.skipped += tally.skipped;
        report.first_skipped = report.first_skipped.take().or(tally.first_skipped.map(place));
        for (reason, is_guess, Count { times, first }) in tally.left_out {
            let is_same =
                |known: &&mut LeftOut| (known.reason, known.is_guess) == (reason, is_guess);
            match report.left_out.iter_mut().find(is_same) {
                Some(known) => known.count += times,
                None => report.left_out.push(LeftOut {
                    reason,
                    is_guess,
                    count: times,
                    file: file.to_string(),
                    line: first_line + first,
                }),
            }
        }
        let totals = [&mut self.misnamed, &mut self.suspect, &mut report.rows_left_out];
        let counts = [tally.misnamed, tally.suspect, tally.rows_left_out];
        for (total, count) in totals.into_iter().zip(counts).filter(|(_, count)| count.times > 0) {
            total.get_or_insert_with(|| (0, format!("{file}:{}", first_line + count.first))).0 +=
                count.times;
        }
        let groups = result.batch.groups.iter().filter(|packed| !packed.digests.is_empty());
        for packed in groups.filter(|_| result.traits.by_length) {
            let first = first_line + packed.first_line;
            let times = (packed.digests.len() / packed.algorithm.digest_len()) as u64;
            match self.lengths.iter_mut().find(|(known, _)| *known == packed.algorithm) {
                Some((_, count)) => count.times += times,
                None => self.lengths.push((packed.algorithm, Count { times, first })),
            }
        }
        result.batch.words.iter_mut().for_each(|word| word.line += first_line);
        result.batch.words.sort_by_key(|word| word.line);
        tally.stop.map(place).map_or(Ok(()), Err)
    }

    /// A digest that is cut to the length of a shorter one looks like any other, but is rare.
    fn warn_of_strays(&mut self) {
        let lengths = std::mem::take(&mut self.lengths);
        let Some((usual, most)) = lengths.iter().max_by_key(|(_, count)| count.times) else {
            return;
        };
        for (stray, Count { times, first }) in &lengths {
            if *times <= FEW.max(most.times / RARE)
                && times * MANY_TIMES <= most.times
                && self.report.warnings.len() < MOST_WARNINGS
            {
                self.report.warn(WarningKind::Doubtful, format!(
                    "{}:{first}: {times} taken for {stray} among {} {usual} digests, and may be damaged; --algo {usual} leaves such out",
                    self.file.printable, most.times
                ));
            }
        }
    }

    /// The whole report, given what was known before any word was judged.
    pub fn finish(mut self, known: Report) -> Report {
        self.warn_of_strays();
        for (total, text) in [(self.misnamed, MISNAMED), (self.suspect, SUSPECT)] {
            if let Some((count, place)) = total {
                self.report
                    .warn(WarningKind::Doubtful, format!("{place}: {text} ({count} in all)"));
            }
        }
        self.report.warnings.splice(..0, known.warnings);
        self.report.kinds.splice(..0, known.kinds);
        let Report { formats, has_index, has_signatures, has_allow_list, notes, .. } = known;
        let report = Report { formats, has_index, has_signatures, has_allow_list, ..self.report };
        Report { notes, has_web_page: known.has_web_page, has_prose: known.has_prose, ..report }
    }
}
