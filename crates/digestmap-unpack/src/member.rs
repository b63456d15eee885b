//! What every archive format gives its caller.

use std::io::{self, Read};

use digestmap_support::attributes::Attributes;

use crate::bytes::readers::Exact;
use crate::bytes::source::Source;
use crate::bytes::stored::Stored;
use crate::limits::Memory;
use crate::packed::Packed;

/// What a name in an archive stands for. Folders are not reported.
pub enum Entry<'a> {
    /// A regular file.
    File(Input<'a>),
    /// Another name for the last member before it that has this path.
    HardLink(&'a [u8]),
    /// A symbolic link, device or pipe.
    Special,
    /// A file that cannot be read at all, such as an encrypted one.
    Unreadable(io::Error),
}

/// The bytes of a file. The first two kinds can be kept for later, or given to another thread.
pub enum Input<'a> {
    /// They lie on a disk or in memory as they are.
    Stored(Stored),
    /// They lie there compressed.
    Packed(Packed),
    /// They must be read now, because the next member comes after them.
    Stream(&'a mut dyn Read),
}

impl<'a> Input<'a> {
    /// Reads the bytes in order.
    pub fn into_reader<'r>(self, memory: &'r Memory<'r>) -> io::Result<Box<dyn Read + 'r>>
    where
        'a: 'r,
    {
        Ok(match self {
            Self::Stored(bytes) => Box::new(bytes),
            Self::Packed(packed) => Box::new(packed.open(memory)?),
            Self::Stream(input) => Box::new(input),
        })
    }
}

/// Takes a path in the archive, with its attributes and its entry. An error ends the whole archive.
pub(crate) type Visit<'a, E> = &'a mut dyn FnMut(&[u8], Attributes, Entry<'_>) -> Result<(), E>;

/// Gives `visit` the next `len` bytes of `input` as the file at `path`, and moves past them.
pub(crate) fn pass_file<E: From<io::Error>>(
    input: &mut Source<'_>,
    len: u64,
    path: &[u8],
    attributes: Attributes,
    visit: Visit<'_, E>,
) -> Result<(), E> {
    let (start, end) = (input.position(), input.position().saturating_add(len));
    match input.stored().filter(|bytes| end <= bytes.len()) {
        Some(bytes) => {
            visit(path, attributes, Entry::File(Input::Stored(bytes.slice(start..end))))?
        }
        None => visit(path, attributes, Entry::File(Input::Stream(&mut Exact(input.take(len)))))?,
    }
    Ok(input.skip(end - input.position())?)
}
