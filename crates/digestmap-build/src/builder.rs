//! Takes keys in, within the memory limit.

use std::collections::BTreeMap;
use std::path::Path;

use digestmap::format::TRUNCATED_LEN;
use digestmap::{Algorithm, Value, ValueKind, text_digest};

use crate::budget::Budget;
use crate::labels::{BATCH, Labels};
use crate::output::{Bytes, FileOutput};
use crate::publish::Draft;
use crate::store::{Entry, FAN_BITS, Store, with_constant};
use crate::{Error, Keys, Operation, Options, Summary, emit};

/// Keys stored between two checks of the memory limit.
const STEP: usize = 8192;
/// A batch this large is worth a lane per thread.
const PARALLEL_BYTES: usize = 8 << 20;

/// The keys given so far for one digest length.
pub(crate) struct Pending {
    pub algorithm: Algorithm,
    pub record_len: usize,
    /// Whether the table is written even when it has no keys.
    pub declared: bool,
    /// The largest value inserted.
    pub max_value: u64,
    pub stores: BTreeMap<Operation, Store>,
}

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
    pub(crate) options: Options,
    pub(crate) budget: Budget,
    /// Shortest digests first.
    pub(crate) tables: Vec<Pending>,
    pub(crate) labels: Labels,
    pub(crate) intersections: usize,
    pub(crate) if_empty: Vec<Algorithm>,
    staged: Vec<u8>,
}

impl Builder {
    /// A builder with no keys.
    pub fn new(options: Options) -> Result<Self, Error> {
        options.check()?;
        Ok(Self {
            budget: Budget::new(&options),
            options,
            tables: Vec::new(),
            labels: Labels::default(),
            intersections: 0,
            if_empty: Vec::new(),
            staged: Vec::new(),
        })
    }

    /// Gives the index a table for `algorithm` even if it gets no keys. An empty table answers
    /// "absent"; asking about an algorithm with no table is an error.
    pub fn declare(&mut self, algorithm: Algorithm) -> Result<(), Error> {
        let table = self.table(algorithm, algorithm.digest_len())?;
        self.tables[table].declared = true;
        Ok(())
    }

    /// Gives the index these tables, empty, if it ends up with no keys and nothing was
    /// [declared](Self::declare). Without any table, it would refuse every lookup.
    pub fn declare_if_empty(&mut self, algorithms: &[Algorithm]) {
        self.if_empty = algorithms.to_vec();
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
        self.intersections += 1;
        Operation(Operation::INTERSECTIONS + self.intersections - 1)
    }

    /// Inserts, removes or intersects with `keys`. This is the fastest way in. Values matter only
    /// when inserting.
    pub fn apply(&mut self, operation: Operation, keys: Keys<'_>) -> Result<(), Error> {
        let inserting = operation == Operation::INSERT;
        let valued = inserting && self.options.values.is_some();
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
        if operation.0 >= Operation::INTERSECTIONS + self.intersections {
            return Err(Error::Options { reason: "the intersection belongs to another builder" });
        }
        let table = self.table(algorithm, keys.key_len)?;
        let layout = Entry { record_len: self.tables[table].record_len, valued };
        // Full digests can be looked up in truncated ones. Inserting them would silently lose bytes.
        if keys.key_len < layout.record_len
            || (inserting && keys.key_len > layout.record_len && !self.options.truncate)
        {
            return Err(Error::MixedTruncation { algorithm });
        }

        let as_given = !valued && keys.key_len == layout.record_len;
        let (bytes, threads) = (keys.packed.len(), self.budget.threads);
        if as_given
            && threads > 1
            && bytes >= PARALLEL_BYTES
            && self.memory() + Store::parallel_cost(bytes, threads) <= self.budget.arriving()
        {
            return self.tables[table].store(operation, layout).push_parallel(keys.packed, threads);
        }
        for (step, packed) in keys.packed.chunks(STEP * keys.key_len).enumerate() {
            if !as_given {
                let values = if valued { &keys.values[step * STEP..] } else { &[] };
                self.stage(Keys { packed, values, ..keys }, table, layout)?;
            }
            let entries = if as_given { packed } else { &self.staged };
            self.tables[table].store(operation, layout).push(entries)?;
            if self.memory() > self.budget.arriving() {
                self.spill()?;
            }
        }
        Ok(())
    }

    /// Writes the index to `path`, replacing any file there in one step, durably.
    ///
    /// Until it is complete the new file has no name (or, where the file system cannot do that, a
    /// hidden one), so neither a failure nor a crash leaves a partial index. A file that is
    /// replaced hands on its permissions, and readers that have it open keep their view.
    pub fn write(self, path: impl AsRef<Path>) -> Result<Summary, Error> {
        let path = path.as_ref();
        let draft = Draft::create(path).map_err(Error::output(path))?;
        let summary = emit::index(self, &mut FileOutput::new(draft.file(), path))?;
        draft.publish().map_err(Error::output(path))?;
        Ok(summary)
    }

    /// Builds the index in memory, for [`Index::from_bytes`](digestmap::Index::from_bytes). Its
    /// bytes do not count towards the memory limit.
    pub fn into_bytes(self) -> Result<(Bytes, Summary), Error> {
        let mut bytes = Bytes::new();
        let summary = emit::index(self, &mut bytes)?;
        Ok((bytes, summary))
    }

    /// The position of the table for `algorithm`, made on first use.
    fn table(&mut self, algorithm: Algorithm, key_len: usize) -> Result<usize, Error> {
        if let Some(table) = self.tables.iter().position(|table| table.algorithm == algorithm) {
            return Ok(table);
        }
        let clash = self.tables.iter().map(|table| table.algorithm).find(|held| {
            held.digest_len() == algorithm.digest_len()
                || [*held, algorithm].contains(&Algorithm::TEXT)
        });
        if let Some(held) = clash {
            return Err(Error::Incompatible { held, found: algorithm });
        }
        let record_len = if self.options.truncate { TRUNCATED_LEN } else { key_len };
        let at = self.tables.partition_point(|table| table.algorithm < algorithm);
        self.tables.insert(
            at,
            Pending {
                algorithm,
                record_len,
                declared: false,
                max_value: 0,
                stores: BTreeMap::new(),
            },
        );
        Ok(at)
    }

    /// Turns `keys` into entries, in `self.staged`.
    fn stage(&mut self, keys: Keys<'_>, table: usize, layout: Entry) -> Result<(), Error> {
        self.staged.clear();
        let mut numbers = [0; BATCH];
        for (batch, packed) in keys.packed.chunks(BATCH * keys.key_len).enumerate() {
            let numbers = &mut numbers[..packed.len() / keys.key_len];
            if layout.valued {
                self.number(&keys.values[batch * BATCH..][..numbers.len()], numbers)?;
                let max_value = &mut self.tables[table].max_value;
                *max_value = numbers.iter().copied().fold(*max_value, u64::max);
            }
            with_constant!(layout, {
                for (key, number) in packed.chunks_exact(keys.key_len).zip(&*numbers) {
                    self.staged.extend_from_slice(&key[..layout.record_len]);
                    if layout.valued {
                        self.staged.extend_from_slice(&number.to_le_bytes());
                    }
                }
            });
        }
        Ok(())
    }

    /// What the entries store for up to `BATCH` values: counts, or the labels' numbers.
    fn number(&mut self, values: &[Value<'_>], numbers: &mut [u64]) -> Result<(), Error> {
        let mut labels = [""; BATCH];
        for (i, value) in values.iter().enumerate() {
            match (self.options.values, *value) {
                (Some(ValueKind::Count), Value::Count(count)) => numbers[i] = count,
                (Some(ValueKind::Label), Value::Label(label)) => labels[i] = label,
                _ => return Err(Error::Values),
            }
        }
        if self.options.values == Some(ValueKind::Label) {
            // A step of long labels could overshoot the limit by far more than a step of keys.
            let len: usize = labels.iter().map(|label| label.len()).sum();
            if len > 256 * BATCH && self.memory() + len > self.budget.arriving() {
                self.spill()?;
            }
            self.labels.intern(&labels[..values.len()], numbers, self.budget.labels())?;
        }
        Ok(())
    }

    pub(crate) fn stores(&self) -> impl Iterator<Item = &Store> {
        self.tables.iter().flat_map(|table| table.stores.values())
    }

    pub(crate) fn memory(&self) -> usize {
        self.labels.memory() + self.stores().map(Store::memory).sum::<usize>()
    }

    pub(crate) fn spill(&mut self) -> Result<(), Error> {
        let mut stores = self.tables.iter_mut().flat_map(|table| table.stores.values_mut());
        stores.try_for_each(|store| store.spill(&self.options.temp_dir))
    }
}

impl Pending {
    fn store(&mut self, operation: Operation, layout: Entry) -> &mut Store {
        self.stores.entry(operation).or_insert_with(|| Store::new(layout, 0, FAN_BITS))
    }
}

fn one(algorithm: Algorithm, digest: &[u8]) -> Result<Keys<'_>, Error> {
    let (expected, found) = (algorithm.digest_len(), digest.len());
    if found != expected {
        return Err(Error::KeyLength { algorithm, expected, found });
    }
    Ok(Keys::new(algorithm, digest))
}
