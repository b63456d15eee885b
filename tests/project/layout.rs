//! The layout of the source: no file imports from itself, however indirectly, and no folder is crowded.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// For each file, the files of its crate that it imports from.
type Imports = BTreeMap<PathBuf, BTreeSet<PathBuf>>;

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

/// A file's code, without its comments and its tests.
fn code(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.split("#[cfg(test)]").next().unwrap().lines();
    lines.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join(" ")
}

/// The paths that `text` starts with, with braces undone: `a::{b, c::d}` gives `a::b` and `a::c::d`.
fn paths_at(text: &mut &str) -> Vec<Vec<String>> {
    *text = text.trim_start();
    if let Some(rest) = text.strip_prefix('{') {
        let mut paths = Vec::new();
        *text = rest;
        loop {
            paths.extend(paths_at(text));
            let (end, rest) = text.split_at(text.find([',', '}']).unwrap() + 1);
            *text = rest;
            if end.ends_with('}') {
                return paths;
            }
        }
    }
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '*').unwrap();
    let name = text[..end].to_owned();
    *text = &text[end..];
    let Some(rest) = text.strip_prefix("::") else {
        return if name.is_empty() { Vec::new() } else { vec![vec![name]] };
    };
    *text = rest;
    paths_at(text).into_iter().map(|path| [vec![name.clone()], path].concat()).collect()
}

/// The paths that follow each `keyword` in `code`.
fn paths_after(code: &str, keyword: &str) -> Vec<Vec<String>> {
    code.match_indices(keyword)
        .flat_map(|(at, _)| paths_at(&mut &code[at + keyword.len()..]))
        .collect()
}

fn module_file(folder: &Path) -> Option<PathBuf> {
    // Where file names ignore case, the type `Table` would be taken for the module `table`.
    if folder.file_name()?.to_str()?.contains(char::is_uppercase) {
        return None;
    }
    [folder.join("mod.rs"), folder.join("lib.rs"), folder.with_extension("rs")]
        .into_iter()
        .find(|file| file.exists())
}

/// The file that defines `path`, as named in the module `from`. Re-exports are followed.
fn definition(root: &Path, from: &Path, path: &[String]) -> Option<PathBuf> {
    let file = module_file(from)?;
    let Some((name, rest)) = path.split_first() else { return Some(file) };
    let next = match name.as_str() {
        "crate" => root.to_owned(),
        "super" => from.parent().unwrap().to_owned(),
        "self" => from.to_owned(),
        _ => from.join(name),
    };
    if module_file(&next).is_some() {
        return definition(root, &next, rest);
    }
    let uses = paths_after(&code(&file), " use ");
    let export = uses.iter().find(|export| export.last() == Some(name) && export.len() > 1);
    match export.or(uses.iter().find(|export| export.last().unwrap() == "*")) {
        Some(export) if is_local(from, &export[0]) => {
            definition(root, from, &[&export[..export.len() - 1], path].concat())
        }
        Some(export) if export.last() == Some(name) => None,
        _ => {
            let exported_macro = format!("macro_rules! {name} ");
            sources(root)
                .into_iter()
                .find(|file| code(file).contains(&exported_macro))
                .or(Some(file))
        }
    }
}

/// Whether a path that starts with `name` stays in the crate.
fn is_local(module: &Path, name: &str) -> bool {
    ["crate", "super", "self"].contains(&name) || module_file(&module.join(name)).is_some()
}

fn imports(root: &Path) -> Imports {
    let of_file = |file: PathBuf| {
        let is_folder = file.ends_with("mod.rs") || file.ends_with("lib.rs");
        let module =
            if is_folder { file.parent().unwrap().to_owned() } else { file.with_extension("") };
        let code = format!(" {}", code(&file));
        let starts = code.match_indices(['c', 's']).map(|(at, _)| &code[at..]);
        let inline =
            starts.filter(|rest| rest.starts_with("crate::") || rest.starts_with("super::"));
        let paths =
            inline.flat_map(|mut rest| paths_at(&mut rest)).chain(paths_after(&code, " use "));
        let used = paths
            .filter(|path| is_local(&module, &path[0]))
            .filter_map(|path| definition(root, &module, &path));
        let used = used.filter(|used| *used != file).collect();
        (file, used)
    };
    sources(root).into_iter().map(of_file).collect()
}

/// Removes every file that is on no cycle.
fn cycles(mut left: Imports) -> Imports {
    while let Some((file, _)) = left.iter().find(|(file, used)| {
        used.iter().all(|used| !left.contains_key(used))
            || left.values().all(|used| !used.contains(*file))
    }) {
        left.remove(&file.clone());
    }
    left
}

#[test]
fn no_crate_has_an_import_cycle() {
    assert!(crates().len() >= 11);
    for root in crates() {
        let imports = imports(&root);
        assert!(imports.values().any(|used| !used.is_empty()), "{root:?}");
        let cycles = cycles(imports);
        assert!(cycles.is_empty(), "{cycles:#?}");
    }
}

#[test]
fn a_cycle_through_re_exports_is_noticed() {
    let sandbox = crate::support::Sandbox::new();
    sandbox.write("src/lib.rs", "mod a;\nmod b;\npub use a::{inner::A, other};");
    sandbox.write("src/a/mod.rs", "pub mod inner;");
    sandbox.write("src/a/inner.rs", "use crate::b::B;");
    sandbox.write("src/b/mod.rs", "mod deep;\npub(crate) use deep::*;");
    for (deep, files) in [("fn f(a: crate::A) {}", 2), ("use std::io;", 0)] {
        sandbox.write("src/b/deep.rs", deep);
        assert_eq!(cycles(imports(&sandbox.path("src"))).len(), files);
    }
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
