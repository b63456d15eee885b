//! The settings of a build: what to store, and how much of the machine to use.

use std::collections::BTreeMap;
use std::path::PathBuf;

use digestmap::ValueKind;
use digestmap::format::MAX_METADATA_LEN;
use digestmap_support::machine;

use crate::Error;
use crate::budget::MIN_MEMORY;

/// Which value a key keeps when it is inserted more than once. An empty label is no value: it never
/// replaces another, and is no conflict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnConflict {
    /// The one inserted last.
    #[default]
    Last,
    /// The one inserted first.
    First,
    /// The largest count.
    Max,
    /// The sum of all its counts, equal ones included.
    Sum,
    /// None: the build fails if the values differ.
    Error,
    /// All of its distinct labels, in byte order, with ` | ` between them. A label that has been
    /// joined before counts as its parts, so the result does not depend on how the inputs are grouped.
    Join,
}

/// Settings for a [`Builder`](crate::Builder).
///
/// ```
/// use digestmap::ValueKind;
/// use digestmap_build::{OnConflict, Options};
///
/// let options = Options::default()
///     .values(Some(ValueKind::Count))
///     .on_conflict(OnConflict::Sum)
///     .meta("release", "2026.1")
///     .memory(1 << 30);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) threads: usize,
    pub(crate) memory: u64,
    pub(crate) temp_dir: PathBuf,
    pub(crate) truncate: bool,
    pub(crate) filter: bool,
    pub(crate) ordered: bool,
    pub(crate) values: Option<ValueKind>,
    pub(crate) on_conflict: OnConflict,
    pub(crate) max_labels: Option<usize>,
    metadata: BTreeMap<String, String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: machine::threads(),
            memory: (machine::memory() / 2).max(MIN_MEMORY),
            temp_dir: std::env::temp_dir(),
            truncate: false,
            filter: false,
            ordered: false,
            values: None,
            on_conflict: OnConflict::default(),
            max_labels: None,
            metadata: BTreeMap::new(),
        }
    }
}

impl Options {
    /// The most threads to use, the caller's included. By default, one per core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The most bytes of memory to use, 64 MiB or more. By default, half of what the machine or
    /// its control group has. Keys and labels beyond it go to [`temp_dir`](Self::temp_dir).
    pub fn memory(self, memory: u64) -> Self {
        Self { memory, ..self }
    }

    /// Where keys and labels beyond the memory limit wait, in files that have no name and so
    /// cannot outlive the process. By default, the system's temporary folder.
    pub fn temp_dir(self, temp_dir: impl Into<PathBuf>) -> Self {
        Self { temp_dir: temp_dir.into(), ..self }
    }

    /// Stores only the first 16 bytes of longer digests.
    pub fn truncate(self, truncate: bool) -> Self {
        Self { truncate, ..self }
    }

    /// Adds a filter of 1.2 bytes per key, which makes misses faster. Answers stay exact.
    pub fn filter(self, filter: bool) -> Self {
        Self { filter, ..self }
    }

    /// Groups the keys by their first bytes. Single lookups are then faster, counts take less room,
    /// and a table has [ranges](digestmap::Table::range). Readers of version 1.0 refuse such an
    /// index, and keys that mostly share their first bytes fail with [`Error::Uneven`].
    pub fn ordered(self, ordered: bool) -> Self {
        Self { ordered, ..self }
    }

    /// What to store for each key. By default nothing: the index is a set.
    pub fn values(self, values: Option<ValueKind>) -> Self {
        Self { values, ..self }
    }

    /// Which value a key keeps when it is inserted more than once.
    pub fn on_conflict(self, on_conflict: OnConflict) -> Self {
        Self { on_conflict, ..self }
    }

    /// With [`OnConflict::Join`], keeps only a key's first labels in byte order. If it had more, `…` follows
    /// them as a last one.
    pub fn max_labels(self, max_labels: Option<usize>) -> Self {
        Self { max_labels, ..self }
    }

    /// Stores a note about the index, such as its source or licence. A repeated key keeps its last
    /// value. Neither may hold a NUL, and all notes together fit in 64 KiB.
    pub fn meta(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(key.into(), value.into());
        self
    }

    pub(crate) fn metadata_section(&self) -> String {
        self.metadata.iter().map(|(key, value)| format!("{key}\0{value}\0")).collect()
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let arithmetic = matches!(self.on_conflict, OnConflict::Max | OnConflict::Sum);
        let metadata = self.metadata_section();
        let reason = if self.memory < MIN_MEMORY {
            "the memory limit must be at least 64 MiB"
        } else if arithmetic && self.values != Some(ValueKind::Count) {
            "`max` and `sum` settle conflicts between counts, and this index stores no counts"
        } else if self.on_conflict == OnConflict::Join && self.values != Some(ValueKind::Label) {
            "`join` settles conflicts between labels, and this index stores no labels"
        } else if self
            .max_labels
            .is_some_and(|most| most == 0 || self.on_conflict != OnConflict::Join)
        {
            "a limit on labels must be 1 or more, and needs `join` as the rule for conflicts"
        } else if metadata.len() > MAX_METADATA_LEN {
            "the metadata must fit in 64 KiB"
        } else if self.metadata.contains_key("") {
            "a metadata key cannot be empty"
        } else if metadata.matches('\0').count() != 2 * self.metadata.len() {
            "metadata cannot hold a NUL"
        } else {
            return Ok(());
        };
        Err(Error::Options { reason })
    }
}
