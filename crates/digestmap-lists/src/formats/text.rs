//! Reads one file of text: has its layout detected, and feeds its chunks to the parser for that.

use std::io::Read;
use std::sync::Arc;

use digestmap::Algorithm;
use digestmap_support::inputs::DELTA_MARK;

use super::chunks::{Chunks, LineEnd, too_long};
use super::detect::layout::{self, Layout, Text};
use super::lines::list::Lines;
use super::lines::shapes::{self, Shape};
use super::prose::free_text::FreeText;
use super::scheduler::{Scheduler, Task};
use super::table::delimited::Delimited;
use super::table::sql;
use super::tree::{json, xml};
use crate::bytes::{head, trim};
use crate::error::{Fault, Halt};
use crate::judge::verdict::learn;
use crate::judge::{Evidence, FileTraits, Judge, words};
use crate::open::clamav;
use crate::side_tables::joins;
use crate::{Format, Options, Reason, WarningKind};

/// How much of a list and of a table is read on trial, to learn the file's traits.
const TRIAL_OF_LINES: usize = 8 << 10;
const TRIAL_OF_TABLE: usize = 64 << 10;

/// What a text turned out to be, as far as the files around it care.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Found {
    /// A range of Pwned Passwords, and the algorithm of its digests if it gives any.
    Range(Option<Algorithm>),
    Empty,
    WebPage,
    /// Text that is neither rows nor comments.
    Prose,
    Binary,
    Other,
}

pub(crate) struct TextReader<'a> {
    pub scheduler: &'a mut dyn Scheduler,
    pub chunks: Chunks<'a>,
    pub text: Text<'a>,
    pub options: &'a Options,
}

impl TextReader<'_> {
    pub fn read(mut self) -> Result<Found, Halt> {
        let (text, options) = (self.text, self.options);
        let layout = loop {
            self.chunks.fill()?;
            if let Some(layout) = layout::detect(&text, &mut self.chunks, options)? {
                break layout;
            }
        };
        if self.chunks.pending.starts_with(DELTA_MARK.as_bytes()) {
            return Err(Fault::Delta.into());
        }
        let found = self.found(&layout);
        // A gateway's error message may well have a word that looks like a digest.
        let wants_table = matches!(options.format, Some(Format::Csv | Format::Tsv | Format::Json));
        match found {
            _ if text.is_member || !wants_table || options.rows => {}
            Found::WebPage => return Err(Fault::NotATable("a web page").into()),
            Found::Prose if !options.columns.is_empty() => {
                return Err(Fault::NotATable("other text").into());
            }
            _ => {}
        }
        match layout {
            Layout::Binary => return Ok(Found::Binary),
            Layout::Range(prefix) => {
                let traits = FileTraits { takes_zeros: true, ..FileTraits::default() };
                self.begin("Pwned Passwords range", "", traits);
                self.in_parallel(by_lines(move |judge, text| prefix.parse(judge, text)))
            }
            Layout::Lines(lines, shape) => self.list(lines, shape),
            Layout::Delimited(table) => self.table(*table),
            Layout::Report(is_list) => {
                let sample = Some(self.chunks.whole())
                    .filter(|sample| words::has_hex(sample))
                    .unwrap_or_default();
                let traits =
                    learn(options, |judge| FreeText::new(is_list).parse(judge, sample, true));
                self.begin(if is_list { "lines with headings" } else { "free text" }, "", traits);
                self.report(is_list)
            }
            Layout::Json(kind) => self.json(kind == json::Framing::Lines),
            Layout::Xml => self.xml(),
            Layout::Sql => {
                let parser = || sql::Parser::new(&self.chunks.pending);
                let traits =
                    learn(options, |judge| parser().parse(judge, self.chunks.whole(), false));
                let mut parser = parser();
                parser.tables = joins(options).next().map(|_| self.scheduler.side_tables());
                self.begin("SQL dump", "", traits);
                self.in_order(|judge, text, is_last| Ok(parser.parse(judge, text, is_last)))
            }
        }?;
        Ok(found)
    }

    fn found(&self, layout: &Layout) -> Found {
        let start = &self.chunks.pending[..];
        let mut lines = LineEnd::Any.lines(start).map(|line| trim(&start[line]));
        match layout {
            Layout::Range(prefix) => Found::Range(prefix.algorithm(start, self.options)),
            _ if trim(start).is_empty() => Found::Empty,
            _ if trim(start).starts_with(b"<") && xml::is_html(start) => Found::WebPage,
            _ if self.options.text_keys
                || lines.all(|it| it.is_empty() || shapes::is_comment(it)) =>
            {
                Found::Other
            }
            Layout::Report(_) | Layout::Lines(_, None) => Found::Prose,
            _ => Found::Other,
        }
    }

    /// Reads a file whose words are all left out, on one piece of `evidence`.
    pub fn leave_all(mut self, evidence: Evidence) -> Result<(), Halt> {
        self.in_parallel(by_lines(move |judge, text| {
            for line in LineEnd::Any.lines(text) {
                judge.row(line.clone(), |judge| judge.leave_all(&text[line], evidence));
                judge.result.line += 1;
            }
        }))
    }

    fn begin(&mut self, format: &str, detail: &str, traits: FileTraits) {
        self.scheduler.recognised(format!("{format}{}{detail}", self.text.encoding));
        self.scheduler.judge().result.traits = traits;
    }

    fn list(&mut self, lines: Lines, shape: Option<Shape>) -> Result<(), Halt> {
        let (sample, options) = (self.chunks.whole(), self.options);
        let start = &sample[..lines.line_end.whole_len(head(sample, TRIAL_OF_LINES))];
        let start = if start.is_empty() || sample.len() < TRIAL_OF_LINES { sample } else { start };
        let mut traits = learn(options, |judge| lines.parse(judge, start));
        // Each line of a query needs its answer.
        traits.takes_zeros |= options.rows;
        traits.has_mode_marks = shape == Some(Shape::Leading) && shapes::has_mode_marks(start);
        traits.by_length = matches!(shape, Some(Shape::Bare | Shape::Leading | Shape::Sized));
        traits.is_named_for_other_hashes = self.text.is_named_for_other_hashes(shape, options);
        let counted = layout::counted_digits(sample).filter(|_| !options.text_keys);
        self.scheduler.judge().result.batch.file.has_counts.get_or_init(|| counted.is_some());
        if counted == Some(32) && !options.declared().any(|known| known.digest_len() == 16) {
            self.scheduler.warn(WarningKind::Doubtful, 1, "digests with counts are taken for MD5; if they are NTLM, as Pwned Passwords' are, pass --algo ntlm");
        }
        let format = match shape {
            _ if options.text_keys => "one text key per line",
            _ if lines.line_end == LineEnd::Nul => "lines that end in NUL",
            shape => shape.map_or("text", Shape::name),
        };
        self.begin(format, "", traits);
        let tables = clamav::has_signatures(self.text.name).then(|| self.scheduler.side_tables());
        let Some(tables) =
            tables.filter(|it| !it.ignored.is_empty() && !options.takes(Reason::Withdrawn))
        else {
            return self.in_parallel(by_lines(move |judge, text| lines.parse(judge, text)));
        };
        self.in_parallel(by_lines(move |judge, text| {
            lines.parse_unless(judge, text, |line| tables.ignores(line))
        }))
    }

    fn table(&mut self, mut table: Delimited) -> Result<(), Halt> {
        if let Some(column) = table.columns.package.filter(|_| !table.columns.keys.is_empty()) {
            table.columns.labels = self.scheduler.side_tables().packages.labels(column);
            (!table.columns.labels.is_empty()).then_some(()).ok_or(Fault::NoProducts)?;
        }
        let (start, options) = (&self.chunks.whole()[table.start..], self.options);
        let mut traits =
            learn(options, |judge| table.parse(judge, head(start, TRIAL_OF_TABLE), false));
        traits.takes_zeros |= options.rows && table.columns.keys.len() == 1;
        traits.is_named_for_other_hashes =
            table.header.len() == 0 && self.text.is_named_for_other_hashes(None, options);
        let columns = format!(", {}", table.columns.describe(&table.header, options));
        self.begin(table.dialect.name(), &columns, traits);

        self.chunks.take(table.start, &mut self.scheduler.judge().result.batch.text);
        let above_header = by_lines(|judge, text| match judge.options.text_keys {
            true => judge.result.line += LineEnd::Any.lines(text).count() as u64,
            false => _ = FreeText::new(true).parse(judge, text, true),
        });
        self.scheduler.spawn(above_header, true)?;
        self.in_parallel(Arc::new(move |judge, text, is_last| table.parse(judge, text, is_last)))
    }

    fn report(&mut self, is_list: bool) -> Result<(), Halt> {
        let mut report = FreeText::new(is_list);
        self.in_order(|judge, text, is_last| Ok(report.parse(judge, text, is_last)))
    }

    fn json(&mut self, is_lines: bool) -> Result<(), Halt> {
        if self.options.text_keys && self.options.columns.is_empty() {
            return Err(Fault::NeedsColumn("JSON").into());
        }
        let traits = learn(self.options, |judge| match is_lines {
            true => json::parse_lines(judge, self.chunks.whole()),
            false => _ = json::Parser::new(true).parse(judge, &self.chunks.pending, true),
        });
        self.begin(if is_lines { "JSON Lines" } else { "JSON" }, "", traits);
        // From a line that is too long to be a row, JSON Lines go on as a document does.
        if is_lines && self.spawn_all(&by_lines(json::parse_lines))? {
            return Ok(());
        }
        let mut parser = json::Parser::new(true);
        self.in_order(|judge, text, is_last| parser.parse(judge, text, is_last))
    }

    fn xml(mut self) -> Result<(), Halt> {
        self.begin("XML", "", FileTraits::default());
        let Self { scheduler, chunks, text, options } = self;
        let mut parser = xml::Parser::new(chunks.into_rest());
        let fault = loop {
            match parser.step(&mut scheduler.judge()) {
                Ok(true) => scheduler.submit_if_full()?,
                Ok(false) => return scheduler.submit(),
                Err(fault) => break fault,
            }
        };
        let rest = &mut parser.into_rest() as &mut dyn Read;
        TextReader { scheduler, chunks: Chunks::new(rest, false), text, options }.fail(fault)
    }

    /// Stops with `fault`. But with `--skip-bad`, one malformed file must not block the others of its
    /// folder, so the rest of it is read as a report.
    fn fail(&mut self, fault: Fault) -> Result<(), Halt> {
        let mut judge = self.scheduler.judge();
        judge.fault_that(self.text.is_member && matches!(fault, Fault::Malformed(_)), b"", fault);
        if judge.stopped() {
            return self.scheduler.submit();
        }
        let line = judge.result.line + 1;
        self.scheduler.warn(
            WarningKind::BadLine,
            line,
            "this is malformed, so from this line on it is read as text",
        );
        self.report(false)
    }

    fn in_parallel(&mut self, task: Task) -> Result<(), Halt> {
        if self.spawn_all(&task)? { Ok(()) } else { self.fail(too_long()) }
    }

    /// Has `task` judge each chunk of whole lines. Says whether it came to the end, rather than to a
    /// line that is too long.
    fn spawn_all(&mut self, task: &Task) -> Result<bool, Halt> {
        loop {
            if self.chunks.prompt {
                self.scheduler.flush()?;
            }
            let Some(len) = self.chunks.more()? else { return Ok(false) };
            self.chunks.take(len, &mut self.scheduler.judge().result.batch.text);
            self.scheduler.spawn(task.clone(), self.chunks.at_end)?;
            if self.chunks.at_end {
                return Ok(true);
            }
        }
    }

    /// Has `parse` judge the text on this thread. It returns how much it read, as a task does.
    fn in_order(
        &mut self,
        mut parse: impl FnMut(&mut Judge<'_>, &[u8], bool) -> json::Parsed,
    ) -> Result<(), Halt> {
        loop {
            let parsed =
                parse(&mut self.scheduler.judge(), &self.chunks.pending, self.chunks.at_end);
            if let Ok(len @ 1..) | Err((len @ 1.., _)) = parsed {
                self.chunks.take(len, &mut self.scheduler.judge().result.batch.text);
            }
            self.scheduler.submit()?;
            match parsed {
                Err((_, fault)) => return self.fail(fault),
                Ok(_) if self.chunks.at_end => return Ok(()),
                Ok(_) if self.chunks.prompt => self.scheduler.flush()?,
                Ok(_) => {}
            }
            self.chunks.fill()?;
        }
    }
}

/// A task for text in which each line stands alone.
fn by_lines(parse: impl Fn(&mut Judge<'_>, &[u8]) + Send + Sync + 'static) -> Task {
    Arc::new(move |judge, text, _| {
        parse(judge, text);
        text.len()
    })
}
