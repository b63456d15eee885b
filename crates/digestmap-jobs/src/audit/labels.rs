//! Paths as a baseline's labels have them.
//!
//! Files with the same content share a key, and `--on-conflict join` gives it all their paths, sorted,
//! with ` | ` between them. A name may have ` | ` in it too, and joining cuts it there like any label.
//! So an audit compares *pieces*: what lies between the separators.

use std::path::{MAIN_SEPARATOR, Path};
use std::sync::LazyLock;

use digestmap_support::{JOIN_SEPARATOR as SEPARATOR, escape};

/// `path` as `build` would store it in a label.
pub fn text_of(path: &Path) -> String {
    escape::text(path.as_os_str().as_encoded_bytes()).into_owned()
}

pub fn pieces(text: &str) -> impl Iterator<Item = &str> {
    text.split(SEPARATOR).filter(|piece| !piece.is_empty())
}

/// The form in which paths are compared: absolute, and with single slashes. So in `/srv`, the paths
/// `www/a`, `./www//a` and `/srv/www/a` are one.
pub fn normal(path: &str) -> String {
    // The command never changes its folder, and asking the system for each path would be slow.
    static CURRENT: LazyLock<String> =
        LazyLock::new(|| text_of(&std::env::current_dir().unwrap_or_default()));
    let start = if Path::new(path).has_root() { "" } else { &CURRENT };
    let names = [start, path].into_iter().flat_map(|text| text.split(['/', MAIN_SEPARATOR]));
    names.filter(|name| !matches!(*name, "" | ".")).flat_map(|name| ["/", name]).collect()
}

/// Puts the `left` pieces of `label` together into paths.
///
/// A piece starts a path if it starts with one of `starts`, the first names of the audited paths. Any
/// other piece is the rest of a name that had a separator in it.
pub fn paths<'a>(label: &'a str, left: &[&'a str], starts: &[String]) -> Vec<String> {
    let all: Vec<_> = pieces(label).collect();
    // Joining would have sorted the pieces, so these are all of one path.
    if !all.is_sorted_by(|a, b| a < b) || all.len() < label.split(SEPARATOR).count() {
        return vec![label.to_owned()];
    }
    let is_rooted = |piece: &str| starts.iter().any(|start| piece.starts_with(start));
    let (any_rooted, any_folder) =
        (all.iter().any(|piece| is_rooted(piece)), label.contains(['/', MAIN_SEPARATOR]));
    // If no piece starts as an audited path does, any piece with a slash starts a path. If none has a
    // slash either, every piece is a path.
    let is_start = |piece: &str| {
        if any_rooted {
            is_rooted(piece)
        } else {
            !any_folder || piece.contains(['/', MAIN_SEPARATOR])
        }
    };
    let (mut paths, mut orphans) = (Vec::<String>::new(), Vec::new());
    for &piece in left {
        match paths.last_mut() {
            _ if is_start(piece) => paths.push(piece.to_owned()),
            Some(path) => *path = [path, piece].join(SEPARATOR),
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
