//! Replaces `*.txt` with names, on a system whose shells leave that to each program. The wild crate
//! expands every argument, a text key or an `--exclude` pattern too, where only files should be.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use digestmap_support::escape;
use digestmap_support::system::files;

/// Expands `*` and `?`, which no name on such a system has. Brackets are letters like any other.
pub fn expand(paths: &mut Vec<PathBuf>) -> Result<()> {
    for path in std::mem::take(paths) {
        match digestmap_support::inputs::is_url(&path)
            || !path.components().any(|part| pattern(part).is_some())
        {
            true => paths.push(path),
            false => paths.extend(matches(&path).with_context(|| escape::path(&path))?),
        }
    }
    Ok(())
}

fn pattern(part: Component<'_>) -> Option<glob::Pattern> {
    let Component::Normal(name) = part else { return None };
    let name = name.to_string_lossy().to_lowercase();
    // To Windows, this takes names with no dot too.
    let mut letters: Vec<_> = if name == "*.*" { "*" } else { &name }.chars().collect();
    letters.dedup_by(|a, b| (*a, *b) == ('*', '*'));
    let text: String =
        letters.iter().map(|&c| if c == '[' { "[[]".to_owned() } else { c.into() }).collect();
    glob::Pattern::new(&text).ok().filter(|_| name.contains(['*', '?']))
}

fn matches(path: &Path) -> Result<Vec<PathBuf>> {
    let mut found = vec![PathBuf::new()];
    for part in path.components() {
        let Some(pattern) = pattern(part) else {
            found.iter_mut().for_each(|start| start.push(part));
            continue;
        };
        for start in std::mem::take(&mut found) {
            let folder = files::exact(&Path::new(".").join(&start)).into_owned();
            for entry in
                folder.is_dir().then(|| folder.read_dir()).transpose()?.into_iter().flatten()
            {
                let name = entry?.file_name();
                if pattern.matches(&name.to_string_lossy().to_lowercase()) {
                    found.push(start.join(name));
                }
            }
        }
    }
    // What cannot be looked at stays, and is reported when it is opened.
    found.retain(|path| {
        files::kind(path, false).err().is_none_or(|error| {
            !matches!(
                error.kind(),
                std::io::ErrorKind::NotFound | std::io::ErrorKind::NotADirectory
            )
        })
    });
    found.sort();
    ensure!(!found.is_empty(), "no file has such a name");
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stars_and_question_marks_match_in_any_case() {
        let root = tempfile::tempdir().unwrap();
        for name in ["a/one.md5", "a/[x].MD5", "a/plain", "b/one.md5", "c"] {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, "").unwrap();
        }
        for (given, expected) in [
            ("a/*.md5", "a/[x].MD5 a/one.md5"),
            ("?/one.md5", "a/one.md5 b/one.md5"),
            ("a/[x]**", "a/[x].MD5"),
            ("a/*.*", "a/[x].MD5 a/one.md5 a/plain"),
            ("missing", "missing"),
        ] {
            let mut paths = vec![root.path().join(given)];
            expand(&mut paths).unwrap();
            assert_eq!(
                paths,
                expected.split(' ').map(|name| root.path().join(name)).collect::<Vec<_>>()
            );
        }
        assert!(expand(&mut vec![root.path().join("*.txt")]).is_err());
    }
}
