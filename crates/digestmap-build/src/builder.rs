//! The builder's public face: it checks the keys that it is given, and starts the writing.

use std::fs::File;
use std::path::Path;

use digestmap::{Algorithm, Value, text_digest};
use digestmap_support::pipeline::Workers;

use crate::collect::collected::Collected;
use crate::dedup::join;
use crate::write::index::write_index;
use crate::write::output::{Bytes, FileOutput};
use crate::write::publish::Draft;
use crate::{Error, Forecast, Keys, Operation, Options, Summary};

/// Keys that `extend` gathers before it stores them.
const STEP: usize = 8192;

/// The file of a new index and its summary, once it has been written.
type Finished<'a> = Option<(&'a File, &'a Summary)>;

/// Collects keys, then writes their index. Repeated keys are stored once.
///
/// ```
/// use digestmap::{Algorithm, Index};
/// use digestmap_build::{Builder, Keys, Operation, Options};
///
/// let mut builder = Builder::new(Options::default())?;
/// builder.extend(Algorithm::MD5, [[1; 16], [2; 16], [2; 16]])?;
/// builder.apply(Operation::REMOVE, Keys::new(Algorithm::MD5, &[1; 16]))?;
///
/// let (bytes, summary) = builder.into_bytes()?;
/// assert_eq!((summary.duplicates, summary.removed), (1, 1));
/// assert_eq!(Index::from_bytes(bytes)?.len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Builder {
    collected: Collected,
}

impl Builder {
    /// A builder with no keys.
    pub fn new(options: Options) -> Result<Self, Error> {
        options.check()?;
        Ok(Self { collected: Collected::new(options) })
    }

    /// Gives the index a table for `algorithm` even if it gets no keys. An empty table answers
    /// "absent"; asking about an algorithm with no table is an error.
    pub fn declare(&mut self, algorithm: Algorithm) -> Result<(), Error> {
        self.collected.declare(algorithm)
    }

    /// Gives the index these tables, empty, if it ends up with no keys and nothing was
    /// [declared](Self::declare). Without any table, it would refuse every lookup.
    pub fn declare_if_empty(&mut self, algorithms: &[Algorithm]) {
        self.collected.if_empty = algorithms.to_vec();
    }

    /// Adds a digest to a set.
    pub fn insert(&mut self, algorithm: Algorithm, digest: &[u8]) -> Result<(), Error> {
        self.apply(Operation::INSERT, one(algorithm, digest)?)
    }

    /// Adds a digest to an index with [values](Options::values).
    pub fn insert_value(
        &mut self,
        algorithm: Algorithm,
        digest: &[u8],
        value: Value<'_>,
    ) -> Result<(), Error> {
        self.apply(Operation::INSERT, one(algorithm, digest)?.values(&[value]))
    }

    /// Adds any byte string to a set of text keys. For a value, or in bulk, pass its
    /// [`text_digest`] with [`Algorithm::TEXT`] to the other methods.
    pub fn insert_text(&mut self, key: &[u8]) -> Result<(), Error> {
        self.insert(Algorithm::TEXT, &text_digest(key))
    }

    /// Adds digests to a set, and [declares](Self::declare) their algorithm.
    pub fn extend(
        &mut self,
        algorithm: Algorithm,
        digests: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<(), Error> {
        self.declare(algorithm)?;
        let mut packed = Vec::new();
        for digest in digests {
            packed.extend_from_slice(one(algorithm, digest.as_ref())?.packed);
            if packed.len() == STEP * algorithm.digest_len() {
                self.apply(Operation::INSERT, Keys::new(algorithm, &packed))?;
                packed.clear();
            }
        }
        self.apply(Operation::INSERT, Keys::new(algorithm, &packed))
    }

    /// Starts an intersection: the index keeps only keys that are [applied](Self::apply) with the
    /// operation returned.
    pub fn intersection(&mut self) -> Operation {
        self.collected.intersections += 1;
        Operation(Operation::INTERSECTIONS + self.collected.intersections - 1)
    }

    /// Inserts, removes or intersects with `keys`. This is the fastest way in. Values matter only
    /// when inserting.
    pub fn apply(&mut self, operation: Operation, keys: Keys<'_>) -> Result<(), Error> {
        self.apply_with(operation, keys, &Workers::default())
    }

    /// As `apply`, for a caller that has idle `workers`. They fetch the memory for later keys.
    #[doc(hidden)]
    pub fn apply_with(
        &mut self,
        operation: Operation,
        keys: Keys<'_>,
        workers: &Workers,
    ) -> Result<(), Error> {
        let inserting = operation == Operation::INSERT;
        let valued = inserting && self.collected.options.values.is_some();
        let (count, algorithm) = (keys.packed.len() / keys.key_len, keys.algorithm);
        if count * keys.key_len != keys.packed.len() {
            return Err(Error::KeyLength {
                algorithm,
                expected: keys.key_len,
                found: keys.packed.len(),
            });
        }
        if inserting && keys.values.len() != if valued { count } else { 0 } {
            return Err(Error::Values);
        }
        if operation.0 >= Operation::INTERSECTIONS + self.collected.intersections {
            return Err(Error::Options { reason: "the intersection belongs to another builder" });
        }
        let table = self.collected.table(algorithm, keys.key_len)?;
        let record_len = self.collected.tables[table].record_len;
        // Full digests can be looked up in truncated ones. Inserting them would silently lose bytes.
        if keys.key_len < record_len
            || (inserting && keys.key_len > record_len && !self.collected.options.truncate)
        {
            return Err(Error::MixedTruncation { algorithm });
        }
        let parts = self.collected.options.max_labels.and_then(|_| join::parts(keys));
        let keys = parts.as_ref().map_or(keys, |(packed, values)| Keys { packed, values, ..keys });
        self.collected.add(table, operation, keys, workers)
    }

    /// Promises that no key will be inserted twice, which spares a pass over the keys. If one is, the build may fail.
    #[doc(hidden)]
    pub fn expect_distinct(&mut self) {
        self.collected.are_distinct = true;
    }

    /// About how much disk a build needs that is given `times` as much as this one has been so far.
    #[doc(hidden)]
    pub fn forecast(&self, times: f64) -> Forecast {
        Forecast::new(&self.collected, times)
    }

    /// Writes the index to `path`, replacing any file there in one step, durably.
    ///
    /// Until it is complete the new file has no name (or, where the file system cannot do that, a
    /// hidden one), so neither a failure nor a crash leaves a partial index. A file that is
    /// replaced hands on its group and permissions, and readers that have it open keep their view.
    pub fn write(self, path: impl AsRef<Path>) -> Result<Summary, Error> {
        self.write_while(path.as_ref(), &mut || true)
    }

    /// As `write`, calling `keep_going` on this thread after each part and before publishing. If it
    /// returns `false`, the result is [`Error::Stopped`] and nothing is published.
    #[doc(hidden)]
    pub fn write_while(
        self,
        path: &Path,
        keep_going: &mut dyn FnMut() -> bool,
    ) -> Result<Summary, Error> {
        self.write_if(path, &mut |_| keep_going())
    }

    /// As `write_while`. The last call of `keep_going` is shown the finished file.
    #[doc(hidden)]
    pub fn write_if(
        self,
        path: &Path,
        keep_going: &mut dyn FnMut(Finished<'_>) -> bool,
    ) -> Result<Summary, Error> {
        let mut check_stop = || if keep_going(None) { Ok(()) } else { Err(Error::Stopped) };
        let draft = Draft::create(path).map_err(Error::output(path))?;
        let mut summary =
            write_index(self.collected, &mut FileOutput::new(draft.file(), path), &mut check_stop)?;
        check_stop()?;
        summary.warnings.clone_from(&draft.warnings);
        keep_going(Some((draft.file(), &summary))).then_some(()).ok_or(Error::Stopped)?;
        summary.warnings = draft.publish().map_err(Error::output(path))?;
        Ok(summary)
    }

    /// Builds the index in memory, for [`Index::from_bytes`](digestmap::Index::from_bytes). Its
    /// bytes do not count towards the memory limit.
    pub fn into_bytes(self) -> Result<(Bytes, Summary), Error> {
        let mut bytes = Bytes::new();
        let summary = write_index(self.collected, &mut bytes, &mut || Ok(()))?;
        Ok((bytes, summary))
    }
}

fn one(algorithm: Algorithm, digest: &[u8]) -> Result<Keys<'_>, Error> {
    let (expected, found) = (algorithm.digest_len(), digest.len());
    if found != expected {
        return Err(Error::KeyLength { algorithm, expected, found });
    }
    Ok(Keys::new(algorithm, digest))
}
