//! An open index: its tables, its metadata, and lookups that choose the table themselves.

use std::fmt;

use crate::error::corrupt;
use crate::file::directory::{Directory, TableLayout};
use crate::file::sections::TableFile;
use crate::format::{Hashing, MAX_DIGEST_LEN};
use crate::lookup::single::Lookup;
use crate::unchecked::{Choices, Records};
use crate::value::{LargeCounts, Values};
use crate::{Algorithm, Error, Storage, Table, Value, ValueKind, hex, text_digest};

/// An open index, over any bytes `D`. [`map`](Self::map), [`read`](Self::read) and [`new`](Self::new) all
/// give a plain `Index`, so one field can hold any of them.
///
/// The lookups here choose a table by the digest's length, take constant time and do not allocate.
/// Length cannot tell MD5 from NTLM: [`table`](Self::table) checks the algorithm too.
///
/// ```
/// use digestmap::{Algorithm, Index, Value, ValueKind};
///
/// # let options = digestmap_build::Options::default().values(Some(ValueKind::Label));
/// # let mut builder = digestmap_build::Builder::new(options)?;
/// # builder.insert_value(Algorithm::SHA1, &[7; 20], Value::Label("Emotet"))?;
/// # let (bytes, _) = builder.into_bytes()?;
/// let index = Index::from_bytes(bytes)?;
/// assert!(index.contains(&[7; 20])?);
/// assert_eq!(index.get(&[7; 20])?, Some(Value::Label("Emotet")));
/// assert_eq!(index.get(&[8; 20])?, None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Index<D = Storage> {
    pub(crate) data: D,
    pub(crate) directory: Directory,
    /// Called as `verify` advances, to keep a sequential mapping's resident memory small.
    pub(crate) release_behind: fn(&D),
}

impl<D: AsRef<[u8]>> Index<D> {
    /// Opens an index in bytes at any alignment, such as a `Vec<u8>` or `include_bytes!`. The cost
    /// is the same at any size. `data` must give the same bytes every time.
    pub fn from_bytes(data: D) -> Result<Self, Error> {
        // The first call reads the environment and allocates, which no lookup may do.
        crate::may_use_avx512();
        let directory = Directory::parse(data.as_ref())?;
        Ok(Self { data, directory, release_behind: |_| {} })
    }

    /// Whether `digest` is in the index.
    #[inline]
    pub fn contains(&self, digest: &[u8]) -> Result<bool, Error> {
        self.table_of_len(digest.len())?.contains(digest)
    }

    /// Whether the digest written in `hex`, in either case, is in the index.
    pub fn contains_hex(&self, hex: &str) -> Result<bool, Error> {
        self.contains(hex::decode(hex, &mut [0; MAX_DIGEST_LEN])?)
    }

    /// Whether `key` is in an index of text keys. [`text_digest`] gives the odds of a false match.
    pub fn contains_text(&self, key: &[u8]) -> Result<bool, Error> {
        self.table(Algorithm::TEXT)?.contains(&text_digest(key))
    }

    /// The value of `digest`, or `None` if it is not in the index.
    #[inline]
    pub fn get(&self, digest: &[u8]) -> Result<Option<Value<'_>>, Error> {
        self.table_of_len(digest.len())?.get(digest)
    }

    /// The value of the digest written in `hex`, or `None` if it is not in the index.
    pub fn get_hex(&self, hex: &str) -> Result<Option<Value<'_>>, Error> {
        self.get(hex::decode(hex, &mut [0; MAX_DIGEST_LEN])?)
    }

    /// The value of `key` in an index of text keys, or `None` if it is not there.
    pub fn get_text(&self, key: &[u8]) -> Result<Option<Value<'_>>, Error> {
        self.table(Algorithm::TEXT)?.get(&text_digest(key))
    }

    /// The table for `algorithm`, or [`Error::NoTable`].
    #[inline]
    pub fn table(&self, algorithm: Algorithm) -> Result<Table<'_>, Error> {
        let layout = self.directory.tables.iter().find(|table| table.algorithm == algorithm);
        self.view(layout.ok_or(Error::NoTable { algorithm })?)
    }

    /// The table whose digests have `digest_len` bytes. A table of text keys is never chosen.
    #[inline(always)]
    pub fn table_of_len(&self, digest_len: usize) -> Result<Table<'_>, Error> {
        let fits = |algorithm: Algorithm| {
            algorithm.digest_len() == digest_len && algorithm != Algorithm::TEXT
        };
        match self.directory.tables.iter().find(|table| fits(table.algorithm)) {
            Some(layout) => self.view(layout),
            None => Err(match Algorithm::from_digest_len(digest_len) {
                Some(algorithm) => Error::NoTable { algorithm },
                None => Error::NoTableOfLength { found: digest_len },
            }),
        }
    }

    /// Every table, shortest digests first.
    pub fn tables(&self) -> impl Iterator<Item = Table<'_>> {
        self.directory.tables.iter().filter_map(|layout| self.view(layout).ok())
    }

    /// The number of keys in all tables.
    pub fn len(&self) -> usize {
        self.tables().map(|table| table.len()).sum()
    }

    /// Whether the index has no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What the index stores for each key; `None` for a plain set.
    pub fn value_kind(&self) -> Option<ValueKind> {
        self.directory.tables.first()?.value_kind
    }

    /// The keys and values given with `--meta`, in key order.
    pub fn metadata(&self) -> impl Iterator<Item = (&str, &str)> {
        let mut fields = self.directory.metadata.split_terminator('\0');
        std::iter::from_fn(move || Some((fields.next()?, fields.next()?)))
    }

    /// The note that was given with `--meta NAME=VALUE`.
    pub fn note(&self, name: &str) -> Option<&str> {
        self.metadata().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    /// Whether [checked lookups](crate::CheckedTable) check single pages. In an index without
    /// page checksums, such as any under 1 MiB, the first checked lookup reads the whole file.
    pub fn has_page_checksums(&self) -> bool {
        let Directory { tables, label_ends, label_pages, .. } = &self.directory;
        tables.iter().all(|table| table.pages.is_some())
            && (label_ends.is_empty() || label_pages.is_some())
    }

    /// The version of the file's format.
    pub fn format_version(&self) -> u32 {
        self.directory.version
    }

    /// The whole file.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        self.data.as_ref()
    }

    #[inline(always)]
    fn view<'a>(&'a self, layout: &'a TableLayout) -> Result<Table<'a>, Error> {
        view(self.as_bytes(), &self.directory, layout)
            .ok_or_else(|| corrupt("its bytes changed after it was opened"))
    }
}

#[inline(always)]
fn view<'a>(
    file: &'a [u8],
    directory: &'a Directory,
    layout: &'a TableLayout,
) -> Option<Table<'a>> {
    let bytes = |range: &std::ops::Range<usize>| file.get(range.clone());
    let hashing = match (layout.is_ordered, layout.fences.is_empty()) {
        (false, _) => Hashing::Mixed,
        (true, true) => Hashing::Prefix,
        (true, false) => Hashing::Fenced(bytemuck::try_cast_slice(bytes(&layout.fences)?).ok()?),
    };
    let large = match layout.large_len {
        0 => None,
        width => Some(LargeCounts {
            width,
            ranks: bytemuck::try_cast_slice(bytes(&layout.large_ranks)?).ok()?,
            counts: bytes(&layout.large_counts)?,
        }),
    };
    Some(Table {
        algorithm: layout.algorithm,
        record_len: layout.record_len,
        table_file: TableFile { file, directory, layout },
        lookup: Lookup {
            hashing,
            parts: Choices::new(bytemuck::try_cast_slice(bytes(&layout.parts)?).ok()?)?,
            pilots: Choices::new(bytes(&layout.pilots)?)?,
            filter: Choices::new(bytemuck::try_cast_slice(bytes(&layout.filter)?).ok()?),
            overflow: bytes(&layout.overflow)?,
            records: Records(bytes(&layout.records)?),
        },
        values: Values {
            kind: layout.value_kind,
            width: layout.value_len,
            numbers: bytes(&layout.values)?,
            large,
            label_ends: bytemuck::try_cast_slice(bytes(&directory.label_ends)?).ok()?,
            label_text: bytes(&directory.label_text)?,
        },
    })
}

impl<D: AsRef<[u8]>> fmt::Debug for Index<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Index").field(&self.tables().collect::<Vec<_>>()).finish()
    }
}
