//! Takes the members of archives from the unpacker, and has them hashed.
//!
//! A small member goes to a vector lane, like a file. A large one is hashed as it streams by, because
//! the members after it cannot be had until it has ended.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use digestmap_unpack::nested::Sink;

use super::lane::{Notify, Subject};
use super::member_links::{Link, SharedLog};
use super::source::Source;
use super::watch::Watch;
use crate::find::exclude::Glob;
use crate::finding::{Hashed, Options, Outcome, Place, Skip};
use crate::hash::{BLOCK, Method, Running, finish_all};

/// The bytes of hard links' names that wait in one archive before they are given their digests.
const WAITING_LINKS: usize = 1 << 20;

/// What the members of an archive need of their thread.
pub(crate) trait Host {
    /// Hashes `source` in a lane, and reports it in time.
    fn hash(&mut self, subject: Subject, source: Source);
    /// Reports an outcome that is known.
    fn report(&mut self, subject: Subject, outcome: Outcome);
    /// Hashes to the end the members that are in lanes.
    fn finish_members(&mut self);
}

/// What a thread's work depends on, and does not change.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub options: &'a Options,
    pub methods: &'a [Method],
    pub watch: &'a Watch,
    pub stop: &'a AtomicBool,
}

/// A file or member that is being read.
struct Open {
    place: Place,
    /// Its members so far, if it is an archive, and the hard links among them that wait for digests.
    log: SharedLog,
    links: Vec<Link>,
    link_bytes: usize,
    /// Its own name in the archive around it.
    name: Vec<u8>,
    has_failed: bool,
}

impl Open {
    fn new(place: Place, name: &[u8]) -> Self {
        Self {
            place,
            log: SharedLog::default(),
            links: Vec::new(),
            link_bytes: 0,
            name: name.to_vec(),
            has_failed: false,
        }
    }
}

pub(crate) struct Members<'a, 'h, H> {
    context: Context<'a>,
    host: &'h mut H,
    current: Open,
    /// The archives around `current`, the outermost first.
    outer: Vec<Open>,
    /// Whether the outermost file has had any member.
    pub has_any: bool,
}

impl<'a, 'h, H: Host> Members<'a, 'h, H> {
    pub fn new(context: Context<'a>, host: &'h mut H, place: Place) -> Self {
        Self { context, host, current: Open::new(place, b""), outer: Vec::new(), has_any: false }
    }

    /// The current member, as something to report. A path from the command line keeps `is_root` for
    /// its first finding only, because `run` expects exactly one such finding for each path.
    fn subject(&mut self) -> Subject {
        let notify = self
            .outer
            .last()
            .map_or(Notify::Nobody, |archive| Notify::Archive(archive.log.clone()));
        let place = self.current.place.clone();
        self.current.place.is_root = false;
        Subject { place, notify }
    }

    fn report(&mut self, outcome: Outcome) {
        let subject = self.subject();
        self.host.report(subject, outcome);
        // Reporting may have waited for another thread, and the next thing is a read.
        self.context.watch.at(Some(&self.current.place.name.path));
    }

    /// Reports the hard links that wait in the current archive.
    fn resolve_links(&mut self) {
        let Open { place, log, links, link_bytes, .. } = &mut self.current;
        if links.is_empty() {
            return;
        }
        self.host.finish_members();
        let lens: Vec<_> =
            self.context.options.algorithms.iter().map(|it| it.digest_len()).collect();
        for (outcome, (_, name)) in log.outcomes(links, &lens).into_iter().zip(links.drain(..)) {
            let subject =
                Subject { place: place.below(place.name.member(&name)), notify: Notify::Nobody };
            self.host.report(subject, outcome);
        }
        *link_bytes = 0;
    }
}

impl<'a, H: Host> Sink for Members<'a, '_, H> {
    type Stream = Streaming<'a>;

    fn enter(&mut self, name: &[u8]) -> bool {
        self.has_any = true;
        let archive = &self.current.place;
        let (place, from) =
            (archive.below(archive.name.member(name)), archive.name.as_bytes().len() + 1);
        let is_excluded =
            Glob::any_matches_below(&self.context.options.exclude, &place.name.path, from);
        self.context.watch.at(Some(&place.name.path));
        self.outer.push(std::mem::replace(&mut self.current, Open::new(place, name)));
        if is_excluded {
            self.report(Outcome::Skipped(Skip::Excluded));
        }
        !is_excluded
    }

    fn leave(&mut self) {
        self.resolve_links();
        if let Some(archive) = self.outer.pop() {
            self.current = archive;
        }
        if self.current.link_bytes > WAITING_LINKS {
            self.resolve_links();
        }
        self.context.watch.at(Some(&self.current.place.name.path));
    }

    fn small(&mut self, bytes: Arc<Vec<u8>>) {
        let subject = self.subject();
        self.host.hash(subject, Source::Memory(bytes, 0));
    }

    fn start(&mut self) -> Streaming<'a> {
        let digests = self.context.methods.iter().map(Method::start).collect();
        Streaming { context: self.context, digests, unhashed: Vec::new(), len: 0 }
    }

    fn finish(&mut self, Streaming { digests, unhashed, len, .. }: Streaming<'a>) {
        let digests = finish_all(self.context.methods, digests, &unhashed, len);
        self.report(match self.context.options.max_size {
            Some(max) if len > max => Outcome::Skipped(Skip::TooLarge),
            _ => Outcome::Hashed(Hashed { len, digests, is_unopened_archive: false }),
        });
    }

    fn hard_link(&mut self, target: &[u8]) {
        if let Some(archive) = self.outer.last_mut() {
            let link =
                (archive.place.name.member(target).as_bytes().to_vec(), self.current.name.clone());
            archive.link_bytes += link.0.len() + link.1.len() + 64;
            archive.links.push(link);
        }
    }

    fn special(&mut self) {
        self.report(Outcome::Skipped(Skip::Special));
    }

    fn unreadable(&mut self, error: io::Error) {
        // A large member that is cut off fails twice: as an archive, and as a file.
        if !std::mem::replace(&mut self.current.has_failed, true) {
            self.report(error.into());
        }
    }

    fn check(&mut self) -> io::Result<()> {
        self.context.check_stop()
    }
}

impl Context<'_> {
    fn check_stop(&self) -> io::Result<()> {
        if self.stop.load(Relaxed) { Err(io::Error::other("the scan was stopped")) } else { Ok(()) }
    }
}

/// The digests of a large member, under way.
pub(crate) struct Streaming<'a> {
    context: Context<'a>,
    digests: Vec<Running>,
    /// The bytes that do not yet fill a block.
    unhashed: Vec<u8>,
    len: u64,
}

impl io::Write for Streaming<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.context.check_stop()?;
        self.context.watch.add_bytes(bytes.len());
        self.len += bytes.len() as u64;
        self.unhashed.extend_from_slice(bytes);
        let blocks = self.unhashed.as_chunks::<BLOCK>().0;
        for (method, running) in self.context.methods.iter().zip(&mut self.digests) {
            method.feed([(running, blocks)].into_iter());
        }
        self.unhashed.drain(..blocks.len() * BLOCK);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
