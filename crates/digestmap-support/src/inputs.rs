//! What a path from the user stands for.

use std::path::Path;

use crate::escape;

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
