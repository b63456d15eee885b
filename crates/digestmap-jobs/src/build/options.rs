//! What a build is asked for.

use std::path::PathBuf;

use digestmap_build::OnConflict;
use digestmap_lists::WarningKind;

use crate::lists::ListOptions;

/// The least memory that a build can work in.
pub(crate) const MIN_MEMORY: u64 = 128 << 20;

/// The settings of a [`build`](crate::build()). Each is the flag of `digestmap build` of that name,
/// and has the same default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// How to read the lists.
    pub reading: ListOptions,
    /// Lists whose keys are left out of the index.
    pub remove: Vec<PathBuf>,
    /// Lists that a key must also be in, each of them, to stay in the index.
    pub intersect: Vec<PathBuf>,
    /// Deltas from [`diff`](crate::diff()) to apply, in order. The one list is then the index that the first
    /// starts from, and the last decides what the new index stores and how.
    pub patch: Vec<PathBuf>,
    /// What the keys are. By default they are digests, unless an index among the lists has text keys.
    pub keys: Option<KeyKind>,
    /// What to store for each key. By default, what an index among the lists stores, or else nothing.
    pub values: Option<Values>,
    /// The column or JSON key that holds the values, in place of the format's usual one.
    pub value_column: Option<String>,
    /// Which value a key keeps when it is listed more than once.
    pub on_conflict: OnConflict,
    /// With [`OnConflict::Join`], keeps only so many of a key's labels, and then `…`.
    pub max_labels: Option<usize>,
    /// Stores only the first 16 bytes of longer digests.
    pub truncate: bool,
    /// Spends 1.2 more bytes per key to make misses faster. Answers stay exact.
    pub filter: bool,
    /// Groups the keys by their first bytes, for faster lookups and for ranges. An ordered index that
    /// is rebuilt in place stays ordered without this.
    pub ordered: bool,
    /// Notes to store in the index, such as `("release", "2026.1")`.
    pub meta: Vec<(String, String)>,
    /// Accepts a list that has no digests. By default that is an error.
    pub allow_empty: bool,
    /// Makes any warning fail the build, unless its kind is tolerated. The old index then stays.
    pub strict: bool,
    /// The kinds of warning that `strict` lets pass.
    pub tolerate: Vec<WarningKind>,
    /// Lists of keys that the index must not have. If it would, the build fails and the old index stays.
    pub deny: Vec<PathBuf>,
    /// Warns if a table has lost more than this percentage of the keys that it has in the index that is
    /// replaced. By default, 50.
    pub max_shrink: Option<f64>,
    /// Replaces the output even if it is not an index.
    pub force: bool,
    /// The most bytes of memory to use, 128 MiB or more. By default, half of the machine's.
    pub memory: Option<u64>,
    /// The folder for keys that do not fit in `memory`. By default, the output's folder.
    pub temp_dir: Option<PathBuf>,
    /// The most threads to use, the caller's included. By default, one per core.
    pub threads: Option<usize>,
}

/// What the keys of an index are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyKind {
    /// Digests, stored exactly.
    Digests,
    /// Any text, one key per line or cell, stored as its 128-bit hash.
    Text,
}

/// What an index stores for each key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// Nothing: the index is a set.
    None,
    /// A whole number from the list, such as how often a password was seen.
    Count,
    /// Text from the list, such as a file name or a malware family.
    Label,
    /// The name of the file that listed the key, as a label.
    Source,
    /// That name, a colon and a blank, and the list's own label. With no label, the name alone.
    SourceAndLabel,
}
