//! What a path from the user stands for.

use std::io;
use std::path::{Path, PathBuf};

use crate::escape;

/// How a delta starts. The first word is bzip2's magic number. Releases that know no deltas therefore refuse one as
/// a damaged archive, whatever their flags, and never take its removed digests for a list.
pub const DELTA_MARK: &str = "BZh91AY&SY digestmap delta";

/// Whether `path` is `-`, which stands for standard input.
pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call the list at `path`.
pub fn name(path: &Path) -> String {
    if is_dash(path) { "(standard input)".to_owned() } else { escape::path(path) }
}

/// Whether `location` is a server's, and not a file's.
pub fn is_url(location: &Path) -> bool {
    let text = location.as_os_str().as_encoded_bytes().to_ascii_lowercase();
    text.starts_with(b"http://") || text.starts_with(b"https://")
}

/// The folder that `path` is in.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file that `path` leads to, which need not exist. Replacing that file leaves any symbolic
/// links to it intact.
pub fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        match std::fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::new(io::ErrorKind::InvalidInput, "too many symbolic links"))
}
