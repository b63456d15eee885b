//! Notices that a file is an archive, from the bytes that are read anyway to hash it.

use super::carrier::Carrier;
use super::format::Format;
use crate::archives::zip_end;

/// So many of the last bytes are kept. They hold a zip's end record, unless its comment is long.
const LAST: usize = 256;

/// What has been seen of one file. It is for counting the archives that a scan does not open, and
/// can miss one that lies behind other bytes.
#[derive(Default)]
pub struct Glance {
    format: Option<Format>,
    carrier: Option<Carrier>,
    last: Vec<u8>,
}

impl Glance {
    /// Looks at the `bytes` that lie at `offset`. At 0, it starts afresh.
    pub fn add(&mut self, offset: u64, bytes: &[u8]) {
        if offset == 0 {
            (self.format, self.carrier) = (Format::of(bytes), Carrier::of(bytes));
            self.last.clear();
        }
        if let (None, Some(carrier)) = (self.format, self.carrier)
            && let Ok(skipped) = usize::try_from(carrier.start.saturating_sub(offset))
            && let Some(appended @ [_, ..]) = bytes.get(skipped..)
        {
            let found = carrier.find(appended, appended.len(), offset + skipped as u64);
            self.format = found.map(|(_, format)| format);
        }
        let new = &bytes[bytes.len().saturating_sub(LAST)..];
        self.last.drain(..(self.last.len() + new.len()).saturating_sub(LAST));
        self.last.extend_from_slice(new);
    }

    /// The file's format, once all of it has been added.
    pub fn format(&self) -> Option<Format> {
        self.format.or_else(|| zip_end::ends_with_record(&self.last).then_some(Format::Zip))
    }
}
