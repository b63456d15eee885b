//! Remembers the digests of files that have several names, so that each is read once.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use digestmap_support::system::Status;

use crate::finding::{Outcome, Place};

/// The most files to remember. A file is forgotten when all its names have been seen, but some names
/// may lie outside the scan.
const MOST: usize = 50_000;

#[derive(Default)]
pub(crate) struct HardLinks(Mutex<Remembered>);

#[derive(Default)]
struct Remembered {
    /// The key has the file's times, so a file that has changed since is not taken for the same.
    files: HashMap<Status, Linked>,
    /// Shorter files are not remembered. This grows whenever the table is full.
    least_len: u64,
}

struct Linked {
    names_seen: u64,
    /// `None` while the file is being read.
    outcome: Option<Outcome>,
    waiting: Vec<Place>,
}

/// What to do with one name of a file.
pub(crate) enum Claim {
    /// Read the file, and then call [`HardLinks::finish`].
    Read(Place),
    /// The file has been read already.
    Known(Place, Outcome),
    /// The file is being read, and whoever finishes it reports this name too.
    Waiting,
}

impl HardLinks {
    pub fn claim(&self, status: Status, place: Place) -> Claim {
        if status.links < 2 {
            return Claim::Read(place);
        }
        let Remembered { files, least_len } =
            &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(file) = files.get_mut(&status) else {
            if files.len() >= MOST {
                *least_len = least_len.saturating_mul(2).max(4096);
                files.retain(|status, file| status.len >= *least_len || file.outcome.is_none());
            }
            if status.len >= *least_len {
                files.insert(status, Linked { names_seen: 1, outcome: None, waiting: Vec::new() });
            }
            return Claim::Read(place);
        };
        file.names_seen += 1;
        let Some(outcome) = file.outcome.clone() else {
            file.waiting.push(place);
            return Claim::Waiting;
        };
        if file.names_seen >= status.links {
            files.remove(&status);
        }
        Claim::Known(place, outcome)
    }

    /// Records the outcome of the file that was claimed with `status`, and returns its waiting names.
    pub fn finish(&self, status: Status, outcome: &Outcome) -> Vec<Place> {
        let files = &mut self.0.lock().unwrap_or_else(PoisonError::into_inner).files;
        let Some(file) = files.get_mut(&status) else { return Vec::new() };
        let waiting = std::mem::take(&mut file.waiting);
        file.outcome = Some(outcome.clone());
        if file.names_seen >= status.links {
            files.remove(&status);
        }
        waiting
    }
}
