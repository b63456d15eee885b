//! Estimates the disk space of a whole build from its start.

use digestmap::ValueKind;

use crate::collect::collected::Collected;
use crate::labels::generations::Generations;

/// Bytes of an index for each key beyond its record: its pilot and its share of the overflow.
const PER_KEY: f64 = 0.36;
const FILTER_PER_KEY: f64 = 1.2;
/// Bytes of memory that a label takes, while it is ranked, beyond what it would take on disk.
const RANKED_LABEL: f64 = 32.0;

/// The bytes of disk that a build will need, if no key is repeated.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Forecast {
    /// The size of the temporary files, which is 0 if all fits in memory.
    pub spill: u64,
    /// The size of the index.
    pub index: u64,
}

impl Forecast {
    pub(crate) fn new(collected: &Collected, times: f64) -> Self {
        let (held, spilled) =
            (collected.arriving.size(), collected.generations.as_ref().map(Generations::size));
        let [labels, text] =
            [held.0 + spilled.unwrap_or_default().0, held.1 + collected.labels_spilled]
                .map(|so_far| so_far as f64 * times);
        let mut per_key = PER_KEY + if collected.options.filter { FILTER_PER_KEY } else { 0.0 };
        per_key += match collected.options.values {
            None => 0.0,
            Some(ValueKind::Label) => (labels.max(2.0).log2() / 8.0).ceil(),
            Some(_) => 1.0,
        };
        let tables = collected.tables.iter();
        let keys: f64 =
            tables.map(|table| table.inserted() as f64 * (table.record_len as f64 + per_key)).sum();
        let entries =
            collected.stores().map(|store| store.len * store.layout.len() as u64).sum::<u64>();
        let spill = entries as f64 * times + text + labels;
        let fits = spill + RANKED_LABEL * labels <= collected.budget.retained() as f64;
        Self {
            spill: if fits { 0 } else { spill as u64 },
            index: (keys * times + text + 8.0 * labels) as u64,
        }
    }
}
