//! One thread of a scan. It takes tasks while it has a free lane, and otherwise hashes.

use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::Sender;
use digestmap_unpack::{LargeTurn, Limits, Memory};

use crate::archives::Opener;
use crate::find::walk::{self, Entry, Visited};
use crate::finding::{Finding, Outcome};
use crate::hasher::Hasher;
use crate::queue::Queue;
use crate::read::lane::Subject;
use crate::read::source::Source;
use crate::task::{Context, Task};

/// However one thread ends, even by a panic, none is left waiting for it.
struct Closing<'a>(&'a Queue<Task>);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Works until no thread has anything left to do, or the scan is stopped.
pub(crate) fn work(context: Context<'_>, sender: Sender<Vec<Finding>>) {
    let Context { shared, watch, options, .. } = context;
    let (queue, _closing) = (&shared.queue, Closing(&shared.queue));
    // Waiting for the turn is no stalled read.
    let turn = LargeTurn { lock: &shared.large_turn, before_waiting: &|| watch.at(None) };
    let memory = Memory::new(Limits::for_scan(options.archive_limits), Some(turn));
    let (mut hasher, temp_dir) = (Hasher::new(context, sender), std::env::temp_dir());
    queue.join();
    while !context.stop.load(Relaxed) {
        let lanes = &hasher.lanes.busy;
        let mut task = match lanes.iter().any(|lane| lane.is_urgent) {
            _ if lanes.len() >= shared.width => None,
            true => queue.try_pop_urgent(),
            false => queue.try_pop(),
        };
        let is_idle = task.is_none() && lanes.is_empty();
        hasher.pass_on(is_idle);
        if is_idle {
            watch.at(None);
            let Some(next) = queue.pop() else { return };
            task = Some(next);
        }
        let mut opener = Opener::new(context, &mut hasher, &memory, &temp_dir);
        match task {
            Some(Task::Resume(lane)) => opener.hasher.lanes.busy.push(*lane),
            Some(Task::Visit(entry)) => visit(context, entry, &mut opener),
            Some(Task::Members(members)) => opener.members(members),
            Some(Task::Relay(relay)) => relay.help(context.methods),
            None => {
                let lanes = &mut opener.hasher.lanes;
                lanes.step();
                // A few large files are hashed sooner by a thread each than by a lane each.
                if lanes.busy.len() > 1 && queue.is_wanting() {
                    queue.push(lanes.busy.pop().map(|lane| Task::Resume(Box::new(lane))));
                    lanes.step();
                }
            }
        }
        opener.share();
    }
}

fn visit(context: Context<'_>, entry: Entry, opener: &mut Opener<'_, '_>) {
    let (opens_archives, hasher) = (context.options.archives, &mut *opener.hasher);
    context.watch.at(Some(&entry.place.name.path));
    match walk::visit(entry, context.options) {
        Visited::File(place, file) if opens_archives => opener.file(place, file),
        Visited::File(place, file) => hasher.hash_once(place, file.status, Source::Regular(file)),
        Visited::Stream(place, mut stream) => match Subject::new(place) {
            subject if opens_archives => opener.stream(subject, &mut stream),
            subject => hasher.hash(subject, Source::Stream(stream)),
        },
        Visited::Folder(place, entries) => {
            hasher.findings.extend(place.is_root.then(|| place.found(Outcome::Folder)));
            context.shared.queue.push(entries.into_iter().map(Task::Visit));
        }
        Visited::Ended(place, outcome) => hasher.findings.push(place.found(outcome)),
    }
}
