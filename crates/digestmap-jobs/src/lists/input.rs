//! Opens a list by its path, where `-` is standard input.

use std::path::Path;

use anyhow::Result;
use digestmap_lists::{Batch, Input, Options, Prepared, Report};
use digestmap_support::inputs::{is_dash, name};
use digestmap_support::pipeline::Workers;
use digestmap_support::system::process::standard_input;

/// Whether the whole list is there already, so that reading never waits for a writer.
pub fn is_stored(path: &Path) -> bool {
    match is_dash(path) {
        true => {
            standard_input().and_then(|file| file.metadata()).is_ok_and(|found| found.is_file())
        }
        false => path.is_file() || path.is_dir(),
    }
}

/// Passes the digests of the list at `path` to `sink`, a batch at a time.
pub fn read(
    path: &Path,
    options: &Options,
    mut sink: impl FnMut(&Batch) -> Result<()>,
) -> Result<Report> {
    read_prepared(path, options, &|_| None, &mut |batch, _, _| sink(batch))
}

/// As `read`, but each batch first goes to `prepare` on the thread that parsed it.
pub fn read_prepared(
    path: &Path,
    options: &Options,
    prepare: &(dyn Fn(&Batch) -> Prepared + Sync),
    sink: &mut impl FnMut(&Batch, Prepared, &Workers) -> Result<()>,
) -> Result<Report> {
    let (name, mut stdin) = (name(path), std::io::stdin());
    let input = if is_dash(path) { Input::Stream(&name, &mut stdin) } else { Input::Path(path) };
    digestmap_lists::read_prepared(input, options, prepare, sink)
}
