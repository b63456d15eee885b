//! Syncs the file in the background while it is being written, so that the last sync is short.

use std::fs::File;
use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use digestmap_support::system::publish::sync_data;

/// Bytes between two syncs. A smaller index needs no thread.
const STEP: u64 = 16 << 20;

#[derive(Default)]
pub(crate) struct Writeback {
    written: u64,
    /// The syncing thread. It only waits for the disk, so it does not count towards `threads`.
    syncer: Option<(SyncSender<()>, JoinHandle<io::Result<()>>)>,
}

impl Writeback {
    pub fn wrote(&mut self, file: &File, len: u64) {
        self.written += len;
        if self.written < STEP {
            return;
        }
        self.written = 0;
        if self.syncer.is_none()
            && let Ok(file) = file.try_clone()
        {
            let (sender, wishes) = sync_channel(1);
            let thread = std::thread::Builder::new().stack_size(64 << 10);
            let thread = thread.spawn(move || wishes.iter().try_for_each(|()| sync_data(&file)));
            self.syncer = thread.ok().map(|thread| (sender, thread));
        }
        if let Some((sender, _)) = &self.syncer {
            let _ = sender.try_send(());
        }
    }

    /// The system reports a failed write to one sync only, so these syncs' errors count.
    pub fn finish(&mut self) -> io::Result<()> {
        let Some((sender, thread)) = self.syncer.take() else { return Ok(()) };
        drop(sender);
        thread.join().unwrap_or(Ok(()))
    }
}
