//! Prints the files whose MD5 is in an index: `scanner INDEX PATH...`.

use std::error::Error;
use std::path::{Path, PathBuf};

use digestmap::{Access, Algorithm, Index, TypedTable};
use md5::{Digest, Md5};

fn scan(path: &Path, known: TypedTable<'_, 16>) -> std::io::Result<()> {
    let kind = path.symlink_metadata()?.file_type();
    if kind.is_dir() {
        path.read_dir()?.try_for_each(|entry| scan(&entry?.path(), known))?;
    } else if kind.is_file() && known.contains(&Md5::digest(std::fs::read(path)?).into()) {
        println!("{}", path.display());
    }
    Ok(())
}

#[allow(unsafe_code)]
fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args_os().skip(1).map(PathBuf::from);
    let path = args.next().ok_or("usage: scanner INDEX PATH...")?;
    // SAFETY: our indexes are replaced by renaming, never rewritten in place.
    let index = unsafe { Index::map(path, Access::Random) }?;
    let known = index.table(Algorithm::MD5)?.typed::<16>()?;
    Ok(args.try_for_each(|path| scan(&path, known))?)
}
