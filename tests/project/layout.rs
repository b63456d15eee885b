//! The layout of the source: no folder is crowded.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

fn children(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

/// The `src` folder of every crate that is shipped.
fn crates() -> Vec<PathBuf> {
    let all = ["crates", "tools"].iter().flat_map(|folder| children(&repository().join(folder)));
    all.map(|folder| folder.join("src")).collect()
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    children(folder)
        .into_iter()
        .flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] })
        .collect()
}

#[test]
fn no_folder_has_more_than_16_files() {
    let mut counts = BTreeMap::<_, usize>::new();
    for file in crates().iter().chain([&repository().join("tests")]).flat_map(|root| sources(root))
    {
        *counts.entry(file.parent().unwrap().to_owned()).or_default() +=
            usize::from(file.extension() == Some("rs".as_ref()));
    }
    counts.retain(|_, count| *count > 16);
    assert!(counts.is_empty(), "{counts:?}");
}
