//! The times, mode and owner of a zip archive's member, from its entry in the directory.

use digestmap_support::attributes::{Attributes, unix_time, windows_time};
use rawzip::time::{UtcDateTime, ZipDateTimeKind};
use rawzip::{CreatorSystem, ZipFileHeaderRecord};

use crate::bytes::readers::little_endian;

/// The extra field in which Windows keeps three times, and Info-ZIP's for a user and a group.
const NTFS: u16 = 0x000a;
const UNIX_OWNER: u16 = 0x7875;

pub(super) fn of(record: &ZipFileHeaderRecord<'_>) -> Attributes {
    // The time that every entry has is in no stated zone, and is taken for UTC. Extra fields overrule it.
    let time = record.last_modified();
    let is_blank =
        matches!(time, ZipDateTimeKind::Local(_)) && record.last_modified_dos().packed_date() == 0;
    let modified = UtcDateTime::from_components(
        time.year(),
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second(),
        0,
    );
    let system = record.version_made_by().creator_system();
    let is_unix = matches!(system, CreatorSystem::UNIX | CreatorSystem::MACOS);
    let mut attributes = Attributes {
        modified: modified
            .filter(|_| !is_blank)
            .and_then(|it| unix_time(it.to_unix(), time.nanosecond().into())),
        mode: Some(record.external_attributes() >> 16).filter(|&mode| is_unix && mode > 0),
        ..Attributes::default()
    };
    for (id, field) in record.extra_fields() {
        match (id.as_u16(), field) {
            (NTFS, [_, _, _, _, 1, 0, ..]) => {
                attributes.created = little_endian(field, 24, 8).and_then(windows_time);
            }
            (UNIX_OWNER, [1, len @ 1..=8, ..]) => {
                attributes.owner =
                    little_endian(field, 2, (*len).into()).and_then(|it| it.try_into().ok());
            }
            _ => {}
        }
    }
    attributes
}
