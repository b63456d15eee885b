//! Work that a pipeline's own thread hands to its workers on the side, so that no further thread
//! is needed. That thread alone reads and drains, and so is the one that the others wait for.

use std::cell::RefCell;

use crossbeam_channel::{Receiver, Sender, bounded};

pub(crate) type Chore = Box<dyn FnOnce() + Send>;

thread_local! {
    /// To the workers of the innermost pipeline that this thread runs.
    static WORKERS: RefCell<Option<Sender<Chore>>> = const { RefCell::new(None) };
}

/// While this lives, the thread's chores go to the workers that it was made with.
pub(crate) struct Route(Option<Sender<Chore>>);

impl Route {
    pub fn to(workers: Option<Sender<Chore>>) -> Self {
        Self(WORKERS.replace(workers))
    }
}

impl Drop for Route {
    fn drop(&mut self) {
        WORKERS.set(self.0.take());
    }
}

/// The result of a chore.
pub struct Awaited<T>(Receiver<T>);

impl<T> Awaited<T> {
    /// `None` if the pipeline ended before it got to the chore.
    pub fn wait(self) -> Option<T> {
        self.0.recv().ok()
    }
}

/// Has a worker do `chore` before its next job. `None` if this thread has no workers.
pub fn hand_off<T: Send + 'static>(
    chore: impl FnOnce() -> T + Send + 'static,
) -> Option<Awaited<T>> {
    let workers = WORKERS.with_borrow(Clone::clone)?;
    let (done, result) = bounded(1);
    workers.send(Box::new(move || drop(done.send(chore())))).ok()?;
    Some(Awaited(result))
}

#[cfg(test)]
mod tests {
    use std::thread::{ThreadId, current};

    use super::*;
    use crate::pipeline;

    fn within(threads: usize, f: impl FnOnce()) {
        let feed = |_: &mut pipeline::Feed<'_, (), ()>| {
            f();
            Ok(())
        };
        pipeline::run(threads, |(): &mut (), ()| {}, |()| Ok(()), feed).unwrap();
    }

    fn doer() -> Option<ThreadId> {
        hand_off(|| current().id()).map(|chore| chore.wait().unwrap())
    }

    #[test]
    fn a_chore_goes_to_a_worker_of_the_innermost_pipeline() {
        within(2, || {
            let outer = doer().unwrap();
            assert_ne!(outer, current().id());
            within(2, || assert_ne!(doer().unwrap(), outer));
            within(1, || assert_eq!(doer(), None));
            assert_eq!(doer(), Some(outer));
        });
        assert_eq!(doer(), None);
    }

    #[test]
    fn a_chore_can_be_awaited_after_its_pipeline() {
        let mut chores = Vec::new();
        within(2, || chores.extend((0..100).map(|i| hand_off(move || i).unwrap())));
        for (i, chore) in chores.into_iter().enumerate() {
            assert!(chore.wait().is_none_or(|done| done == i));
        }
    }
}
