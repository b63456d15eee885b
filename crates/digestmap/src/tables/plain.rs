//! The digests of one algorithm.

use std::convert::identity;
use std::fmt;

use crate::file::disk::{self, Step};
use crate::file::sections::TableFile;
use crate::lookup::cold;
use crate::lookup::cold::Needs;
use crate::lookup::keys::Keys;
use crate::lookup::single::Lookup;
use crate::value::Values;
use crate::{Algorithm, Error, Value, ValueKind};

/// Slots found at a time, on the stack, where more is to be done with them.
const SLOT_BLOCK: usize = 1024;
/// A batch of plain lookups can fail only by its lengths, and an iterator's types fix those.
pub(crate) const LENGTHS_AGREE: &str =
    "a typed table has one digest of the right length for each answer";

/// The digests of one algorithm: a cheap, copyable view of an [`Index`](crate::Index).
///
/// Lookups take whole digests, also when the table [is truncated](Self::is_truncated). They take
/// constant time and do not allocate. Batches prefetch, and are the fastest way to ask.
///
/// ```
/// use digestmap::{Algorithm, Index};
///
/// # let mut builder = digestmap_build::Builder::new(Default::default())?;
/// # builder.extend(Algorithm::MD5, [[1; 16], [2; 16]])?;
/// # let index = Index::from_bytes(builder.into_bytes()?.0)?;
/// let table = index.table(Algorithm::MD5)?;
///
/// let mut times_seen = vec![0; table.len()];
/// if let Some(slot) = table.slot(&[2; 16])? {
///     times_seen[slot] += 1;
/// }
///
/// let mut found = [false; 2];
/// table.contains_batch([[1; 16], [9; 16]].as_flattened(), &mut found)?;
/// assert_eq!(found, [true, false]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub(crate) algorithm: Algorithm,
    pub(crate) record_len: usize,
    pub(crate) lookup: Lookup<'a>,
    pub(crate) values: Values<'a>,
    pub(crate) table_file: TableFile<'a>,
}

impl<'a> Table<'a> {
    /// What the digests were computed with.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The number of keys, which is also the number of slots.
    pub fn len(&self) -> usize {
        self.lookup.records.0.len() / self.record_len
    }

    /// Whether the table has no keys.
    pub fn is_empty(&self) -> bool {
        self.lookup.records.0.is_empty()
    }

    /// The bytes stored of each digest.
    pub fn record_len(&self) -> usize {
        self.record_len
    }

    /// Whether only the first 16 bytes of longer digests are stored and compared.
    pub fn is_truncated(&self) -> bool {
        self.record_len < self.algorithm.digest_len()
    }

    /// Whether a filter turns most absent keys away before they reach a record.
    pub fn has_filter(&self) -> bool {
        self.lookup.filter.is_some()
    }

    /// Whether the keys are grouped by their first bytes, as `digestmap build --ordered` leaves them.
    /// Only such a table has [ranges](Self::range).
    pub fn is_ordered(&self) -> bool {
        self.lookup.hashing.is_ordered()
    }

    /// Whether `digest` is in the table.
    #[inline(always)]
    pub fn contains(&self, digest: &[u8]) -> Result<bool, Error> {
        Ok(self.slot(digest)?.is_some())
    }

    /// The slot of `digest`, in `0..len()`. Each key has its own, so it can index a side array.
    /// Slots belong to one file: a rebuilt index numbers its keys afresh.
    #[inline(always)]
    pub fn slot(&self, digest: &[u8]) -> Result<Option<usize>, Error> {
        self.check_len(digest.len())?;
        Ok(crate::specialise!(self.record_len => len, self.lookup.find(&digest[..len])))
    }

    /// The value of `digest`, or `None` if it is not in the table.
    #[inline]
    pub fn get(&self, digest: &[u8]) -> Result<Option<Value<'a>>, Error> {
        self.values.at(self.slot(digest)?)
    }

    /// [`contains`](Self::contains) for `found.len()` digests packed end to end.
    pub fn contains_batch(&self, digests: &[u8], found: &mut [bool]) -> Result<(), Error> {
        let warm = |keys: Keys<'_>, found: &mut [bool]| {
            self.lookup.find_many(keys, found, |slot| slot.is_some());
            Ok(())
        };
        self.batch(digests, found, Needs::default(), warm, |digest| self.contains(digest))
    }

    /// [`slot`](Self::slot) for `slots.len()` digests packed end to end.
    pub fn slot_batch(&self, digests: &[u8], slots: &mut [Option<usize>]) -> Result<(), Error> {
        let warm = |keys: Keys<'_>, slots: &mut [Option<usize>]| {
            self.lookup.find_many(keys, slots, identity);
            Ok(())
        };
        self.batch(digests, slots, Needs::default(), warm, |digest| self.slot(digest))
    }

    /// [`get`](Self::get) for `values.len()` digests packed end to end.
    pub fn get_batch(&self, digests: &[u8], values: &mut [Option<Value<'a>>]) -> Result<(), Error> {
        self.check_batch(digests, values.len())?;
        self.values.kind.ok_or(Error::NoValues)?;
        let needs = Needs { values: Some(&self.values), ..Needs::default() };
        self.by_slots(digests, values, needs, |_, slot| self.values.at(slot))
    }

    /// The records in slot order, each [`record_len`](Self::record_len) bytes long.
    pub fn records(&self) -> impl ExactSizeIterator<Item = &'a [u8]> + Clone + use<'a> {
        self.lookup.records.0.chunks_exact(self.record_len)
    }

    /// The value in `slot`, or `None` if there is no such slot.
    pub fn value_at(&self, slot: usize) -> Result<Option<Value<'a>>, Error> {
        self.values.at((slot < self.len()).then_some(slot))
    }

    /// The number of the label in `slot`, or `None` if there is no such slot or the index has no labels.
    /// Equal labels have the same number within one file, so it can group keys without reading any text.
    #[inline]
    pub fn label_number(&self, slot: usize) -> Option<u64> {
        (self.values.kind == Some(ValueKind::Label) && slot < self.len())
            .then(|| self.values.number(slot))
    }

    /// Starts reading the values in `slots`, if the last batch found the table to be on its disk.
    #[doc(hidden)]
    #[inline]
    pub fn request_values(&self, slots: &[Option<usize>]) {
        if self.values.kind.is_some() && self.table_file.directory.disk.is_cold() {
            for slots in slots.chunks(disk::BLOCK) {
                cold::request_values(
                    &self.values,
                    self.table_file,
                    slots.iter().flatten().copied().filter(|&slot| slot < self.len()),
                );
            }
        }
    }

    /// Finds the slots of as many `digests`, and starts loading what the caller `needs` next.
    pub(crate) fn find_ahead<const N: usize>(
        &self,
        digests: &[[u8; N]],
        slots: &mut [Option<usize>],
        needs: Needs<'_>,
    ) {
        let warm = |keys: Keys<'_>, slots: &mut [Option<usize>]| {
            self.lookup.find_many(keys, slots, identity);
            needs.values.inspect(|values| values.prefetch(slots));
            Ok(())
        };
        self.batch(digests.as_flattened(), slots, needs, warm, |digest| self.slot(digest))
            .expect(LENGTHS_AGREE);
    }

    /// A batch in which each answer is made from a digest and its slot.
    pub(crate) fn by_slots<T>(
        &self,
        digests: &[u8],
        answers: &mut [T],
        needs: Needs<'_>,
        answer: impl Fn(&[u8], Option<usize>) -> Result<T, Error>,
    ) -> Result<(), Error> {
        let warm = |keys: Keys<'_>, answers: &mut [T]| {
            let mut slots = [None; SLOT_BLOCK];
            for (block, answers) in answers.chunks_mut(SLOT_BLOCK).enumerate() {
                let keys = keys.slice(block * SLOT_BLOCK, answers.len());
                self.lookup.find_many(keys, &mut slots[..answers.len()], identity);
                let digests = keys.digests.chunks_exact(keys.digest_len());
                for ((out, digest), &slot) in answers.iter_mut().zip(digests).zip(&slots) {
                    *out = answer(digest, slot)?;
                }
            }
            Ok(())
        };
        self.batch(digests, answers, needs, warm, |digest| answer(digest, self.slot(digest)?))
    }

    /// Keys that are in memory go to `warm`, many at a time. Each of the others goes to `one`.
    fn batch<T>(
        &self,
        digests: &[u8],
        answers: &mut [T],
        needs: Needs<'_>,
        warm: impl Fn(Keys<'_>, &mut [T]) -> Result<(), Error>,
        one: impl Fn(&[u8]) -> Result<T, Error>,
    ) -> Result<(), Error> {
        self.check_batch(digests, answers.len())?;
        let keys = Keys::new(digests, self.record_len, self.algorithm.digest_len());
        let mut done = 0;
        while done < answers.len() {
            done += self.table_file.directory.disk.step(answers.len() - done, |step| {
                let (Step::Warm(count) | Step::Cold(count)) = step;
                let (keys, answers) = (keys.slice(done, count), &mut answers[done..][..count]);
                match step {
                    Step::Warm(_) => warm(keys, answers),
                    Step::Cold(_) => cold::in_file_order(
                        &self.lookup,
                        self.table_file,
                        keys,
                        count,
                        needs,
                        &mut |i| one(keys.slice(i, 1).digests).map(|answer| answers[i] = answer),
                    ),
                }
            })?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn check_len(&self, found: usize) -> Result<(), Error> {
        let expected = self.algorithm.digest_len();
        if found == expected { Ok(()) } else { Err(Error::DigestLength { expected, found }) }
    }

    fn check_batch(&self, digests: &[u8], answers: usize) -> Result<(), Error> {
        let expected = answers.saturating_mul(self.algorithm.digest_len());
        let found = digests.len();
        if found == expected { Ok(()) } else { Err(Error::BatchLength { expected, found }) }
    }
}

impl fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table")
            .field("algorithm", &self.algorithm)
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
