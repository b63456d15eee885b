//! Lists a folder's files in a fixed order.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::io;
use std::path::Path;

use digestmap_support::system::files;

pub(crate) const MAX_DEPTH: usize = 32;

/// What systems leave in folders and archives. None of it is a list.
const LITTER: [&str; 5] = [".DS_Store", "Thumbs.db", "desktop.ini", "__MACOSX", ".git"];

pub(crate) fn is_litter(name: &[u8]) -> bool {
    name.starts_with(b"._") || LITTER.iter().any(|litter| litter.as_bytes() == name)
}

/// Whether `name` is like `5BAA6.meta` or `5BAA6.txt.tmp`, which downloaders leave among Pwned Passwords.
pub(crate) fn is_leftover(name: &[u8]) -> bool {
    let stem = name.split(|&byte| byte == b'.').next().unwrap_or_default();
    (stem.len() == 5 && stem.iter().all(u8::is_ascii_hexdigit) || matches!(stem, b"sha1" | b"ntlm"))
        && (name.ends_with(b".meta") || name.ends_with(b".tmp"))
}

/// The names in one folder, in byte order, so that "last" means the same on every machine. They
/// are packed: a million range files take 18 MB.
pub(crate) struct Names {
    /// Each followed by a NUL.
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl Names {
    pub fn read(folder: &Path) -> io::Result<Self> {
        let (mut text, mut starts) = (Vec::new(), Vec::new());
        for entry in files::exact(folder).read_dir()? {
            let name = entry?.file_name();
            if !is_litter(name.as_encoded_bytes()) {
                starts.push(text.len());
                text.extend_from_slice(name.as_encoded_bytes());
                text.push(0);
            }
        }
        // Names differ, so a comparison ends at the first NUL at the latest.
        starts.sort_unstable_by_key(|&start| &text[start..]);
        Ok(Self { text, starts })
    }

    pub fn iter(&self) -> impl Iterator<Item = Cow<'_, OsStr>> {
        let name = |&start: &usize| self.text[start..].split(|&byte| byte == 0).next();
        self.starts.iter().filter_map(name).map(files::name_of)
    }
}

/// Whether any name below `folder` is `wanted`. What cannot be read is reported when its turn comes.
pub(crate) fn has_any(folder: &Path, wanted: fn(&[u8]) -> bool, depth: usize) -> bool {
    let is_in = |name: Cow<'_, OsStr>| {
        wanted(name.as_encoded_bytes()) || has_any(&folder.join(name), wanted, depth + 1)
    };
    depth < MAX_DEPTH && Names::read(folder).is_ok_and(|names| names.iter().any(is_in))
}
