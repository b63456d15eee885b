//! Patterns of paths to leave out.

use std::borrow::Cow;
use std::path::{MAIN_SEPARATOR, Path};
use std::str::FromStr;

use digestmap_support::system::files;
use glob::{MatchOptions, Pattern};

/// A shell pattern. `*` stays within one name, and `**` stands for any number of folders.
///
/// It matches a path if it matches the whole, or what follows any of its slashes. But one that starts
/// with `./` is *anchored*: it must match the whole path from the current folder.
#[derive(Clone, Debug)]
pub struct Glob {
    pattern: Pattern,
    /// For an anchored pattern, the current folder and a slash.
    anchor: Option<String>,
}

fn with_slashes(text: &str) -> Cow<'_, str> {
    if MAIN_SEPARATOR == '/' { text.into() } else { text.replace(MAIN_SEPARATOR, "/").into() }
}

impl FromStr for Glob {
    type Err = glob::PatternError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = with_slashes(text);
        let anchor = text.starts_with("./").then(|| {
            let folder = std::env::current_dir().unwrap_or_default();
            format!("{}/", with_slashes(&folder.to_string_lossy()).trim_end_matches('/'))
        });
        Ok(Self {
            pattern: Pattern::new(text.trim_start_matches("./").trim_end_matches('/'))?,
            anchor,
        })
    }
}

impl Glob {
    /// Whether any of `globs` matches `path`, or a folder or archive in it that ends after byte `from`.
    pub fn any_matches_below(globs: &[Self], path: &Path, from: usize) -> bool {
        if globs.is_empty() {
            return false;
        }
        let path = path.to_string_lossy();
        let path = with_slashes(&path);
        let folders =
            path.match_indices('/').filter(|(at, _)| *at > from).map(|(at, _)| &path[..at]);
        let mut paths =
            folders.map(|folder| folder.strip_suffix('!').unwrap_or(folder)).chain([&*path]);
        paths.any(|path| globs.iter().any(|glob| glob.matches(path.trim_end_matches('/'))))
    }

    pub(crate) fn any_matches(globs: &[Self], path: &Path) -> bool {
        Self::any_matches_below(globs, path, usize::MAX)
    }

    fn matches(&self, path: &str) -> bool {
        let how = MatchOptions {
            require_literal_separator: true,
            case_sensitive: !files::IGNORES_CASE,
            ..MatchOptions::new()
        };
        // `.*` is for hidden files, not for the folder that the scan starts from.
        let matches = |end: &str| !matches!(end, "." | "..") && self.pattern.matches_with(end, how);
        match &self.anchor {
            Some(folder) => {
                matches(path.strip_prefix(folder).unwrap_or(path).trim_start_matches("./"))
            }
            None => {
                matches(path) || path.match_indices('/').any(|(at, _)| matches(&path[at + 1..]))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_names_at_the_end_of_a_path() {
        let absolute = std::path::absolute("build").unwrap();
        for (glob, path, expected) in [
            ("*.log", "/var/a.log", true),
            ("*.log", "/var/a.log/b", false),
            ("log", "/var/catalog", false),
            (".git/", "src/.git", true),
            ("./build", "build", true),
            ("./build", "./build", true),
            ("./build", absolute.to_str().unwrap(), true),
            ("./build", "src/build", false),
            ("./build", "./src/build", false),
            ("./*.log", "a/b.log", false),
            (".*", ".", false),
            (".*", "./.profile", true),
            ("/proc", "/proc/", true),
            ("/proc", "/mnt/proc", false),
            ("var/*.log", "/var/a/b.log", false),
            ("var/**/*.log", "/mnt/var/a/b.log", true),
        ] {
            let matches = Glob::any_matches(&[glob.parse().unwrap()], Path::new(path));
            assert_eq!(matches, expected, "{glob} {path}");
        }
    }
}
