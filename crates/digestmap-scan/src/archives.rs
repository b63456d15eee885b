//! Opens archives, and has their members hashed and opened in turn.
//!
//! A small file or member is read once, into memory, and is hashed in a lane and opened from there. A
//! large one that lies on a disk as it is gets a lane too, and is read again to be opened. A large one
//! that is being decompressed streams through the hash functions and the next decoder at once.
//!
//! When other threads run short of work, members go to them in batches. So a jar or a plain tar is
//! shared out by members, and in a compressed tar one thread decompresses while others hash.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use digestmap_support::system::Status;
use digestmap_unpack::{
    Attributes, Entry, Format, HEAD, Input, Level, Memory, Observed, Remark, Stored, Visitor,
    Walker, drain, reworded,
};

use crate::find::exclude::Glob;
use crate::finding::{Outcome, Place, Skip};
use crate::hasher::Hasher;
use crate::read::container::Container;
use crate::read::lane::{Notify, Subject};
use crate::read::relay::Feeder;
use crate::read::source::{Regular, Source};
use crate::task::{Context, Detached, Task};

/// A file or member of less than this many bytes is read into memory.
const SMALL: usize = 1 << 20;
/// A batch is full at about so many bytes, where each member counts `MEMBER_WEIGHT` more than it has.
const BATCH: u64 = 1 << 20;
const MEMBER_WEIGHT: u64 = 4 << 10;

/// Opens archives on one thread.
pub(crate) struct Opener<'a, 'h> {
    context: Context<'a>,
    pub hasher: &'h mut Hasher<'a>,
    memory: &'h Memory<'h>,
    temp_dir: &'h Path,
    /// The members that wait to go to another thread, and their weight.
    batch: (Vec<(Subject, Detached)>, u64),
}

/// A file or member that may be an archive.
struct Candidate {
    place: Place,
    outer: Option<Arc<Container>>,
    /// For a file that is read more than once: itself, and its status when it was opened.
    file: Option<(Arc<File>, Status)>,
}

impl Candidate {
    fn new(place: &Place, notify: &Notify) -> Self {
        let outer = if let Notify::Archive(outer, _) = notify { Some(outer.clone()) } else { None };
        Self { place: place.below(place.name.clone()), outer, file: None }
    }
}

impl<'a, 'h> Opener<'a, 'h> {
    pub fn new(
        context: Context<'a>,
        hasher: &'h mut Hasher<'a>,
        memory: &'h Memory<'h>,
        temp_dir: &'h Path,
    ) -> Self {
        Self { context, hasher, memory, temp_dir, batch: Default::default() }
    }

    /// Hashes and opens a file on a disk.
    pub fn file(&mut self, place: Place, mut file: Regular) {
        let mut candidate = Candidate::new(&place, &Notify::Nobody);
        let read = file.read_whole(SMALL).and_then(|whole| match whole {
            Some(bytes) => Ok((Stored::of_bytes(bytes), true)),
            None => file.share().map(|bytes| (bytes, false)),
        });
        let (bytes, is_whole) = match read {
            Ok(read) => read,
            Err(error) => return self.hasher.findings.push(place.found(error.into())),
        };
        let status = file.status;
        candidate.file = (!is_whole).then(|| (file.file.clone(), status));
        let source = if is_whole { Source::Stored(bytes.clone()) } else { Source::Regular(file) };
        self.hasher.hash_once(place, status, source);
        self.open_stored(candidate, bytes);
    }

    /// Hashes and opens the `members` that another thread has shared.
    pub fn members(&mut self, members: Vec<(Subject, Detached)>) {
        for (subject, bytes) in members {
            if self.context.check_stop().is_ok() && !subject.is_in_bomb() {
                self.detached(subject, bytes);
            }
        }
    }

    /// Hashes and opens what can be read only once.
    pub fn stream(&mut self, subject: Subject, input: &mut dyn Read) {
        match start_of(input, 0) {
            Ok(start) if start.len() < SMALL => {
                self.here_or_elsewhere(subject, Detached::Stored(Stored::of_bytes(start)))
            }
            Ok(start) => self.large_stream(subject, &start, input),
            Err(error) => self.fail(subject, error),
        }
    }

    fn here_or_elsewhere(&mut self, subject: Subject, bytes: Detached) {
        let (members, weight) = &mut self.batch;
        if members.is_empty() && !self.context.shared.queue.is_short() {
            return self.detached(subject, bytes);
        }
        *weight = weight.saturating_add(MEMBER_WEIGHT + subject.place.name.as_bytes().len() as u64);
        *weight = weight.saturating_add(match &bytes {
            Detached::Stored(bytes) => bytes.len(),
            Detached::Packed(packed) => packed.unpacked_len(),
        });
        members.push((subject, bytes));
        if *weight >= BATCH {
            self.share();
        }
    }

    /// Hands on the members that wait.
    pub fn share(&mut self) {
        if !self.batch.0.is_empty() {
            self.hasher.share_long_file();
            self.context.shared.queue.push([Task::Members(std::mem::take(&mut self.batch).0)]);
        }
    }

    fn detached(&mut self, subject: Subject, bytes: Detached) {
        self.context.watch.at(Some(&subject.place.name.path));
        let bytes = match bytes {
            Detached::Stored(bytes) if bytes.len() >= SMALL as u64 => Ok(bytes),
            Detached::Stored(bytes) => bytes.into_memory(),
            Detached::Packed(packed) => {
                let len = packed.unpacked_len();
                match packed.open(self.memory).and_then(|mut it| Ok((start_of(&mut it, len)?, it)))
                {
                    Ok((start, _)) if start.len() < SMALL => Ok(Stored::of_bytes(start)),
                    Ok((start, mut rest)) => return self.large_stream(subject, &start, &mut rest),
                    Err(error) => Err(error),
                }
            }
        };
        match bytes {
            Ok(bytes) => {
                let candidate = Candidate::new(&subject.place, &subject.notify);
                self.hasher.hash(subject, Source::Stored(bytes.clone()));
                self.open_stored(candidate, bytes);
            }
            Err(error) => self.fail(subject, error),
        }
    }

    fn large_stream(&mut self, subject: Subject, start: &[u8], rest: &mut dyn Read) {
        self.share();
        let context = self.context;
        let mut feeder = Feeder::new(context.methods);
        let mut input = Observed::new(start.chain(rest), |bytes| {
            context.watch.add_bytes(bytes.len());
            let queue = &context.shared.queue;
            if let Some(relay) = feeder.add(bytes, queue.is_short()) {
                queue.push([Task::Relay(relay)]);
            }
            context.check_stop()
        });
        let (candidate, memory) = (Candidate::new(&subject.place, &subject.notify), self.memory);
        let container = self.open(candidate, |walker| {
            let _start = memory.hold(start.len() as u64)?;
            walker.stream(Format::of(&start[..HEAD]), &mut input)
        });
        if let Err(error) = drain(&mut BufReader::with_capacity(64 << 10, input)) {
            // A member that is cut off fails twice: as an archive, and as a file.
            container.inspect(|container| container.forget_failure());
            return self.fail(subject, error);
        }
        let hashed = feeder.finish(subject.attributes);
        let is_too_large = context.options.max_size.is_some_and(|max| hashed.len > max);
        let outcome =
            if is_too_large { Outcome::Skipped(Skip::TooLarge) } else { Outcome::Hashed(hashed) };
        self.hasher.report(subject, outcome);
    }

    fn open_stored(&mut self, candidate: Candidate, bytes: Stored) {
        let memory = self.memory;
        self.open(candidate, |walker| {
            let _in_memory = memory.hold(bytes.len().min(SMALL as u64))?;
            let format = Format::of(&bytes.window(0, HEAD)?);
            walker.stored(format, bytes)
        });
    }

    /// Has `walk` find the members of `candidate`, if it has any.
    fn open(
        &mut self,
        candidate: Candidate,
        walk: impl FnOnce(&mut Walker<'_, Members<'_, 'a, 'h>>) -> io::Result<bool>,
    ) -> Option<Arc<Container>> {
        let (memory, temp_dir) = (self.memory, self.temp_dir);
        let outer = candidate.outer.as_ref().map(|outer| outer.level.clone());
        let level = &Level::new(memory.limits(), outer);
        self.context.watch.at(Some(&candidate.place.name.path));
        let mut members = Members { opener: self, candidate, level, container: None, count: 0 };
        if let Err(error) = walk(&mut Walker { visitor: &mut members, level, memory, temp_dir }) {
            members.container().fail(reworded(error));
        }
        members.container
    }

    /// Reports a member that cannot be read. In a bomb every read fails, and the bomb alone is reported.
    fn fail(&mut self, subject: Subject, error: io::Error) {
        if !subject.is_in_bomb() {
            self.hasher.report(subject, reworded(error).into());
        }
    }
}

/// The first `SMALL` bytes of `input`, which is likely to have `len`.
fn start_of(input: &mut dyn Read, len: u64) -> io::Result<Vec<u8>> {
    let mut start = Vec::with_capacity((len.min(SMALL as u64) as usize + 32).max(16 << 10));
    input.take(SMALL as u64).read_to_end(&mut start).map(|_| start)
}

/// Takes the members of one archive.
struct Members<'o, 'a, 'h> {
    opener: &'o mut Opener<'a, 'h>,
    candidate: Candidate,
    level: &'o Arc<Level>,
    /// This is made when the file turns out to be an archive.
    container: Option<Arc<Container>>,
    count: u64,
}

impl Members<'_, '_, '_> {
    fn container(&mut self) -> Arc<Container> {
        let Self { opener, candidate: Candidate { place, outer, file }, level, container, .. } =
            self;
        let sender = &opener.hasher.sender;
        let new = || {
            Container::new(
                place.clone(),
                (*level).clone(),
                outer.take(),
                file.take(),
                sender.clone(),
            )
        };
        container.get_or_insert_with(new).clone()
    }
}

impl Visitor for Members<'_, '_, '_> {
    type Error = io::Error;

    fn member(
        &mut self,
        path: Option<&[u8]>,
        attributes: Attributes,
        entry: Entry<'_>,
    ) -> io::Result<()> {
        let (context, container) = (self.opener.context, self.container());
        context.check_stop()?;
        let archive = &self.candidate.place;
        let path = path.unwrap_or_else(|| without_suffix(archive.name.as_bytes()));
        let place = archive.below(archive.name.member(path));
        let from = archive.name.as_bytes().len() + 1;
        let is_excluded = Glob::any_matches_below(&context.options.exclude, &place.name.path, from);
        context.watch.at(Some(&place.name.path));
        self.count += 1;
        if let (Entry::HardLink(target), false) = (&entry, is_excluded) {
            container.add_link(self.count, path, attributes, target);
            return Ok(());
        }
        let (opener, subject) = (
            &mut *self.opener,
            Subject { place, notify: Notify::Archive(container, self.count), attributes },
        );
        match entry {
            _ if is_excluded => opener.hasher.report(subject, Outcome::Skipped(Skip::Excluded)),
            Entry::Special | Entry::HardLink(_) => {
                opener.hasher.report(subject, Outcome::Skipped(Skip::Special))
            }
            Entry::Unreadable(error) => opener.fail(subject, error),
            Entry::File(Input::Stream(input)) => opener.stream(subject, input),
            Entry::File(Input::Stored(it)) => {
                opener.here_or_elsewhere(subject, Detached::Stored(it))
            }
            Entry::File(Input::Packed(it)) => {
                opener.here_or_elsewhere(subject, Detached::Packed(it))
            }
        }
        // Reporting may have waited for another thread, and the next thing is a read.
        context.watch.at(Some(&archive.name.path));
        Ok(())
    }

    fn remark(&mut self, remark: Remark) -> io::Result<()> {
        let kind = match remark {
            Remark::Unclosed { is_compressed: false } => return Err(digestmap_unpack::unclosed()),
            Remark::Unclosed { .. } | Remark::Beside(_) | Remark::Trailing => return Ok(()),
            Remark::Unopened(kind) => kind,
            Remark::Fragment => "fragment of a zip archive",
        };
        let subject = Subject::new(self.candidate.place.clone());
        self.opener.hasher.report(subject, Outcome::Unsupported(kind));
        Ok(())
    }
}

/// The name of what is in the compressed file at `path`: `a.log` for `logs/a.log.gz`.
fn without_suffix(path: &[u8]) -> &[u8] {
    let name = path
        .rsplit(|&byte| byte == b'/' || byte == std::path::MAIN_SEPARATOR as u8)
        .next()
        .unwrap_or(path);
    let suffixes = [&b".gz"[..], b".bz2", b".xz", b".zst", b".lz4", b".lzma", b".lz"];
    suffixes
        .iter()
        .find_map(|suffix| name.strip_suffix(*suffix).filter(|rest| !rest.is_empty()))
        .unwrap_or(name)
}
