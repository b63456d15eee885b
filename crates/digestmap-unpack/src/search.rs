//! Finds an archive in a file that does not start as one.
//!
//! Any file may end with a zip archive, which its end record shows. A program or a script may be
//! followed by an archive of any kind, whole or cut off.

use std::io::{self, BufRead, Read};
use std::path::Path;
use std::sync::Arc;

use memchr::memmem;

use crate::archives::zip::{Zip, broken};
use crate::archives::zip_end::{self, MEMBER, TAIL};
use crate::bytes::readers::{Observed, drain};
use crate::bytes::source::Source;
use crate::bytes::spool;
use crate::bytes::stored::Stored;
use crate::errors::{exceeded, unsupported};
use crate::limits::{Level, Memory};
use crate::recognise::carrier::Carrier;
use crate::recognise::format::{Format, HEAD};

/// How much is searched at a time.
const WINDOW: usize = 256 << 10;
/// Each record that turns out not to be an archive's may have cost a long directory's reading.
const MAX_FALSE_ENDS: u32 = 1000;
/// About the bytes of memory for each zip archive of a file that has several.
const ZIP_COST: u64 = 256;

/// Whether a list that starts with `head` is worth searching for an archive: if it is a program or a
/// script, or has a zip archive's member in its head. Searching a file on a disk is cheap, so there
/// any binary data is enough.
pub fn may_have_prefix(head: &[u8], is_on_disk: bool) -> bool {
    Carrier::of(head).is_some()
        || memmem::find(head, MEMBER).is_some()
        || is_on_disk && memchr::memchr(0, head).is_some()
}

/// The offset and the format of the archive that is appended to `carrier`, which `bytes` are.
pub(crate) fn appended(bytes: &Stored, carrier: Carrier) -> io::Result<Option<(u64, Format)>> {
    // Headers that point beyond the file are not to be believed.
    let start = if carrier.start > bytes.len() { 0 } else { carrier.start };
    for offset in (start..bytes.len()).step_by(WINDOW) {
        let window = bytes.window(offset, WINDOW + HEAD)?;
        if let Some((at, format)) = carrier.find(&window, WINDOW, offset) {
            return Ok(Some((offset + at as u64, format)));
        }
    }
    Ok(None)
}

/// The zip archives that follow each other from offset `floor` to the end of `bytes`, the last first.
///
/// If a zip archive is known to start at `floor`, its end is looked for everywhere, and a damaged
/// directory is an error. Otherwise only the tail is searched, and what does not open is no archive.
pub(crate) fn zips<'a>(
    bytes: &Stored,
    floor: u64,
    is_known: bool,
    level: &'a Arc<Level>,
    memory: &'a Memory<'a>,
) -> io::Result<Vec<Zip<'a>>> {
    let (mut zips, mut limit, mut held) = (Vec::new(), bytes.len(), memory.hold(0)?);
    let mut false_ends = 0;
    while false_ends < MAX_FALSE_ENDS {
        let from = if is_known { floor } else { limit.saturating_sub(TAIL as u64).max(floor) };
        let Some(end) = zip_end::find(bytes, from..limit)? else { return Ok(zips) };
        // The record of an empty archive can stand in another's comment.
        let is_own = |zip: &Zip<'_>| zip.extent.start < end.offset || end.offset == floor;
        match Zip::open(bytes, end, level, memory) {
            Ok(zip)
                if end.is_split
                    && end.end == bytes.len()
                    && !zip.has_members
                    && zip.extent.start < end.offset =>
            {
                return Err(unsupported("it is the last part of a split zip archive"));
            }
            // A database may end with a directory whose members lie elsewhere.
            Ok(zip) if zip.has_members || is_known && is_own(&zip) => {
                limit = zip.extent.start;
                held.add(ZIP_COST)?;
                zips.push(zip);
            }
            Err(error) if is_known => return Err(error),
            _ => (limit, false_ends) = (end.offset, false_ends + 1),
        }
    }
    Err(broken("it has many end records that are not its own"))
}

/// Where `head` has the header of a zip archive's member. A program's constants say nothing, and what
/// follows them is searched in any case.
pub(crate) fn stray_member(head: &[u8]) -> Option<usize> {
    memmem::find_iter(head, MEMBER)
        .find(|&at| Carrier::of(head).is_none() && zip_end::is_sound_member(&head[at..]))
}

/// What lies before a zip archive's first member.
pub(crate) enum Gap {
    /// No bytes, or the archive's own marks and filler.
    Nothing,
    /// A member that the archive's directory does not list.
    Unlisted,
    /// The start of an archive of archives that has lost its end. The one that was found is in it.
    CutOff,
    Other(Stored),
}

/// What lies between offset `from` of `bytes` and `zip`.
pub(crate) fn gap(bytes: &Stored, from: u64, zip: &Zip<'_>) -> io::Result<Gap> {
    let gap = bytes.slice(from..zip.extent.start);
    Ok(match stray_member(&gap.window(0, HEAD)?) {
        Some(at) if zip.end.base > (from + at as u64) as i64 => Gap::CutOff,
        Some(_) => Gap::Unlisted,
        None if gap.is_empty() || zip_end::start(&bytes.window(from, 8)?).is_some() => Gap::Nothing,
        None => Gap::Other(gap.clone()),
    })
}

/// The error for a zip archive whose first member is there, and whose end is not.
pub(crate) fn no_end() -> io::Error {
    broken("its directory is missing, so it is cut off")
}

/// A copy of the stream `input`, if an archive may be in it. What comes before the first place where
/// one can start is left as a hole. So most streams are not copied at all.
///
/// A disk image has members of zip archives all over it. So the copy is given up after `most` bytes,
/// and that is an error only if the stream does end as a zip archive.
pub(crate) fn copy_if_promising(
    mut input: Source<'_>,
    carrier: Option<Carrier>,
    most: u64,
    folder: &Path,
) -> io::Result<Option<Stored>> {
    let latest = carrier.map_or(u64::MAX, |carrier| carrier.start);
    loop {
        let left = usize::try_from(latest.saturating_sub(input.position())).unwrap_or(usize::MAX);
        let window = input.peek(HEAD)?;
        let start = memmem::find(window, MEMBER).unwrap_or(usize::MAX).min(left);
        match window.len() {
            len if start < len => break input.consume(start),
            // The mark may lie across two windows.
            HEAD => input.consume(HEAD - MEMBER.len()),
            len => {
                input.consume(len);
                return drain(&mut input).map(|()| None);
            }
        }
    }
    let (position, mut tail) = (input.position(), Vec::new());
    let mut input = Observed::new(input, |bytes| {
        tail.extend_from_slice(bytes);
        if tail.len() > 4 * TAIL {
            tail.drain(..tail.len() - TAIL);
        }
        Ok(())
    });
    let mut limited = (&mut input).take(most);
    let failure = match spool::at_offset(&mut limited, position, folder) {
        Ok(copy) if limited.limit() > 0 => return Stored::of_file(copy).map(Some),
        Ok(_) => exceeded(format_args!("it may have an archive of over {} GiB in it", most >> 30)),
        Err(error) => error,
    };
    drain(&mut input)?;
    drop(input);
    let is_promising =
        position >= latest || zip_end::has_mark(&tail[tail.len().saturating_sub(TAIL)..]);
    if is_promising { Err(failure) } else { Ok(None) }
}
