//! Which files a job reads.

use digestmap_support::advice::advice;

use crate::ErrorKind;

/// Which files a job reads. By default it reads every regular file, hidden ones included.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileOptions {
    /// Follows symbolic links inside folders. A link that is named as a path is always followed.
    pub follow_links: bool,
    /// Leaves out files and folders that match these shell patterns, such as `*.log` or `var/cache`.
    /// A pattern is compared with the end of each path, or if it starts with `./`, with the whole path
    /// from the current folder.
    pub exclude: Vec<String>,
    /// Leaves out folders that are not on the file system of the path that was named.
    pub one_file_system: bool,
    /// Leaves out files of more than this many bytes.
    pub max_size: Option<u64>,
    /// Hashes the members of archives too, and of archives within those.
    pub archives: bool,
    /// Multiplies the limits on an archive's depth, expansion and memory. By default it is 1.
    pub archive_limits: u32,
}

impl Default for FileOptions {
    fn default() -> Self {
        Self {
            follow_links: false,
            exclude: Vec::new(),
            one_file_system: false,
            max_size: None,
            archives: false,
            archive_limits: 1,
        }
    }
}

impl FileOptions {
    pub(crate) fn globs(&self) -> anyhow::Result<Vec<digestmap_scan::Glob>> {
        let glob = |text: &String| {
            text.parse().map_err(|error| {
                ErrorKind::Options.error(format!("{}: {text:?}: {error}", advice("[exclude]")))
            })
        };
        self.exclude.iter().map(glob).collect()
    }
}
