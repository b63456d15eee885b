//! What the headers before a tar member say of it: pax records, and GNU's long names.

use std::io;
use std::time::SystemTime;

use digestmap_support::attributes::{Attributes, unix_time};

use super::sparse;
use crate::bytes::readers::number;

/// Each field overrides the member's own header.
#[derive(Default)]
pub(super) struct Extensions {
    pub path: Option<Vec<u8>>,
    pub link_target: Option<Vec<u8>>,
    pub len: Option<u64>,
    pub attributes: Attributes,
    pub sparse: sparse::Map,
    /// Whether the member is the rest of a file that starts in an earlier volume.
    pub is_continued: bool,
    /// The bytes of all these headers.
    pub bytes: u64,
}

impl Extensions {
    /// Takes in the pax `records` of one member.
    pub fn add(&mut self, records: &[u8]) -> io::Result<()> {
        for (key, value) in pairs(records) {
            let text = || (!value.is_empty()).then(|| value.to_vec());
            match key {
                b"path" => self.path = text(),
                b"linkpath" => self.link_target = text(),
                b"size" => self.len = number(value, 10),
                b"mtime" => self.attributes.modified = time(value),
                b"ctime" => self.attributes.changed = time(value),
                b"LIBARCHIVE.creationtime" => self.attributes.created = time(value),
                b"uid" => {
                    self.attributes.owner = number(value, 10).and_then(|it| it.try_into().ok())
                }
                _ => self.sparse.add(key, value)?,
            }
        }
        self.add_global(records);
        Ok(())
    }

    /// Takes in `records` that are about the whole archive.
    pub fn add_global(&mut self, records: &[u8]) {
        self.is_continued |=
            pairs(records).any(|pair| matches!(pair, (b"GNU.volume.offset", [b'1'..=b'9', ..])));
    }
}

/// Reads seconds since 1970, such as `1700000000.25` or `-1.5`.
fn time(value: &[u8]) -> Option<SystemTime> {
    let text = str::from_utf8(value).ok()?;
    let (seconds, fraction) = text.split_once('.').unwrap_or((text, ""));
    let nanoseconds = i64::from(format!("{fraction:0<9.9}").parse::<u32>().ok()?);
    unix_time(seconds.parse().ok()?, if text.starts_with('-') { -nanoseconds } else { nanoseconds })
}

/// A record is `LENGTH KEY=VALUE` and a newline. Only the length tells its end, because a value may
/// have newlines too. As in GNU tar and bsdtar, a malformed record ends the list and not the archive.
fn pairs(mut records: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let space = memchr::memchr(b' ', records)?;
        let record = records.split_off(..usize::try_from(number(&records[..space], 10)?).ok()?)?;
        let pair = record.get(space + 1..)?.strip_suffix(b"\n")?;
        let equals = memchr::memchr(b'=', pair)?;
        Some((&pair[..equals], &pair[equals + 1..]))
    })
}
