//! Copies of streams that must be read out of order, and a count of the bytes read.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::rc::Rc;

use tempfile::NamedTempFile;

use crate::bytes::read_once;
use crate::error::Fault;
use crate::private::PrivateCopy;

pub(crate) fn no_room(folder: &Path) -> impl Fn(io::Error) -> Fault {
    move |error| {
        Fault::reported(
            format_args!("cannot keep a copy in {}: {error}", folder.display()),
            "make room there, or unpack the input",
        )
    }
}

pub(crate) fn nameless(input: &mut dyn Read, folder: &Path) -> Result<File, Fault> {
    fill(tempfile::tempfile_in(folder), input, folder)
}

/// In memory if it has less than `most` bytes.
pub(crate) fn private(
    input: &mut dyn Read,
    most: u64,
    folder: &Path,
) -> Result<PrivateCopy, Fault> {
    let mut start = Vec::new();
    if (input.take(most).read_to_end(&mut start)? as u64) < most {
        return Ok(PrivateCopy::Memory(start));
    }
    nameless(&mut start.as_slice().chain(input), folder).map(PrivateCopy::Nameless)
}

pub(crate) fn named(input: &mut dyn Read, folder: &Path) -> Result<NamedTempFile, Fault> {
    fill(NamedTempFile::new_in(folder), input, folder)
}

fn fill<F: Write + Seek>(
    copy: io::Result<F>,
    input: &mut dyn Read,
    folder: &Path,
) -> Result<F, Fault> {
    let (mut copy, mut buffer) = (copy.map_err(no_room(folder))?, Vec::new());
    while read_once(input, &mut buffer, 64 << 10)? > 0 {
        copy.write_all(&buffer).map_err(no_room(folder))?;
        buffer.clear();
    }
    copy.rewind()?;
    Ok(copy)
}

pub(crate) struct Counting<R> {
    pub input: R,
    pub count: Rc<Cell<u64>>,
}

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&len| self.count.set(self.count.get() + len as u64))
    }
}
