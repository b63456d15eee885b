//! The flags that choose the files which `scan`, `hash` and `audit` read.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use digestmap_jobs::FileOptions;
use digestmap_scan::Glob;

use crate::choices::parse_size;
use crate::print::writer::Writer;

/// Results beyond this are sorted on disk.
const SORT_MEMORY: usize = 16 << 20;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing files")]
pub struct FileArgs {
    /// Also read the members of archives: zip, jar, tar, gz, bz2, xz, zst, 7z, deb, rpm and cpio
    #[arg(long)]
    archives: bool,

    /// Multiply the limits on an archive's depth, expansion and memory by this
    #[arg(long, value_name = "FACTOR", requires = "archives", value_parser = clap::value_parser!(u32).range(1..))]
    archive_limits: Option<u32>,

    /// Follow symbolic links inside folders
    #[arg(short = 'L', long)]
    follow: bool,

    /// Leave out paths whose end matches, or with `./GLOB` the whole path; may be repeated
    #[arg(long, value_name = "GLOB", value_parser = |text: &str| text.parse::<Glob>().map(|_| text.to_owned()))]
    exclude: Vec<String>,

    /// Leave out folders that are on another file system than the path they are under
    #[arg(short = 'x', long)]
    one_file_system: bool,

    /// Leave out files that are longer than this, such as 100M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,
}

impl FileArgs {
    pub fn options(&self) -> FileOptions {
        let mut options = FileOptions::default();
        options.archives = self.archives;
        options.archive_limits = self.archive_limits.unwrap_or(1);
        options.follow_links = self.follow;
        options.exclude.clone_from(&self.exclude);
        options.one_file_system = self.one_file_system;
        options.max_size = self.max_size;
        options
    }
}

/// The flags that `scan` and `hash` have, and `audit` does not.
#[derive(clap::Args)]
pub struct PathArgs {
    /// Also read the paths in this file, one a line or NUL-separated; `-` is standard input
    #[arg(long, value_name = "FILE")]
    pub files_from: Option<PathBuf>,

    /// Print the results in the byte order of their paths, at the end
    #[arg(long)]
    sort: bool,
}

impl PathArgs {
    /// Has `writer` sort its records, if that is asked for.
    pub fn order(&self, writer: &mut Writer<'_>) {
        if self.sort {
            writer.sort(SORT_MEMORY, std::env::temp_dir());
        }
    }

    /// The `named` paths, and then those of `--files-from`.
    pub fn with(&self, mut named: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
        let Some(list) = &self.files_from else { return Ok(named) };
        let is_input = |path: &Path| digestmap_support::system::process::is_standard_input(path);
        ensure!(
            !is_input(list) || !named.iter().any(|path| is_input(path)),
            "standard input can be read only once"
        );
        named.extend(super::path_list::read(list)?);
        Ok(named)
    }
}
