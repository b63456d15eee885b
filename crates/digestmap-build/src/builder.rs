//! The builder's public face: it takes keys in, within the memory limit, and starts the writing.

use std::path::Path;

use digestmap::{Algorithm, Value, ValueKind, text_digest};
use digestmap_support::pipeline::Workers;

use crate::collect::collected::Collected;
use crate::collect::entry::{EntryLayout, with_constant};
use crate::collect::labels::BATCH;
use crate::collect::store::Store;
use crate::write::index::write_index;
use crate::write::output::{Bytes, FileOutput};
use crate::write::publish::Draft;
use crate::{Error, Keys, Operation, Options, Summary};

/// Keys stored between two checks of the memory limit.
const STEP: usize = 8192;
/// A batch this large is worth a segment per thread.
const PARALLEL_BYTES: usize = 8 << 20;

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
    /// The entries of one step, where they differ from the keys as given.
    staged: Vec<u8>,
    /// What the entries of one step store for their values: counts, or the numbers of labels.
    numbers: Vec<u64>,
}

impl Builder {
    /// A builder with no keys.
    pub fn new(options: Options) -> Result<Self, Error> {
        options.check()?;
        Ok(Self { collected: Collected::new(options), staged: Vec::new(), numbers: Vec::new() })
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
        let layout = EntryLayout { record_len: self.collected.tables[table].record_len, valued };
        // Full digests can be looked up in truncated ones. Inserting them would silently lose bytes.
        if keys.key_len < layout.record_len
            || (inserting && keys.key_len > layout.record_len && !self.collected.options.truncate)
        {
            return Err(Error::MixedTruncation { algorithm });
        }

        let as_given = !valued && keys.key_len == layout.record_len;
        let (bytes, threads) = (keys.packed.len(), self.collected.budget.threads);
        if as_given
            && threads > 1
            && bytes >= PARALLEL_BYTES
            && self.collected.memory() + Store::parallel_cost(bytes, threads)
                <= self.collected.budget.arriving()
        {
            return self.collected.tables[table]
                .store(operation, layout)
                .push_parallel(keys.packed, threads);
        }
        for (step, packed) in keys.packed.chunks(STEP * keys.key_len).enumerate() {
            if !as_given {
                let values = if valued { &keys.values[step * STEP..] } else { &[] };
                self.stage(Keys { packed, values, ..keys }, table, layout)?;
            }
            let entries = if as_given { packed } else { &self.staged };
            self.collected.tables[table].store(operation, layout).push(entries)?;
            let memory = self.collected.memory();
            if memory > self.collected.budget.arriving() {
                self.collected.spill()?;
            } else {
                let room = self.collected.budget.ahead(memory);
                self.collected.tables[table].store(operation, layout).prefault(room, workers);
            }
        }
        Ok(())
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
        let mut check_stop = || if keep_going() { Ok(()) } else { Err(Error::Stopped) };
        let draft = Draft::create(path).map_err(Error::output(path))?;
        let mut summary =
            write_index(self.collected, &mut FileOutput::new(draft.file(), path), &mut check_stop)?;
        check_stop()?;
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

    /// Turns `keys` into entries, in `self.staged`.
    fn stage(&mut self, keys: Keys<'_>, table: usize, layout: EntryLayout) -> Result<(), Error> {
        let count = keys.packed.len() / keys.key_len;
        self.staged.clear();
        self.numbers.clear();
        match self.collected.options.values.filter(|_| layout.valued) {
            None => self.numbers.resize(count, 0),
            Some(ValueKind::Label) => self.number_labels(&keys.values[..count])?,
            Some(_) => {
                for value in &keys.values[..count] {
                    let Value::Count(count) = value else { return Err(Error::Values) };
                    self.numbers.push(*count);
                }
            }
        }
        let max_value = &mut self.collected.tables[table].max_value;
        *max_value = self.numbers.iter().copied().fold(*max_value, u64::max);
        with_constant!(layout, {
            for (key, number) in keys.packed.chunks_exact(keys.key_len).zip(&self.numbers) {
                self.staged.extend_from_slice(&key[..layout.record_len]);
                if layout.valued {
                    self.staged.extend_from_slice(&number.to_le_bytes());
                }
            }
        });
        Ok(())
    }

    /// Adds the number of each label to `self.numbers`. Keys in a row that borrow the same text, as
    /// the digests of one long line do, have it hashed once.
    fn number_labels(&mut self, values: &[Value<'_>]) -> Result<(), Error> {
        let mut runs = values
            .chunk_by(
                |a, b| matches!((a, b), (Value::Label(a), Value::Label(b)) if std::ptr::eq(*a, *b)),
            )
            .peekable();
        while runs.peek().is_some() {
            let (mut labels, mut lens, mut numbers, mut count) =
                ([""; BATCH], [0_u32; BATCH], [0; BATCH], 0);
            for run in runs.by_ref().take(BATCH) {
                let Value::Label(label) = run[0] else { return Err(Error::Values) };
                (labels[count], lens[count], count) = (label, run.len() as u32, count + 1);
            }
            // A step of long labels could overshoot the limit by far more than a step of keys.
            let len: usize = labels[..count].iter().map(|label| label.len()).sum();
            if len > 256 * BATCH && self.collected.memory() + len > self.collected.budget.arriving()
            {
                self.collected.spill()?;
            }
            self.collected.labels.intern(
                &labels[..count],
                &mut numbers,
                self.collected.budget.labels(),
            )?;
            for (&number, &len) in numbers[..count].iter().zip(&lens) {
                self.numbers.extend(std::iter::repeat_n(number, len as usize));
            }
        }
        Ok(())
    }
}

fn one(algorithm: Algorithm, digest: &[u8]) -> Result<Keys<'_>, Error> {
    let (expected, found) = (algorithm.digest_len(), digest.len());
    if found != expected {
        return Err(Error::KeyLength { algorithm, expected, found });
    }
    Ok(Keys::new(algorithm, digest))
}
