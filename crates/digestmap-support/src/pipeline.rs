//! Parallel work on a stream of jobs, with results in order and a bounded number in flight.
//!
//! The calling thread *feeds* jobs in, any thread *works* on them, and the calling thread *drains*
//! the finished jobs in their original order. Rayon's parallel iterators do not serve here: over a
//! stream they neither keep the order nor bound the memory that waiting results take.

use std::collections::VecDeque;

use crossbeam_channel::{Receiver, Sender, bounded, select_biased, unbounded};

/// Jobs in flight per thread: enough to keep the others busy while the caller's thread reads
/// input or consumes a result.
pub const JOBS_PER_THREAD: usize = 3;

type Task = Box<dyn FnOnce() + Send>;

/// A pipeline's other threads. The calling thread alone feeds and drains, so the others tend to
/// wait for it, and it can give them side tasks.
#[derive(Default)]
pub struct Workers(Option<Sender<Task>>);

impl Workers {
    /// Has a worker do `task` before its next job. Returns `None` if there are no workers.
    pub fn hand_off<T: Send + 'static>(
        &self,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> Option<Awaited<T>> {
        // `Builder::insert` comes here for every key, with no workers, and must not pay for a channel.
        let workers = self.0.as_ref()?;
        let (done, result) = bounded(1);
        workers.send(Box::new(move || drop(done.send(task())))).ok()?;
        Some(Awaited(result))
    }
}

/// The result of a task that was handed off.
pub struct Awaited<T>(Receiver<T>);

impl<T> Awaited<T> {
    /// Returns `None` if the pipeline ended before a worker got to the task.
    pub fn wait(self) -> Option<T> {
        self.0.recv().ok()
    }
}

/// Runs `feed` on this thread. Each job that it submits goes through `work`, on any of `threads`
/// threads (this one included), and then through `drain`, on this thread and in order.
///
/// Each thread has a scratch `S`. Jobs are reused, so their buffers are allocated once. The first
/// error in job order is returned.
pub fn run<J: Default + Send, S: Default, E>(
    threads: usize,
    work: impl Fn(&mut S, &mut J) + Sync,
    mut drain: impl FnMut(&mut J, &Workers) -> Result<(), E>,
    feed: impl FnOnce(&mut Feed<'_, J, E>) -> Result<(), E>,
) -> Result<(), E> {
    std::thread::scope(|scope| {
        let (queue, waiting) = unbounded::<(J, Sender<J>)>();
        let (workers, tasks) = unbounded::<Task>();
        for _ in 1..threads {
            let (waiting, tasks, work) = (waiting.clone(), tasks.clone(), &work);
            // If the system refuses a thread, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                let mut scratch = S::default();
                loop {
                    select_biased! {
                        recv(tasks) -> task => {
                            let Ok(task) = task else { break };
                            task();
                        }
                        recv(waiting) -> job => {
                            let Ok((mut job, done)) = job else { break };
                            work(&mut scratch, &mut job);
                            let _ = done.send(job);
                        }
                    }
                }
            });
        }
        // If every thread was refused, nothing receives tasks, and handing one off fails.
        drop(tasks);
        let workers = Workers((threads > 1).then_some(workers));
        let mut scratch = S::default();
        let mut pipeline = Feed {
            queue,
            waiting,
            in_flight: VecDeque::new(),
            window: if threads > 1 { threads * JOBS_PER_THREAD } else { 1 },
            spare: Vec::new(),
            work: &mut |job| work(&mut scratch, job),
            drain: &mut |job| drain(job, &workers),
        };
        let fed = feed(&mut pipeline);
        pipeline.flush().and(fed)
    })
}

/// Where jobs enter a pipeline.
pub struct Feed<'a, J, E> {
    queue: Sender<(J, Sender<J>)>,
    waiting: Receiver<(J, Sender<J>)>,
    in_flight: VecDeque<Receiver<J>>,
    window: usize,
    spare: Vec<J>,
    work: &'a mut dyn FnMut(&mut J),
    drain: &'a mut dyn FnMut(&mut J) -> Result<(), E>,
}

impl<J: Default, E> Feed<'_, J, E> {
    /// A job to fill in. It may still hold what its last use left.
    pub fn job(&mut self) -> J {
        self.spare.pop().unwrap_or_default()
    }

    /// Lets twice as many jobs be in flight, for a `drain` that now and then takes long.
    pub fn widen(&mut self) {
        if self.window > 1 {
            self.window *= 2;
        }
    }

    /// Queues `job`, and drains older ones while too many are in flight.
    pub fn submit(&mut self, job: J) -> Result<(), E> {
        let (done, result) = bounded(1);
        // `self.waiting` keeps the queue open, so sending cannot fail.
        let _ = self.queue.send((job, done));
        self.in_flight.push_back(result);
        self.drain_to(self.window - 1)
    }

    /// Drains every job submitted so far.
    pub fn flush(&mut self) -> Result<(), E> {
        self.drain_to(0)
    }

    fn drain_to(&mut self, in_flight: usize) -> Result<(), E> {
        while self.in_flight.len() > in_flight
            && let Some(oldest) = self.in_flight.pop_front()
        {
            while oldest.is_empty()
                && let Ok((mut job, done)) = self.waiting.try_recv()
            {
                (self.work)(&mut job);
                let _ = done.send(job);
            }
            let mut job = oldest.recv().expect("a worker thread panicked");
            // Nothing is drained after a failure.
            (self.drain)(&mut job).inspect_err(|_| self.in_flight.clear())?;
            self.spare.push(job);
        }
        Ok(())
    }
}

/// Applies `f` to each item on a thread of its own, and returns the results in order.
pub fn side_by_side<T: Sync, R: Send>(items: &[T], f: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let mut results = Vec::with_capacity(items.len());
    let Ok(()) = run::<(usize, Option<R>), (), std::convert::Infallible>(
        items.len(),
        |(), (i, result)| *result = Some(f(&items[*i])),
        |(_, result), _| {
            results.extend(result.take());
            Ok(())
        },
        |feed| (0..items.len()).try_for_each(|i| feed.submit((i, None))),
    );
    results
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Squares 0..1000, failing in `feed` or in `drain` at the given numbers.
    fn squares(threads: usize, feed_fails: u64, drain_fails: u64) -> (Vec<u64>, Result<(), u64>) {
        let mut drained = Vec::new();
        let result = run(
            threads,
            |(): &mut (), job: &mut (u64, u64)| job.1 = job.0 * job.0,
            |job, _| {
                drained.push(job.1);
                if job.0 == drain_fails { Err(job.0) } else { Ok(()) }
            },
            |feed| {
                (0..1000)
                    .try_for_each(|i| if i == feed_fails { Err(i) } else { feed.submit((i, 0)) })
            },
        );
        (drained, result)
    }

    #[test]
    fn results_and_errors_come_in_job_order() {
        let first = |count: u64| (0..count).map(|i| i * i).collect::<Vec<_>>();
        for threads in [0, 1, 2, 7] {
            assert_eq!(squares(threads, 5000, 5000), (first(1000), Ok(())));
            assert_eq!(squares(threads, 500, 5000), (first(500), Err(500)));
            assert_eq!(squares(threads, 500, 498), (first(499), Err(498)));
        }
    }

    #[test]
    fn a_task_goes_to_another_thread_if_there_is_one() {
        let here = std::thread::current().id();
        for threads in [1, 2] {
            let (mut doer, mut late) = (None, Vec::new());
            let drain = |_: &mut (), workers: &Workers| {
                doer = workers.hand_off(|| std::thread::current().id()).and_then(Awaited::wait);
                late.extend((0..100).filter_map(|i| workers.hand_off(move || i)));
                Ok::<_, ()>(())
            };
            run(threads, |(): &mut (), ()| {}, drain, |feed| feed.submit(())).unwrap();
            assert_eq!(doer.map(|id| id != here), (threads > 1).then_some(true));
            // Waiting after the pipeline has ended must not hang.
            for (i, task) in late.into_iter().enumerate() {
                assert!(task.wait().is_none_or(|done| done == i));
            }
        }
    }

    #[test]
    fn side_by_side_keeps_order() {
        assert_eq!(side_by_side(&[1, 2, 3], |n| n * 10), [10, 20, 30]);
    }
}
