//! The flags that choose the files which `scan` and `hash` read.

use digestmap_jobs::FileOptions;
use digestmap_jobs::internal::choices::parse_size;
use digestmap_scan::Glob;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing files")]
pub struct FileArgs {
    /// Follow symbolic links inside folders
    #[arg(short = 'L', long)]
    follow: bool,

    /// Leave out files and folders whose name, or whose path's end, matches; may be repeated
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
        options.follow_links = self.follow;
        options.exclude.clone_from(&self.exclude);
        options.one_file_system = self.one_file_system;
        options.max_size = self.max_size;
        options
    }
}
