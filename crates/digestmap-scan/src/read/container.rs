//! An archive whose members are being hashed, on any number of threads.
//!
//! Each member holds on to its container until it is reported. Whichever thread lets go last reports
//! what can be known only then: the hard links, and whether the archive as a whole has failed.

use std::fs::File;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_channel::Sender;
use digestmap_support::system::{Status, files};
use digestmap_unpack::{Attributes, Level};

use super::member_links::Links;
use crate::finding::{Failure, Finding, Outcome, Place};

/// So many findings are sent at a time.
const AT_ONCE: usize = 250;

pub(crate) struct Container {
    place: Place,
    pub level: Arc<Level>,
    outer: Option<Arc<Container>>,
    /// The file that its members are read from, and that file's status when it was opened.
    file: Option<(Arc<File>, Status)>,
    state: Mutex<(Links, Option<io::Error>)>,
    sender: Sender<Vec<Finding>>,
}

impl Container {
    pub fn new(
        place: Place,
        level: Arc<Level>,
        outer: Option<Arc<Self>>,
        file: Option<(Arc<File>, Status)>,
        sender: Sender<Vec<Finding>>,
    ) -> Arc<Self> {
        Arc::new(Self { place, level, outer, file, state: Mutex::default(), sender })
    }

    fn state(&self) -> MutexGuard<'_, (Links, Option<io::Error>)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes what became of the member that has this `number`, for any hard link to it.
    pub fn log(&self, number: u64, member: &Place, outcome: &Outcome) {
        self.state().0.add_member(number, self.within(member), outcome);
    }

    /// Notes that the member with this `number` and `path` is a hard link.
    pub fn add_link(&self, number: u64, path: &[u8], attributes: Attributes, target: &[u8]) {
        let [path, target] = [path, target].map(|it| self.place.below(self.place.name.member(it)));
        self.state().0.add_link(number, self.within(&path), attributes, self.within(&target));
    }

    /// The path of `member` within this archive.
    fn within<'a>(&self, member: &'a Place) -> &'a [u8] {
        &member.name.as_bytes()[self.place.name.as_bytes().len() + "!/".len()..]
    }

    /// The archive cannot be read to its end.
    pub fn fail(&self, error: io::Error) {
        self.state().1 = Some(error);
    }

    pub fn forget_failure(&self) {
        self.state().1 = None;
    }

    /// Its members have been reported, so it cannot be tried again.
    fn change(&self) -> Option<io::Error> {
        let (file, before) = self.file.as_ref()?;
        match files::status(file) {
            Ok(now) if now == *before => None,
            Ok(_) => Some(io::Error::other("it changed while it was being unpacked")),
            Err(error) => Some(error),
        }
    }
}

impl Drop for Container {
    fn drop(&mut self) {
        if self.outer.as_ref().is_some_and(|outer| outer.level.is_in_bomb()) {
            return;
        }
        let ((links, failure), mut findings) = (std::mem::take(&mut *self.state()), Vec::new());
        let (bomb, place) = (self.level.bomb(), &self.place);
        let resolved = bomb.is_none().then(|| {
            links.resolve(|path, outcome| {
                findings.push(place.below(place.name.member(path)).found(outcome));
                if findings.len() == AT_ONCE {
                    let _ = self.sender.send(std::mem::take(&mut findings));
                }
            })
        });
        let failure = self.change().or(bomb).or(failure).or(resolved.and_then(Result::err));
        let failure = failure.map(|error| Failure { is_of_members: true, ..error.into() });
        findings.extend(failure.map(|failure| place.clone().found(Outcome::Unreadable(failure))));
        if !findings.is_empty() {
            let _ = self.sender.send(findings);
        }
    }
}
