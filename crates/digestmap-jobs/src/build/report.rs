//! What a build tells its caller: events while it runs, and a report at the end.

use std::cell::OnceCell;
use std::path::Path;

use digestmap::{Algorithm, ValueKind};
use digestmap_build::Summary;
use digestmap_lists::{Report, WarningKind};
use digestmap_support::inputs::is_dash;

/// Something that has happened in a build. The callback can cancel the build at any event.
#[derive(Debug)]
#[non_exhaustive]
pub enum BuildEvent<'a> {
    /// Another piece of a list has been read.
    Reading(Reading<'a>),
    /// A whole list has been read.
    #[non_exhaustive]
    ListRead {
        /// The list, as it was named.
        list: &'a Path,
        /// What it held, and what was left out.
        report: &'a Report,
        /// Whether its keys were read as text, and not as digests.
        text_keys: bool,
    },
    /// The index may differ from what the user expects, or the disk seems too small for it. The report
    /// has the warning too.
    Warning(&'a str),
    /// Another piece of the index has been written.
    #[non_exhaustive]
    Writing {},
}

/// How far the reading of the lists has come.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reading<'a> {
    /// The list that is being read.
    pub list: &'a Path,
    /// The keys read from all lists so far, repeats included.
    pub keys: u64,
    /// About how many bytes have been read from all lists so far.
    pub bytes: u64,
    pub(super) inputs: &'a Inputs<'a>,
}

impl Reading<'_> {
    /// The bytes of all lists together, or `None` if one is a pipe. The first call walks any folders
    /// among them.
    pub fn total_bytes(&self) -> Option<u64> {
        self.inputs.sizes().iter().copied().sum()
    }
}

/// Every list that a build reads, those to remove and to intersect included.
#[derive(Debug)]
pub(super) struct Inputs<'a> {
    pub paths: Vec<&'a Path>,
    /// How many of them, from the first, are inserted.
    pub inserted: usize,
    pub sizes: OnceCell<Vec<Option<u64>>>,
}

impl Inputs<'_> {
    fn sizes(&self) -> &[Option<u64>] {
        self.sizes.get_or_init(|| self.paths.iter().map(|path| size_of_list(path)).collect())
    }

    /// The bytes of the lists to insert, and of all lists. A pipe counts as empty.
    pub fn known_bytes(&self) -> (u64, u64) {
        let sizes = self.sizes();
        (sizes[..self.inserted].iter().flatten().sum(), sizes.iter().flatten().sum())
    }
}

fn size_of_list(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok().filter(|_| !is_dash(path))?;
    if metadata.is_dir() {
        Some(size_of_folder(path))
    } else {
        metadata.is_file().then_some(metadata.len())
    }
}

/// This is only for estimates, so whatever cannot be read counts as empty.
fn size_of_folder(folder: &Path) -> u64 {
    let size = |entry: std::fs::DirEntry| match entry.file_type() {
        Ok(kind) if kind.is_dir() => size_of_folder(&entry.path()),
        _ => entry.path().metadata().map_or(0, |metadata| metadata.len()),
    };
    folder.read_dir().into_iter().flatten().flatten().map(size).sum()
}

/// A key of the index that a list in [`deny`](crate::BuildOptions::deny) has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Denied {
    /// Its table.
    pub algorithm: Algorithm,
    /// The key, in hex.
    pub digest: String,
    /// Its label or count in the index.
    pub value: Option<String>,
}

/// What a build did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildReport {
    /// What went into the index: the keys of each table, the duplicates, the size.
    pub summary: Summary,
    /// What the index stores for each key.
    pub values: Option<ValueKind>,
    /// What each list held: first the lists to insert, then those to remove, to intersect and to deny.
    pub lists: Vec<Report>,
    /// Ways in which the index may differ from what the user expects. Show these to the user.
    pub warnings: Vec<String>,
    /// Harmless facts worth knowing, such as that the index has the digest of the empty file.
    pub notes: Vec<String>,
    /// Each table's algorithm and number of keys in the index that was at the output, if there was one.
    pub previous_tables: Option<Vec<(Algorithm, u64)>>,
    /// The first few keys that are denied.
    pub denied: Vec<Denied>,
    /// Whether the new index is in place. It is unless the build was refused.
    pub is_published: bool,
    pub(super) kinds: Vec<WarningKind>,
}

impl BuildReport {
    /// Each of the [`warnings`](Self::warnings), with its kind.
    pub fn warnings_with_kinds(&self) -> impl Iterator<Item = (WarningKind, &str)> {
        self.kinds.iter().copied().zip(self.warnings.iter().map(String::as_str))
    }

    /// Adds a warning, and says whether it is new.
    pub(super) fn warn(&mut self, kind: WarningKind, message: &str) -> bool {
        let is_new = self.warnings.iter().all(|known| known != message);
        if is_new {
            self.kinds.push(kind);
            self.warnings.push(message.to_owned());
        }
        is_new
    }

    /// The number of keys in all tables.
    pub fn keys(&self) -> u64 {
        self.summary.tables.iter().map(|(_, keys)| keys).sum()
    }

    /// The number of lines with a damaged digest that `skip_bad` left out.
    pub fn skipped(&self) -> u64 {
        self.lists.iter().map(|list| list.skipped).sum()
    }
}
