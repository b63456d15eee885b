//! Reads the paths of `--files-from`.

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use digestmap_support::inputs;
use digestmap_support::system::files;

/// The paths in `list`, which has one a line, or a NUL after each if it has any NUL.
pub fn read(list: &Path) -> Result<Vec<PathBuf>> {
    let mut text = Vec::new();
    let read = match inputs::is_dash(list) {
        true => std::io::stdin().read_to_end(&mut text),
        false => std::fs::File::open(list).and_then(|mut file| file.read_to_end(&mut text)),
    };
    read.with_context(|| format!("--files-from: {}", inputs::name(list)))?;
    anyhow::ensure!(
        !text.starts_with(b"\xff\xfe") && !text.starts_with(b"\xfe\xff"),
        "--files-from: {} is in UTF-16; save it as UTF-8",
        inputs::name(list)
    );
    let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&text);
    let end = if text.contains(&0) { 0 } else { b'\n' };
    // A name can end with a carriage return, but if every line does, the list is from Windows.
    let is_crlf = end == b'\n' && text.windows(2).all(|two| two[1] != b'\n' || two[0] == b'\r');
    let lines = text
        .split(|&byte| byte == end)
        .map(|line| line.strip_suffix(b"\r").filter(|_| is_crlf).unwrap_or(line));
    let paths = lines.filter(|line| !line.is_empty()).map(|line| match line {
        // Here it is a file's name, and not standard input.
        b"-" => Path::new(".").join("-"),
        _ => files::name_of(line).into_owned().into(),
    });
    Ok(without_repeats(paths.collect()))
}

/// `find` prints a folder and then all that is in it. The folder is walked, so its contents go.
fn without_repeats(paths: Vec<PathBuf>) -> Vec<PathBuf> {
    let listed: HashSet<_> = paths.iter().map(PathBuf::as_path).collect();
    let parents: HashSet<_> = paths
        .iter()
        .filter_map(|path| path.parent())
        .filter(|parent| listed.contains(parent))
        .collect();
    // A walk does not follow a link, so what is listed behind one stays.
    let walked: HashSet<_> = parents.into_iter().filter(|parent| !parent.is_symlink()).collect();
    let is_reached = |path: &Path| {
        path.file_name().is_some() && path.parent().is_some_and(|parent| walked.contains(parent))
    };
    paths.iter().filter(|path| !is_reached(path)).cloned().collect()
}
