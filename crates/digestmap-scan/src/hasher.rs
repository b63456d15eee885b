//! One thread's lanes, and the findings that it has yet to send.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use digestmap_support::system::Status;

use crate::find::hard_links::Claim;
use crate::finding::{Finding, Outcome, Place};
use crate::read::lane::{Lanes, Notify, Subject};
use crate::read::source::Source;
use crate::task::{Context, Task};

/// Findings that a thread collects before it wakes the one that gathers them.
pub(crate) const HANDFUL: usize = 250;
/// How long a finding waits for others to join it, here and again where they are gathered.
pub(crate) const LINGER: Duration = Duration::from_millis(50);
/// With so many bytes left, a file takes noticeably longer in one lane of many than on its own.
const LONG: u64 = 16 << 20;

pub(crate) struct Hasher<'a> {
    context: Context<'a>,
    pub lanes: Lanes<'a>,
    pub findings: Vec<Finding>,
    pub sender: Sender<Vec<Finding>>,
    last_sent: Instant,
}

impl<'a> Hasher<'a> {
    pub fn new(context: Context<'a>, sender: Sender<Vec<Finding>>) -> Self {
        let lanes = Lanes::new(context.methods, context.options, context.watch);
        Self { context, lanes, findings: Vec::new(), sender, last_sent: Instant::now() }
    }

    /// Hashes `source` in a lane, and reports it in time.
    pub fn hash(&mut self, subject: Subject, source: Source) {
        let Context { shared, stop, .. } = self.context;
        while self.lanes.busy.len() >= shared.width {
            if stop.load(Relaxed) {
                return;
            }
            self.lanes.step();
        }
        self.lanes.start(subject, source);
        self.pass_on(false);
    }

    /// As [`hash`](Self::hash), for a file that may have been hashed under another name.
    pub fn hash_once(&mut self, place: Place, status: Status, source: Source) {
        let notify = if status.links > 1 { Notify::HardLinks(status) } else { Notify::Nobody };
        match self.context.shared.hard_links.claim(status, place) {
            Claim::Read(place) => {
                self.hash(Subject { place, notify, attributes: status.attributes }, source)
            }
            Claim::Known(place, outcome) => self.findings.push(place.found(outcome)),
            Claim::Waiting => {}
        }
    }

    /// Reports an outcome that is known.
    pub fn report(&mut self, subject: Subject, outcome: Outcome) {
        self.lanes.done.push((subject, outcome));
        self.pass_on(false);
    }

    /// Gives a long file to another thread, which does nothing else until it is hashed. One file's
    /// digest cannot be shared out, so a large archive's own digest would otherwise come last.
    pub fn share_long_file(&mut self) {
        if let Some(at) = self.lanes.busy.iter().position(|lane| lane.left() > LONG) {
            let mut lane = Box::new(self.lanes.busy.swap_remove(at));
            lane.is_urgent = true;
            self.context.shared.queue.push_urgent(Task::Resume(lane));
        }
    }

    /// Turns the lanes that have ended into findings, and sends the findings if it is time.
    pub fn pass_on(&mut self, is_due: bool) {
        for (Subject { place, notify, .. }, outcome) in self.lanes.done.drain(..) {
            match notify {
                Notify::Nobody => {}
                Notify::Archive(archive, number) => archive.log(number, &place, &outcome),
                Notify::HardLinks(status) => {
                    let others =
                        self.context.shared.hard_links.finish(status, &outcome).into_iter();
                    self.findings.extend(others.map(|place| place.found(outcome.clone())));
                }
            }
            self.findings.push(place.found(outcome));
        }
        if !self.findings.is_empty()
            && (is_due || self.findings.len() >= HANDFUL || self.last_sent.elapsed() > LINGER)
        {
            self.context.watch.at(None);
            let _ = self.sender.send(std::mem::take(&mut self.findings));
            self.last_sent = Instant::now();
        }
    }
}
