//! One thread of a scan. It takes tasks while it has a free lane, and otherwise hashes.

use std::io::{self, Seek};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use digestmap_unpack::nested::{Sink, Unpacker};
use digestmap_unpack::spool::Seekable;

use crate::find::hard_links::{Claim, HardLinks};
use crate::find::walk::{self, Entry, Visited};
use crate::finding::{Finding, Outcome, Place};
use crate::queue::Queue;
use crate::read::lane::{Lane, Lanes, Notify, Subject};
use crate::read::members::{Context, Host, Members};
use crate::read::source::{Regular, Source};

/// Findings that a thread collects before it wakes the one that gathers them.
pub(crate) const HANDFUL: usize = 250;
/// How long a finding waits for others to join it, here and again where they are gathered.
pub(crate) const LINGER: Duration = Duration::from_millis(50);

pub(crate) enum Task {
    Visit(Entry),
    /// A file that another thread has begun.
    Resume(Box<Lane>),
}

/// What the threads of a scan share.
pub(crate) struct Shared {
    pub queue: Queue<Task>,
    pub hard_links: HardLinks,
    /// The most files that one thread hashes at once.
    pub width: usize,
}

pub(crate) struct Worker<'a> {
    context: Context<'a>,
    shared: &'a Shared,
    lanes: Lanes<'a>,
    findings: Vec<Finding>,
    sender: Sender<Vec<Finding>>,
    last_sent: Instant,
}

/// However one thread ends, even by a panic, none is left waiting for it.
impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.shared.queue.close();
    }
}

impl<'a> Worker<'a> {
    /// Works until no thread has anything left to do, or the scan is stopped.
    pub fn run(context: Context<'a>, shared: &'a Shared, sender: Sender<Vec<Finding>>) {
        let (queue, lanes) =
            (&shared.queue, Lanes::new(context.methods, context.options, context.watch));
        queue.join();
        let mut this = Self {
            context,
            shared,
            lanes,
            findings: Vec::new(),
            sender,
            last_sent: Instant::now(),
        };
        while !context.stop.load(Relaxed) {
            let mut task =
                if this.lanes.busy.len() < shared.width { queue.try_pop() } else { None };
            let is_idle = task.is_none() && this.lanes.busy.is_empty();
            this.pass_on(is_idle);
            if is_idle {
                context.watch.at(None);
                let Some(next) = queue.pop() else { return };
                task = Some(next);
            }
            match task {
                Some(Task::Resume(lane)) => this.lanes.busy.push(*lane),
                Some(Task::Visit(entry)) => this.visit(entry),
                None => {
                    this.lanes.step();
                    // A few large files are hashed sooner by a thread each than by a lane each.
                    if this.lanes.busy.len() > 1 && queue.is_wanting() {
                        queue.push(this.lanes.busy.pop().map(|lane| Task::Resume(Box::new(lane))));
                        this.lanes.step();
                    }
                }
            }
        }
    }

    fn visit(&mut self, entry: Entry) {
        self.context.watch.at(Some(&entry.place.name.path));
        match walk::visit(entry, self.context.options) {
            Visited::File(place, file) => self.file(place, file),
            Visited::Stream(place, mut stream) if self.context.options.archives => {
                self.unpack(place, |unpacker, name| unpacker.stream(name, &mut stream));
            }
            Visited::Stream(place, stream) => {
                self.hash(
                    Subject { place, notify: Notify::Nobody },
                    Source::Stream(Box::new(stream)),
                );
            }
            Visited::Folder(place, entries) => {
                self.findings.extend(place.is_root.then(|| place.found(Outcome::Folder)));
                self.shared.queue.push(entries.into_iter().map(Task::Visit));
            }
            Visited::Ended(place, outcome) => self.findings.push(place.found(outcome)),
        }
    }

    fn file(&mut self, place: Place, mut file: Regular) {
        if self.context.options.archives
            && let Err(error) = self.members_of(&place, &mut file)
        {
            return self.findings.push(place.found(error.into()));
        }
        let notify =
            if file.status.links > 1 { Notify::HardLinks(file.status) } else { Notify::Nobody };
        match self.shared.hard_links.claim(file.status, place) {
            Claim::Read(place) => self.hash(Subject { place, notify }, Source::Regular(file)),
            Claim::Known(place, outcome) => self.findings.push(place.found(outcome)),
            Claim::Waiting => {}
        }
    }

    /// Hashes the members of `file`, if it is an archive, and leaves it ready to be read itself.
    fn members_of(&mut self, place: &Place, file: &mut Regular) -> io::Result<()> {
        let bytes = Seekable::of_file(file.file.try_clone()?)?;
        let has_members = self.unpack(place.below(place.name.clone()), |unpacker, name| {
            unpacker.members_of(name, bytes)
        });
        // Its members have been reported, so it cannot be tried again.
        if has_members && file.has_changed()? {
            return Err(io::Error::other("it changed while it was being unpacked"));
        }
        file.file.rewind()
    }

    /// Has `read` unpack the file at `place`, and returns whether that found any member.
    fn unpack(
        &mut self,
        place: Place,
        read: impl FnOnce(&mut Unpacker<'_, Members<'a, '_, Self>>, &[u8]),
    ) -> bool {
        let (context, name, temp_dir) = (self.context, place.name.clone(), std::env::temp_dir());
        let mut members = Members::new(context, self, place);
        read(
            &mut Unpacker::new(&mut members, context.options.archive_limits, &temp_dir),
            name.as_bytes(),
        );
        members.leave();
        members.has_any
    }

    /// Turns the lanes that have ended into findings, and sends the findings if it is time.
    fn pass_on(&mut self, is_urgent: bool) {
        for (Subject { place, notify }, outcome) in self.lanes.done.drain(..) {
            match notify {
                Notify::Nobody => {}
                Notify::Archive(log) => log.add(place.name.as_bytes(), &outcome),
                Notify::HardLinks(status) => {
                    let others = self.shared.hard_links.finish(status, &outcome).into_iter();
                    self.findings.extend(others.map(|place| place.found(outcome.clone())));
                }
            }
            self.findings.push(place.found(outcome));
        }
        if !self.findings.is_empty()
            && (is_urgent || self.findings.len() >= HANDFUL || self.last_sent.elapsed() > LINGER)
        {
            self.context.watch.at(None);
            let _ = self.sender.send(std::mem::take(&mut self.findings));
            self.last_sent = Instant::now();
        }
    }

    fn step_while(&mut self, condition: impl Fn(&[Lane]) -> bool) {
        while condition(&self.lanes.busy) && !self.context.stop.load(Relaxed) {
            self.lanes.step();
        }
        self.pass_on(false);
    }
}

impl Host for Worker<'_> {
    fn hash(&mut self, subject: Subject, source: Source) {
        let width = self.shared.width;
        self.step_while(|busy| busy.len() >= width);
        // No lane is free only if the scan has been stopped.
        if self.lanes.busy.len() < width {
            self.lanes.start(subject, source);
        }
    }

    fn report(&mut self, subject: Subject, outcome: Outcome) {
        self.lanes.done.push((subject, outcome));
        self.pass_on(false);
    }

    fn finish_members(&mut self) {
        self.step_while(|busy| busy.iter().any(Lane::is_member));
    }
}
