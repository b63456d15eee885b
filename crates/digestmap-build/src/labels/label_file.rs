//! Distinct labels on disk, in byte order.

use std::io::Write;
use std::path::Path;

use crate::Error;
use crate::labels::label_run::LabelRun;
use crate::labels::stream::{Cursor, write_label};
use crate::temp_file::{IO_BUFFER, TempFile};

/// The file notes where each group of this many labels starts.
const GROUP: u64 = 16;

pub(crate) struct LabelFile {
    labels: TempFile,
    /// The offset of each group in `labels`, in 8 bytes.
    groups: TempFile,
    /// The number of labels.
    pub len: u64,
    pub bytes: u64,
    /// Whether the first label is the empty one.
    pub has_blank: bool,
}

impl LabelFile {
    /// Stores the labels that `fill` passes, in byte order, to its argument. That returns the rank
    /// of each label, which for a repeat is that of the one before.
    pub(super) fn new(
        folder: &Path,
        fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<u64, Error>) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let (labels, groups) = (TempFile::new(folder)?, TempFile::new(folder)?);
        let (mut len, mut bytes, mut previous) = (0, 0_u64, Vec::new());
        let (mut labels_out, mut groups_out) =
            (labels.writer(0, IO_BUFFER), groups.writer(0, IO_BUFFER));
        let mut has_blank = false;
        fill(&mut |label| {
            has_blank |= label.is_empty();
            if len == 0 || label != previous {
                if len % GROUP == 0 {
                    groups.checked(groups_out.write_all(&bytes.to_le_bytes()))?;
                }
                bytes += labels.checked(write_label(&mut labels_out, label))?;
                len += 1;
                label.clone_into(&mut previous);
            }
            Ok(len - 1)
        })?;
        labels.checked(labels_out.flush().and_then(|()| groups_out.flush()))?;
        drop((labels_out, groups_out));
        Ok(Self { labels, groups, len, bytes, has_blank })
    }

    /// One label. This takes two reads or more.
    pub fn text(&self, rank: u64) -> Result<Vec<u8>, Error> {
        let mut start = [0; 8];
        self.groups.read_at(&mut start, rank / GROUP * 8)?;
        let mut cursor = Cursor::new(&self.labels, u64::from_le_bytes(start)..self.bytes, 2048);
        for _ in 0..=rank % GROUP {
            cursor.advance()?;
        }
        Ok(cursor.label(&mut Vec::new())?.to_vec())
    }

    /// Passes all labels to `f` in order, in batches of about `memory` bytes, and gives their space back.
    pub fn drain(
        self,
        memory: usize,
        mut f: impl FnMut(&LabelRun) -> Result<(), Error>,
    ) -> Result<(), Error> {
        drop(self.groups);
        let mut cursor = Cursor::new(&self.labels, 0..self.bytes, 2 * IO_BUFFER);
        let (mut batch, mut spare) = (LabelRun::default(), Vec::new());
        while cursor.advance()? {
            batch.push(cursor.label(&mut spare)?);
            if batch.memory() >= memory || batch.end() == self.len {
                cursor.release_passed();
                f(&batch)?;
                batch.start_at(batch.end());
            }
        }
        if batch.first == self.len {
            Ok(())
        } else {
            Err(Error::spill_changed(self.labels.folder()))
        }
    }
}
