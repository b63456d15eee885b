//! No file of a crate imports, however indirectly, from itself.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// The paths that `text` names from `crate::` or `super::` on, with their braces undone.
fn paths_in<'a>(text: &'a str, start: &str) -> Vec<Vec<&'a str>> {
    let is_name = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    let mut paths = Vec::new();
    for rest in text.split(start).skip(1) {
        let (path, rest) = rest.split_at(rest.find(|c| !is_name(c)).unwrap_or(rest.len()));
        let items = rest.strip_prefix('{').map_or("", |items| items.split(';').next().unwrap());
        for item in items.split(',').map(|item| item.trim_matches(|c| !is_name(c))) {
            paths.push(
                path.split("::").chain(item.split("::")).filter(|name| !name.is_empty()).collect(),
            );
        }
    }
    paths
}

/// For each file of the crate in `root`, the files that it imports from.
fn imports(root: &Path) -> BTreeMap<PathBuf, BTreeSet<PathBuf>> {
    let library = std::fs::read_to_string(root.join("lib.rs")).unwrap();
    let exports = paths_in(&library, "pub use ");
    let file_of = |from: &Path, path: &[&str]| {
        let exported = exports.iter().find(|export| from == root && export.last() == path.first());
        let path = exported.map_or(path, Vec::as_slice);
        let files = (1..=path.len()).map(|len| from.join(path[..len].join("/") + ".rs"));
        files.into_iter().find(|file| file.exists())
    };
    let of_file = |file: PathBuf| {
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text
            .split("#[cfg(test)]")
            .next()
            .unwrap()
            .lines()
            .filter(|line| !line.trim().starts_with("//"));
        let code = code.collect::<String>();
        let starts = [("crate::", root), ("super::", file.parent().unwrap())];
        let used = starts.iter().flat_map(|(start, from)| {
            paths_in(&code, start).into_iter().filter_map(|path| file_of(from, &path))
        });
        (file.clone(), used.filter(|used| *used != file).collect())
    };
    sources(root).into_iter().map(of_file).collect()
}

#[test]
fn there_are_no_import_cycles() {
    for name in ["lists", "build", "scan", "match", "serve"] {
        let mut left = imports(
            &Path::new(env!("CARGO_MANIFEST_DIR"))
                .join(format!("../../crates/digestmap-{name}/src")),
        );
        assert!(left.values().any(|used| !used.is_empty()));
        while let Some(leaf) =
            left.iter().find(|(_, used)| used.iter().all(|file| !left.contains_key(file)))
        {
            left.remove(&leaf.0.clone());
        }
        assert!(left.is_empty(), "{left:#?}");
    }
}
