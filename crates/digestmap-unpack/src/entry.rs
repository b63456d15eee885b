//! What every archive format gives its caller.

use std::io::Read;

/// What a name in an archive stands for. Folders are not reported.
pub enum Entry<'a> {
    /// A regular file. If it cannot be read, reading these bytes fails.
    File(&'a mut dyn Read),
    /// Another name for the member that has this path.
    HardLink(&'a [u8]),
    /// A symbolic link, device or pipe.
    Special,
}

/// Takes an entry and its path in the archive. An error that this returns ends the whole archive.
pub type VisitEntry<'a, E> = &'a mut dyn FnMut(&[u8], Entry<'_>) -> Result<(), E>;

/// Passes only the regular files on to `visit`.
pub fn files_only<E>(visit: Visit<'_, E>) -> impl FnMut(&[u8], Entry<'_>) -> Result<(), E> {
    |path, entry| match entry {
        Entry::File(bytes) => visit(path, bytes),
        _ => Ok(()),
    }
}

/// Takes a member: its path in the archive, and its bytes. If the member cannot be read, reading
/// those fails. An error that this returns ends the whole archive.
pub type Visit<'a, E> = &'a mut dyn FnMut(&[u8], &mut dyn Read) -> Result<(), E>;
