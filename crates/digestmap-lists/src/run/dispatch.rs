//! Gives each file that is opened to its format, or passes it over and counts it.

use std::io::Read;

use super::jobs::Jobs;
use super::ranges::{self, Ranges};
use crate::error::{Fault, Halt};
use crate::formats::binary;
use crate::formats::feed::Feed;
use crate::formats::sqlite::{self, Database};
use crate::formats::text::{self, Found, Text};
use crate::judge::claim::Claim;
use crate::open::clamav;
use crate::open::content::{Content, Origin, Visitor};
use crate::reason::Reason;
use crate::report::Report;

const BINARY: &str = "binary data";

pub(crate) struct Dispatcher<'f, 'a> {
    pub jobs: Jobs<'f, 'a>,
    ranges: Ranges,
    /// The files that were passed over: their kind, how many, and the first.
    unread: Vec<(&'static str, u64, String)>,
}

impl<'f, 'a> Dispatcher<'f, 'a> {
    pub fn new(jobs: Jobs<'f, 'a>) -> Self {
        Self { jobs, ranges: Ranges::default(), unread: Vec::new() }
    }

    pub fn into_report(self) -> Report {
        let mut report = self.jobs.report;
        report.warnings.extend(self.ranges.warnings());
        for (kind, count, first) in self.unread {
            let passed = format!(
                "passed over {count} file{} of the kind \"{kind}\", starting with {first}",
                if count == 1 { "" } else { "s" }
            );
            match kind {
                BINARY => report.notes.push(passed),
                _ => report
                    .warnings
                    .push(format!("{passed}; for any digests there, save the text and add it")),
            }
        }
        report
    }

    /// Among other files, one that cannot be a list is counted. On its own it is an error.
    fn pass_over(
        &mut self,
        origin: Origin<'_>,
        kind: &'static str,
        remedy: &'static str,
    ) -> Result<(), Halt> {
        if !origin.is_member {
            let article = if kind == BINARY { "" } else { "a document of the kind " };
            return Err(Fault::fatal(format!("this is {article}{kind}, not a list"), remedy).into());
        }
        match self.unread.iter_mut().find(|(known, ..)| *known == kind) {
            Some((_, count, _)) => *count += 1,
            None => self.unread.push((kind, 1, self.jobs.file().to_owned())),
        }
        Ok(())
    }

    /// The claim on all of a file's words, if its name says that they are not to be taken.
    fn denial(&self, origin: Origin<'_>) -> Result<Option<(Claim, &'static str)>, Fault> {
        let (name, options) = (origin.name, self.jobs.options);
        let denial = match clamav::other_hashes(name).filter(|_| options.format.is_none()) {
            _ if options.text_keys => None,
            Some(what) if !origin.is_member && !options.takes(Reason::NotFile) => {
                let cause = format!(
                    "these are hashes of {what}, not digests of whole files, so no file would match them"
                );
                return Err(Fault::fatal(cause, "leave this list out"));
            }
            _ if clamav::is_allow_list(name) => origin
                .beside_signatures
                .then_some((Claim::Doubt(Reason::AllowList), "ClamAV allow list")),
            other if other.is_some() || origin.in_clamav && !clamav::has_signatures(name) => {
                Some((Claim::Not(Reason::NotFile), "ClamAV data other than file signatures"))
            }
            _ if origin.is_member && ranges::is_manifest(name) => {
                Some((Claim::Not(Reason::Identifier), "the Pwned Passwords downloader's index"))
            }
            _ => None,
        };
        Ok(denial.filter(|(claim, _)| claim.allowed(options) == *claim))
    }

    fn text(
        &mut self,
        origin: Origin<'_>,
        input: &mut dyn Read,
        encoding: &str,
    ) -> Result<(), Halt> {
        let options = self.jobs.options;
        if let Some((claim, format)) = self.denial(origin)? {
            self.jobs.recognised(format.to_owned());
            return text::leave_all(&mut self.jobs, input, claim);
        }
        self.jobs.report.has_signatures |= clamav::has_signatures(origin.name);
        self.jobs.report.has_allow_list |= clamav::is_allow_list(origin.name);
        let prefix = ranges::prefix(origin.name);
        let text =
            Text { name: origin.name, encoding, prefix, prompt: options.rows && origin.is_live };
        let found = text::read(&mut self.jobs, &text, input, options)?;
        if let Some(prefix) = prefix.filter(|_| origin.is_member) {
            self.ranges.add(prefix, found, self.jobs.file());
        }
        match found {
            Found::Binary => {
                self.pass_over(origin, BINARY, "for packed digests, pass --format raw and --algo")
            }
            _ => Ok(()),
        }
    }
}

impl Visitor for Dispatcher<'_, '_> {
    fn enter(&mut self, name: String) -> Result<(), Halt> {
        self.jobs.start_file(name)
    }

    fn visit(&mut self, origin: Origin<'_>, content: Content<'_>) -> Result<(), Halt> {
        let (options, feed) = (self.jobs.options, &mut self.jobs);
        match content {
            Content::Text(input, encoding) => self.text(origin, input, encoding),
            Content::Raw(input) => binary::raw(feed, input, options),
            Content::EnCase(input) => binary::encase(feed, input),
            Content::Index(copy) => {
                feed.report.has_index = true;
                binary::index(feed, copy, options)
            }
            Content::Database { path, copy, has_log } => {
                let database = Database::open(&path, has_log, options.threads)?;
                // A copy loses its name at once, so that not even a kill leaves it behind.
                drop(copy);
                sqlite::read(feed, database, options)
            }
            Content::Document(kind) => {
                self.pass_over(origin, kind, "save it as CSV, as xlsx or as text")
            }
        }
    }
}
