//! Patterns of paths to leave out.

use std::path::{MAIN_SEPARATOR, Path};
use std::str::FromStr;

use digestmap_support::system::files;
use glob::{MatchOptions, Pattern};

/// A shell pattern. It matches a path if it matches the whole, or what follows any of its slashes.
/// `*` stays within one name, and `**` stands for any number of folders.
#[derive(Clone, Debug)]
pub struct Glob(Pattern);

impl FromStr for Glob {
    type Err = glob::PatternError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Pattern::new(
            text.replace(MAIN_SEPARATOR, "/").trim_start_matches("./").trim_end_matches('/'),
        )
        .map(Self)
    }
}

impl Glob {
    pub(crate) fn any_matches(globs: &[Self], path: &Path) -> bool {
        if globs.is_empty() {
            return false;
        }
        let how = MatchOptions {
            require_literal_separator: true,
            case_sensitive: !files::IGNORES_CASE,
            ..MatchOptions::new()
        };
        let mut path = path.to_string_lossy();
        if MAIN_SEPARATOR != '/' {
            path = path.replace(MAIN_SEPARATOR, "/").into();
        }
        let path = path.trim_end_matches('/');
        let starts = [0].into_iter().chain(path.match_indices('/').map(|(at, _)| at + 1));
        // `.*` is for hidden files, not for the folder that the scan starts from.
        let mut ends = starts.map(|start| &path[start..]).filter(|end| !matches!(*end, "." | ".."));
        ends.any(|end| globs.iter().any(|glob| glob.0.matches_with(end, how)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_names_at_the_end_of_a_path() {
        for (glob, path, expected) in [
            ("*.log", "/var/a.log", true),
            ("*.log", "/var/a.log/b", false),
            ("log", "/var/catalog", false),
            (".git/", "src/.git", true),
            ("./build", "build", true),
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
