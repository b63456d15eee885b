//! Copies of streams that must be read out of order, such as a zip archive within a tar archive.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::NamedTempFile;

/// Says that `error` arose in `folder`, and gives it the kind `StorageFull`, whatever it was.
pub fn no_room(folder: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| {
        io::Error::new(
            io::ErrorKind::StorageFull,
            format!("cannot keep a copy in {}: {error}", folder.display()),
        )
    }
}

/// A copy of `input` in `folder`. It has no name, so not even a kill leaves it behind.
pub fn nameless(input: &mut dyn Read, folder: &Path) -> io::Result<File> {
    fill(tempfile::tempfile_in(folder), input, folder)
}

/// A copy of `input` in `folder`, with a random name that it loses when it is dropped.
pub fn named(input: &mut dyn Read, folder: &Path) -> io::Result<NamedTempFile> {
    fill(NamedTempFile::new_in(folder), input, folder)
}

/// A copy that nobody else can change.
#[allow(missing_docs)]
pub enum Private {
    Memory(Vec<u8>),
    Nameless(File),
}

/// A copy of `input`: in memory if it has less than `most` bytes, and otherwise in `folder`.
pub fn private(input: &mut dyn Read, most: u64, folder: &Path) -> io::Result<Private> {
    let mut start = Vec::new();
    if (input.take(most).read_to_end(&mut start)? as u64) < most {
        return Ok(Private::Memory(start));
    }
    nameless(&mut start.as_slice().chain(input), folder).map(Private::Nameless)
}

/// As [`nameless`], but the copy starts at `offset`. What lies before is a hole, which takes no room.
pub(crate) fn at_offset(input: &mut dyn Read, offset: u64, folder: &Path) -> io::Result<File> {
    let copy = tempfile::tempfile_in(folder)
        .and_then(|mut copy| copy.seek(SeekFrom::Start(offset)).map(|_| copy));
    fill(copy, input, folder)
}

/// `io::copy` would not tell a damaged input from a full disk.
fn fill<F: Write + Seek>(
    copy: io::Result<F>,
    input: &mut dyn Read,
    folder: &Path,
) -> io::Result<F> {
    let (mut copy, mut buffer) = (copy.map_err(no_room(folder))?, Vec::new());
    while input.take(64 << 10).read_to_end(&mut buffer)? > 0 {
        copy.write_all(&buffer).map_err(no_room(folder))?;
        buffer.clear();
    }
    copy.rewind()?;
    Ok(copy)
}
