//! Gives each file that is opened to its format, or passes it over and counts it.

use std::io::Read;

use super::jobs::Jobs;
use super::ranges::{self, Ranges};
use crate::bytes::has_extension;
use crate::error::{Fault, Halt};
use crate::formats::binary::BinaryReader;
use crate::formats::chunks::Chunks;
use crate::formats::detect::layout::Text;
use crate::formats::lines::range::Prefix;
use crate::formats::scheduler::Scheduler;
use crate::formats::table::sqlite::{self, Database};
use crate::formats::text::{Found, TextReader};
use crate::judge::Evidence;
use crate::open::clamav;
use crate::open::content::{Content, LEFTOVER, Origin, Visitor};
use crate::open::opener::HEAD;
use crate::report::Report;
use crate::{Reason, WarningKind};

const BINARY: &str = "binary data";
const EMPTY: &str = "empty";
const WEB_PAGE: &str = "web page";
/// The extensions under which HTML is no surprise.
const OF_WEB_PAGES: &[&str] = &[
    "html", "htm", "xhtml", "shtml", "mht", "xml", "svg", "md", "markdown", "php", "asp", "aspx",
    "jsp",
];
const UNHEEDED: &str =
    "the signatures that this file names are taken all the same; unpack it and them into a folder";

pub(crate) struct Dispatcher<'f, 'a> {
    pub jobs: Jobs<'f, 'a>,
    ranges: Ranges,
    /// The files that are no lists: their kind, how many, and the first.
    unread: Vec<(&'static str, u64, String)>,
}

impl<'f, 'a> Dispatcher<'f, 'a> {
    pub fn new(jobs: Jobs<'f, 'a>) -> Self {
        Self { jobs, ranges: Ranges::default(), unread: Vec::new() }
    }

    pub fn into_report(self) -> Report {
        let mut report = self.jobs.report;
        self.ranges.warnings().for_each(|text| report.warn(WarningKind::MissingRanges, text));
        for (kind, count, first) in self.unread {
            let files = if count == 1 { "file" } else { "files" };
            let passed = format!(
                "passed over {count} {files} of the kind \"{kind}\", starting with {first}"
            );
            let failed = |what| {
                format!(
                    "{first}:1: the file is {what}, as after a failed download ({count} in all)"
                )
            };
            match kind {
                BINARY | LEFTOVER => report.notes.push(passed),
                EMPTY => report.warn(WarningKind::EmptyFile, failed("empty")),
                WEB_PAGE => report.warn(WarningKind::WebPage, failed("a web page")),
                _ => report.warn(
                    WarningKind::Unread,
                    format!("{passed}; for any digests there, save the text and add it"),
                ),
            }
        }
        report
    }

    /// Among other files, one that cannot be a list is counted. On its own it is an error.
    fn pass_over(&mut self, origin: Origin<'_>, kind: &'static str) -> Result<(), Halt> {
        if !origin.is_member {
            return Err(if kind == BINARY { Fault::Binary } else { Fault::Document(kind) }.into());
        }
        self.count(kind);
        self.jobs.judge().result.batch.file.format.get_or_init(|| format!("{kind}, passed over"));
        self.jobs.submit()
    }

    fn count(&mut self, kind: &'static str) {
        match self.unread.iter_mut().find(|(known, ..)| *known == kind) {
            Some((_, count, _)) => *count += 1,
            None => self.unread.push((kind, 1, self.jobs.file().to_owned())),
        }
    }

    /// The evidence on all of a file's words, if its name says to leave them out, and its format.
    fn exclusion(&self, origin: Origin<'_>) -> Result<Option<(Evidence, &'static str)>, Fault> {
        let (name, options) = (origin.name, self.jobs.options);
        let exclusion = match clamav::other_hashes(name).filter(|_| options.format.is_none()) {
            _ if options.text_keys => None,
            Some(what) if !origin.is_member && !options.takes(Reason::NotFile) => {
                return Err(Fault::OtherHashes(what));
            }
            _ if clamav::is_allow_list(name) => origin
                .beside_signatures
                .then_some((Evidence::Guess(Reason::AllowList), "ClamAV allow list")),
            other
                if other.is_some()
                    || clamav::is_ignore_list(name)
                    || origin.in_clamav && !clamav::has_signatures(name) =>
            {
                Some((Evidence::Not(Reason::NotFile), "ClamAV data other than file signatures"))
            }
            _ if origin.is_member && ranges::is_manifest(name) => {
                Some((Evidence::Not(Reason::Identifier), "the Pwned Passwords downloader's index"))
            }
            _ => None,
        };
        Ok(exclusion.filter(|(evidence, _)| evidence.unless_overruled(options) == *evidence))
    }

    fn text(
        &mut self,
        origin: Origin<'_>,
        input: &mut dyn Read,
        encoding: &str,
    ) -> Result<(), Halt> {
        let (Origin { name, is_document, is_member, .. }, options) = (origin, self.jobs.options);
        let exclusion = self.exclusion(origin)?;
        self.jobs.report.has_signatures |= clamav::has_signatures(name);
        self.jobs.report.has_allow_list |= clamav::is_allow_list(name) && exclusion.is_none();
        let mut chunks = Chunks::new(input, options.rows && origin.is_live);
        if clamav::is_ignore_list(name) {
            // The survey cannot read a pipe, nor find a file in an archive of another name.
            chunks.fill()?;
            let first = chunks.pending.split(u8::is_ascii_whitespace).find(|it| !it.is_empty());
            let is_unheeded = first.is_some_and(|it| {
                it.len() > 1
                    && !it.starts_with(b"#")
                    && !self.jobs.side_tables().ignored.contains(it)
            });
            is_unheeded.then(|| self.jobs.warn(WarningKind::Unread, 1, UNHEEDED));
        }
        let text = Text { name, encoding, is_document, is_member };
        let reader = TextReader { scheduler: &mut self.jobs, chunks, text, options };
        if let Some((evidence, format)) = exclusion {
            reader.scheduler.recognised(format.to_owned());
            return reader.leave_all(evidence);
        }
        let found = reader.read()?;
        if let Some(prefix) = Prefix::of_name(name).filter(|_| is_member) {
            self.ranges
                .add(prefix, if let Found::Range(algorithm) = found { algorithm } else { None });
        }
        self.jobs.report.has_web_page |= found == Found::WebPage;
        self.jobs.report.has_prose |= matches!(found, Found::WebPage | Found::Prose);
        // `.gitkeep` and SQLite's logs are meant to be empty, and a workbook's sheets may be.
        let may_be_empty = matches!(name, [] | [b'.', ..] | [.., b'-', b'w', b'a', b'l'])
            || name.ends_with(b"-journal");
        let is_named_as_list =
            (is_member || name.contains(&b'.')) && !has_extension(name, OF_WEB_PAGES);
        match found {
            Found::Binary => return self.pass_over(origin, BINARY),
            Found::Empty if is_member && !may_be_empty && !origin.in_clamav => self.count(EMPTY),
            Found::WebPage if is_named_as_list && !name.is_empty() => self.count(WEB_PAGE),
            _ => {}
        }
        Ok(())
    }
}

impl Visitor for Dispatcher<'_, '_> {
    fn enter(&mut self, name: &[u8]) -> Result<(), Halt> {
        self.jobs.start_file(name)
    }

    fn warn(&mut self, line: u64, text: &'static str) {
        self.jobs.warn(WarningKind::Unread, line, text);
    }

    fn visit(&mut self, origin: Origin<'_>, content: Content<'_>) -> Result<(), Halt> {
        let (options, scheduler) = (self.jobs.options, &mut self.jobs);
        // The bytes that progress has yet to count: all of a file but its head, and none of a stream.
        let unstreamed = || {
            let file = origin.path.and_then(|path| path.metadata().ok());
            file.map_or(0, |file| file.len().saturating_sub(HEAD as u64))
        };
        match content {
            Content::Text(input, encoding) => self.text(origin, input, encoding),
            Content::Raw(input) => BinaryReader { scheduler, options }.raw(input),
            Content::EnCase(input) => BinaryReader { scheduler, options }.encase(input),
            Content::Index(source) => {
                scheduler.report.has_index = true;
                scheduler.counting(unstreamed(), |scheduler| {
                    BinaryReader { scheduler, options }.index(source)
                })
            }
            Content::Database(file) => {
                let database = Database::open(&file, options.threads)?;
                // A copy loses its name at once, so that not even a kill leaves it behind.
                drop(file);
                scheduler
                    .counting(unstreamed(), |scheduler| sqlite::read(scheduler, database, options))
            }
            Content::Document(kind) => self.pass_over(origin, kind),
        }
    }
}
