//! Paths as a baseline's labels have them.
//!
//! Files with the same content share a key, and `--on-conflict join` gives it all their paths, sorted,
//! with ` | ` between them. A name may have ` | ` in it too, and joining cuts it there like any label.
//! So an audit compares *pieces*: what lies between the separators.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use digestmap_support::system::files;
use digestmap_support::{JOIN_SEPARATOR as SEPARATOR, escape};

pub const SLASHES: [char; 2] = ['/', MAIN_SEPARATOR];

/// `path` as `build` would store it in a label.
pub fn text_of(path: &Path) -> String {
    escape::text(path.as_os_str().as_encoded_bytes()).into_owned()
}

/// The paths that a label's `text` may stand for. `\xe9` may be one byte, or those four characters.
pub fn paths_of(text: &str) -> impl Iterator<Item = PathBuf> {
    let unescaped = escape::bytes_of(text).map(|bytes| files::name_of(&bytes).into_owned().into());
    unescaped.into_iter().chain([text.into()])
}

pub fn pieces(text: &str) -> impl Iterator<Item = &str> {
    text.split(SEPARATOR).filter(|piece| !piece.is_empty())
}

/// The folder that relative paths start from, as it was when the audit began.
pub struct Base(String);

impl Base {
    pub fn current() -> Self {
        Self(text_of(&std::env::current_dir().unwrap_or_default()))
    }

    /// The form in which paths are compared: absolute, and with single slashes. So in `/srv`, the paths
    /// `www/a`, `./www//a` and `/srv/www/a` are one.
    pub fn normal(&self, path: &str) -> String {
        let start = if Path::new(path).has_root() { "" } else { &self.0 };
        let names = [start, path].into_iter().flat_map(|text| text.split(SLASHES));
        names.filter(|name| !matches!(*name, "" | ".")).flat_map(|name| ["/", name]).collect()
    }

    /// The pieces of `text`, each in normal form.
    pub fn normal_pieces(&self, text: &str) -> Vec<String> {
        pieces(text).map(|piece| self.normal(piece)).collect()
    }
}

/// Puts the `left` pieces of `label` together into paths.
///
/// A piece starts a path if it starts with one of `starts`, the first names of the audited paths, or
/// with a name that is on the disk. Any other piece is the rest of a name that had a separator in it.
pub fn paths<'a>(label: &'a str, left: &[&'a str], starts: &[String]) -> Vec<String> {
    let all: Vec<_> = pieces(label).collect();
    // Joining would have sorted the pieces, so these are all of one path.
    if all.len() == 1
        || !all.is_sorted_by(|a, b| a < b)
        || all.len() < label.split(SEPARATOR).count()
    {
        return vec![label.to_owned()];
    }
    let is_rooted = |piece: &str| starts.iter().any(|start| piece.starts_with(start));
    let is_on_disk = |piece: &str| {
        let first_name = piece.split_inclusive(SLASHES).next().unwrap_or_default();
        paths_of(first_name).any(|path| path.symlink_metadata().is_ok())
    };
    let (any_rooted, any_folder) =
        (all.iter().any(|piece| is_rooted(piece)), label.contains(SLASHES));
    // If no piece starts as an audited path does, any piece with a slash starts a path. If none has a
    // slash either, every piece is a path.
    let is_start = |piece: &str| match any_rooted {
        true => is_rooted(piece) || is_on_disk(piece),
        false => !any_folder || piece.contains(SLASHES),
    };
    let (mut paths, mut orphans) = (Vec::<String>::new(), Vec::new());
    for &piece in left {
        match paths.last_mut() {
            _ if is_start(piece) => paths.push(piece.to_owned()),
            Some(path) => path.extend([SEPARATOR, piece]),
            None => orphans.push(piece),
        }
    }
    if !orphans.is_empty() {
        // Another file may have accounted for the start of this path.
        let start =
            paths.pop().or(all.iter().find(|piece| is_start(piece)).map(|piece| piece.to_string()));
        paths.push(Vec::from_iter(start.as_deref().into_iter().chain(orphans)).join(SEPARATOR));
    }
    paths
}
